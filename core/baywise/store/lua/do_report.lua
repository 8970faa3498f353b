-- Commits one call's events, if all that the gateway read to apply them is unchanged.

local batch, key = args.batch, batch_key(args.batch)
local head = get(key, 'position', 'cancelled', 'continued_by', 'reports', 'clock')
if not head.position then return {'missing'} end
if head.cancelled then return {'cancelled', head.continued_by} end
if (call('GET', batch_key(batch, 'hold')) or args.holder) ~= args.holder then return {'changed'} end
if tonumber(head.reports or 0) ~= args.reports then return {'changed'} end

local read = {}
for _, bay in ipairs(args.read) do
  if not is_unchanged(batch .. '-' .. bay.index, bay.revision) then return {'changed'} end
  read[bay.index] = true
end
-- A plan that was published meanwhile may be one that the new clock leaves behind, or goes back before.
local waking = args.clock and call('ZRANGE', batch_key(batch, 'wakes'), '-inf', args.clock, 'BYSCORE') or {}
local later = call('ZRANGE', batch_key(batch, 'planned'), args.clock and '(' .. args.clock or '-inf', '+inf', 'BYSCORE')
for _, indexes in ipairs({waking, later}) do
  for _, index in ipairs(indexes) do
    if not read[tonumber(index)] then return {'changed'} end
  end
end

local names, groups = batch_key(batch, 'names'), batch_key(batch, 'groups')

local function append_index(hash, field, index)
  local indexes = cjson.decode(call('HGET', hash, field) or '[]')
  table.insert(indexes, index)
  call('HSET', hash, field, cjson.encode(indexes))
  return indexes
end

-- A bay under a shared limit joins the gate's group, or else its block's, or else starts one.
local function add_bay(bay)
  local job = batch .. '-' .. bay.index
  call('HSET', job_key(job), 'kind', 'bay', 'bay', bay.id, 'block', bay.block, 'stamp', 0)
  call('HSET', names, 'bay:' .. bay.id, bay.index)
  call('HINCRBY', key, 'bays', 1)
  local first = bay.block ~= '' and append_index(names, 'block:' .. bay.block, bay.index)[1]
  if not bay.accounts then return end
  local group = bay.one_group and 0 or call('HGET', job_key(batch .. '-' .. first), 'group')
  if not group then
    group = 0
    while call('HEXISTS', groups, group .. ':bays') == 1 do group = group + 1 end
  end
  append_index(groups, group .. ':bays', bay.index)
  call('HSET', job_key(job), 'accounts', cjson.encode(bay.accounts), 'group', group)
end

for _, bay in ipairs(args.added) do
  local job = batch .. '-' .. bay.index
  if not exists(job_key(job)) then add_bay(bay) end
  call('HSET', job_key(job), 'part', blob(bay.part))
end

put(key, 'clock', args.clock)
call('HINCRBY', key, 'reports', 1)
call('ZADD', UNUSED, 'XX', now, batch)
for _, reported in ipairs(args.reported) do
  call('SADD', batch_key(batch, 'event_ids'), reported.id)
  call('RPUSH', batch_key(batch, 'log'), blob(reported.event))
end
for id, receipt in pairs(args.receipts) do call('HSET', batch_key(batch, 'receipts'), id, blob(receipt)) end
store_log(batch, args.log)
count('events', #args.reported)

local ledger = new_ledger(batch)
for _, update in ipairs(args.updates) do
  local job = batch .. '-' .. update.index
  local bay = get(job_key(job), 'state', 'queue')
  store_bay(job, update)
  for _, event in ipairs(update.events) do call('RPUSH', job_key(job) .. ':events', blob(event)) end
  -- Watchers have an outdated plan until the next one is published, so its capacity stays the bay's until then.
  if update.claim then ledger.claim(job, update.claim, update.solve or bay.state ~= 'settled') end
  if update.progress then append(batch, 'progress', blob(update.progress)) end
  if update.solve then
    set_bounds(job, nil)
    call('HSETNX', job_key(job), 'outdated', now)
    call('HDEL', job_key(job), 'fitted')
    -- A job that has not started will read the newest state anyway, so a burst makes one solve.
    if bay.state ~= 'waiting' and not (bay.state == 'queued' and bay.queue == 'live') then
      enqueue_afresh(job, 'live')
      leave_round(job)
    end
  end
end
ledger.save()
return {'stored', head.position}
