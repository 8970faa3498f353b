-- Stops the open jobs of a batch, and makes their drafts final. A settled batch is left as it is.

local batch, key = args.batch, batch_key(args.batch)
local head = get(key, 'bays', 'settled')
if not head.bays or head.settled then return end

call('HSET', key, 'cancelled', 1)
for index = 0, head.bays - 1 do
  local job = batch .. '-' .. index
  if OPEN[call('HGET', job_key(job), 'state')] then
    keep_draft(job)
    end_bay(job, 'cancelled')
  end
end
for _, job in ipairs(call('SMEMBERS', batch_key(batch, 'chores'))) do remove_job(job) end
announce_if_settled(batch)
