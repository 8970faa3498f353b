-- The store is the truth and RQ the transport: queues again every job that has neither a ticket nor a living
-- worker. `dead` names workers that are known to have died. Returns the jobs that it found.

local CLAIM_TIMEOUT = 2000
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

-- A worker that died between taking a ticket and claiming it has left the ticket in RQ's intermediate list.
local still_taken = {}
for _, queue in ipairs(QUEUES) do
  for _, ticket in ipairs(call('LRANGE', rq_taken(queue), 0, -1)) do
    local since, valid = tonumber(call('HGET', TAKEN, ticket) or now), exists(rq_job(ticket))
    if valid and now - since < CLAIM_TIMEOUT then
      still_taken[ticket] = since
    else
      call('LREM', rq_taken(queue), 1, ticket)
      if valid then call('LPUSH', rq_queue(queue), ticket) end
    end
  end
  -- Tickets can also be lost outright, as when somebody empties the queue.
  if not exists(rq_queue(queue)) and not exists(rq_taken(queue)) then
    for _, job in ipairs(call('ZRANGE', queued_key(queue), 0, -1)) do
      table.insert(found, job)
      local token = call('HGET', job_key(job), 'serial')
      if token then send_ticket(job, token, queue) else call('ZREM', queued_key(queue), job) end
    end
  end
end
call('DEL', TAKEN)
for ticket, since in pairs(still_taken) do call('HSET', TAKEN, ticket, since) end
return found
