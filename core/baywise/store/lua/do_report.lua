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
for _, index in ipairs(args.clock and call('ZRANGE', batch_key(batch, 'wakes'), '-inf', args.clock, 'BYSCORE') or {}) do
  if not read[tonumber(index)] then return {'changed'} end
end

local names, groups, times = batch_key(batch, 'names'), batch_key(batch, 'groups'), batch_key(batch, 'times')

local function put(hash, field, value)
  if value then return call('HSET', hash, field, value) end
  return -call('HDEL', hash, field)
end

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

-- Format 1 kept no times of events, so its clock stands for them all.
if head.clock and not exists(times) then call('ZADD', times, head.clock, '') end
put(key, 'clock', args.clock)
call('HINCRBY', key, 'reports', 1)
call('ZADD', UNUSED, 'XX', now, batch)
for _, id in ipairs(args.event_ids) do call('SADD', batch_key(batch, 'event_ids'), id) end
for _, event in ipairs(args.reported) do call('RPUSH', batch_key(batch, 'log'), blob(event)) end
for _, event in ipairs(args.receipts) do
  call('HSET', batch_key(batch, 'receipts'), event.id, blob(event.receipt))
  if event.time then call('ZADD', times, event.time, event.id) else call('ZREM', times, event.id) end
end
for container, index in pairs(args.homes) do put(names, 'container:' .. container, index) end
for _, kept in ipairs(args.awaited) do
  local change = put(batch_key(batch, 'strays'), kept.id, kept.request and blob(kept.request))
  if change ~= 0 then call('HINCRBY', key, 'strays', change) end
  put(batch_key(batch, 'awaited'), kept.id, kept.events and blob(kept.events))
end
for _, journal in ipairs(args.journals) do
  local pages = journal.index and job_key(batch .. '-' .. journal.index) .. ':journal' or batch_key(batch, 'journal')
  if journal.void_from then call('ZREMRANGEBYSCORE', pages, journal.void_from, '+inf') end
  for _, page in ipairs(journal.pages) do call('ZADD', pages, page.call, blob(page.page)) end
end
count('events', #args.event_ids)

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
