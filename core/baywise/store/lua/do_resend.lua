-- Gives a new ticket to each of these jobs that has waited without one since an earlier look. The new fencing token
-- voids the old ticket, should it turn up. Returns the jobs.

local found = {}
for _, job in ipairs(args.jobs) do
  local queued = tonumber(call('ZSCORE', queued_key(args.queue), job))
  if queued and not exists(job_key(job)) then  -- somebody has deleted its key
    call('ZREM', queued_key(args.queue), job)
  elseif queued and queued <= args.queued_before then
    fence(job)
    call('ZADD', queued_key(args.queue), queued, job)
    change_ticket(job, args.queue == 'plan' and not index_of(job) and 'front' or 'back')
    table.insert(found, job)
  end
end
return found
