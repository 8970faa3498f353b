-- Turns a ticket into a running attempt under a lease, and returns the job. A void ticket returns nothing.

local job, key, ticket = args.job, job_key(args.job), ticket_of(args.job, args.token)
-- A busy worker takes the quick pass straight from the queue.
if call('LREM', rq_taken(args.queue), 1, ticket) == 0 then call('LREM', rq_queue(args.queue), 1, ticket) end
call('DEL', rq_job(ticket))

local stored = get(key, 'state', 'serial')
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
