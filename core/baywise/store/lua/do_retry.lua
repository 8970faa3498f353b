-- Queues failed jobs again. Returns the position before that, and their indexes.

local batch = args.batch
local head = get(batch_key(batch), 'position', 'cancelled', 'continued_by')
if not head.position then return {'missing'} end
if head.cancelled then return {'cancelled', head.continued_by} end

local retried = {}
for _, index in ipairs(args.indexes) do
  local job = batch .. '-' .. index
  local failed = get(job_key(job), 'state', 'queue')
  if failed.state == 'failed' then
    enqueue_afresh(job, failed.queue)
    table.insert(retried, index)
  end
end
return {'stored', head.position, retried}
