-- A ticket carries a job's id and fencing token to a worker. No script touches RQ's keys: it notes changes to tickets
-- in the outbox, which goes back with its reply, and tickets.py carries them out. A change is one of:
--   'front', 'back'  send the ticket to that end of its queue
--   'drop'           take it back
--   'finish'         take it back, and count it as finished: another job has done its work

local outbox = {}

local function change_ticket(job, change)
  local stored = get(job_key(job), 'serial', 'queue')
  table.insert(outbox, {change, stored.queue, job, tonumber(stored.serial)})
end

local function with_outbox(reply)
  if type(reply) == 'table' and reply.err then return reply end
  return {outbox, reply or false}
end

-- Takes a job out of its queue, if it waits there.
local function unqueue(job, change)
  local queue = call('HGET', job_key(job), 'queue')
  if queue and call('ZREM', queued_key(queue), job) == 1 then change_ticket(job, change) end
end

-- Raises a job's fencing token (stored as 'serial'). That voids the job's ticket and its lease, and whatever its
-- worker still sends is ignored. The step is the clock's microseconds: with steps of 1, a store that has gone back in
-- time would give out a token that a worker still holds.
local function fence(job)
  unqueue(job, 'drop')
  call('ZREM', LEASES, job)
  local voided = call('HGET', job_key(job), 'serial') or 0
  call('HSET', job_key(job), 'voided', voided, 'serial', whole(voided + 1 + time[2]))
end

local function queued_jobs() return call('ZCARD', queued_key('plan')) + call('ZCARD', queued_key('live')) end
