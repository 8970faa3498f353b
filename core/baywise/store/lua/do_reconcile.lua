-- Queues again, or fails, every running job whose worker is lost. `dead` names workers that are known to have died.
-- Returns the jobs that it found.

local found = {}

local leases = call('ZRANGE', LEASES, 0, -1, 'WITHSCORES')
for place = 1, #leases, 2 do
  local job = leases[place]
  local worker = call('HGET', job_key(job), 'worker')
  if not worker then  -- somebody has deleted its key
    call('ZREM', LEASES, job)
  elseif args.dead[worker] or tonumber(leases[place + 1]) < args.expired_before then
    table.insert(found, job)
    local cause = 'Worker ' .. worker .. ' stopped in mid-job: it crashed, was killed or ran out of memory.'
    if is_wanted(job) then fail_attempt(job, cause, args.max_attempts) else remove_job(job) end
  end
end

local workers = call('HGETALL', WORKERS)
for place = 1, #workers, 2 do
  local name = workers[place]
  if args.dead[name] or cjson.decode(workers[place + 1]).until_time < now then call('HDEL', WORKERS, name) end
end
return found
