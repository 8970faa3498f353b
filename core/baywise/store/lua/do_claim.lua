-- Turns a ticket into a running attempt under a lease, and returns the job. A void ticket returns nothing.

local job, key = args.job, job_key(args.job)
local stored = get(key, 'state', 'serial', 'voided', 'queue')
-- Only `rq requeue` brings back the ticket with which a bay has failed, and it asks for a retry.
if stored.state == 'failed' and tonumber(stored.voided) == args.token then
  if not call('HGET', batch_key(owner_of(job)), 'cancelled') then enqueue_afresh(job, stored.queue) end
  return false
end
if stored.state ~= 'queued' or tonumber(stored.serial) ~= args.token then return false end
if not is_wanted(job) then
  remove_job(job)
  return false
end

call('ZREM', queued_key(args.queue), job)
call('ZADD', LEASES, now + args.lease, job)
call('HSET', key, 'worker', args.worker, 'started', now)
call('HINCRBY', key, 'attempts', 1)
set_state(job, 'running')

local batch = batch_key(owner_of(job))
if exists(batch) then call('HSET', batch, 'started', 1) end
return {call('HGET', batch, 'clock'), call('HGETALL', key)}
