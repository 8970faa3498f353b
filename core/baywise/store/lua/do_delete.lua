-- Removes all that is stored of a batch; with `unused_for`, only if it has been unused for so long.

local batch, key = args.batch, batch_key(args.batch)
local head = get(key, 'bays', 'request')
if not head.bays then return 0 end
if args.unused_for then
  local since = call('ZSCORE', UNUSED, batch)
  if not since or now - since < args.unused_for then return 0 end
end

for index = 0, head.bays - 1 do remove_job(batch .. '-' .. index) end
for _, job in ipairs(call('SMEMBERS', batch_key(batch, 'chores'))) do remove_job(job) end
for _, part in ipairs({'input', 'names', 'strays', 'updates', 'wakes', 'event_ids', 'ledger', 'groups', 'bounds',
  'log', 'receipts', 'facts', 'entries', 'times', 'planned', 'parked', 'restless', 'inherited'}) do
  call('UNLINK', batch_key(batch, part))
end
call('DEL', key)
if head.request then call('DEL', 'baywise:request:' .. head.request) end
call('ZREM', BATCHES, batch)
call('ZREM', UNUSED, batch)
return 1
