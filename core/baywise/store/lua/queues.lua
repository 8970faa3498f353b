-- RQ carries the jobs to the workers. Its jobs are written here, in its format, so that a change and the work
-- that follows from it are one atomic step. An RQ job is a ticket: a job's id and its fencing token.

local function rq_queue(queue) return 'rq:queue:' .. queue end
local function rq_taken(queue) return rq_queue(queue) .. ':intermediate' end
local function rq_job(ticket) return 'rq:job:' .. ticket end
local function ticket_of(job, token) return job .. '_' .. token end

local function send_ticket(job, token, queue, at_front)
  local ticket = ticket_of(job, token)
  local data = cjson.encode({'baywise.job', cjson.null, {job, tonumber(token)}, {}})
  call('HSET', rq_job(ticket), 'data', data, 'origin', queue, 'status', 'queued')
  call('SADD', 'rq:queues', rq_queue(queue))
  call(at_front and 'LPUSH' or 'RPUSH', rq_queue(queue), ticket)
end

-- Raises a job's fencing token (stored as 'serial'), and returns it. That voids the job's ticket and its lease,
-- and whatever its worker still sends is ignored.
local function fence(job)
  local key = job_key(job)
  local stored = get(key, 'serial', 'queue')
  if stored.queue then
    call('DEL', rq_job(ticket_of(job, stored.serial)))
    call('ZREM', queued_key(stored.queue), job)
    call('ZREM', LEASES, job)
  end
  return call('HINCRBY', key, 'serial', 1)
end

-- Removes void tickets from the queues, so that the workers need not take and drop them one by one.
local function sweep_queues()
  for _, queue in ipairs(QUEUES) do
    local tickets = call('LRANGE', rq_queue(queue), 0, -1)
    call('DEL', rq_queue(queue))
    for _, ticket in ipairs(tickets) do
      if exists(rq_job(ticket)) then call('RPUSH', rq_queue(queue), ticket) end
    end
  end
end

local function queued_jobs() return call('ZCARD', queued_key('plan')) + call('ZCARD', queued_key('live')) end
