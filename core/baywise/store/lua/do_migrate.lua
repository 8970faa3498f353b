-- Replaces the day of one batch of format 1 or 2, unless another process has. With no batch, marks the whole store.

if not args.batch then
  if tonumber(call('GET', 'baywise:format')) < args.format then call('SET', 'baywise:format', args.format) end
  return 1
end

local batch, key = args.batch, batch_key(args.batch)
local head = get(key, 'bays', 'format')
if not head.bays or head.format then return 0 end

call('UNLINK', batch_key(batch, 'times'), batch_key(batch, 'journal'), batch_key(batch, 'awaited'))
for index = 0, head.bays - 1 do call('UNLINK', job_key(batch .. '-' .. index) .. ':journal') end
call('HSET', batch_key(batch, 'input'), 'frame', blob(args.frame))
for id, receipt in pairs(args.receipts) do call('HSET', batch_key(batch, 'receipts'), id, blob(receipt)) end
store_log(batch, args.log)
for _, update in ipairs(args.updates) do store_bay(batch .. '-' .. update.index, update) end
for _, bay in ipairs(args.claims) do
  local job = job_key(batch .. '-' .. bay.index)
  call('HSET', job, 'accounts', cjson.encode(bay.accounts))
  if bay.claim then call('HSET', job, 'claim', cjson.encode(bay.claim)) end
end
call('HSET', key, 'format', args.format)
return 1
