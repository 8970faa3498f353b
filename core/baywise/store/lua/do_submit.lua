-- Stores a batch and queues its jobs, unless its request id is known. With `takes_over`, it closes the batch that it
-- continues in the same step, provided that all that the gateway read of that batch is unchanged.

local function is_as_read(old)
  local head = get(batch_key(old.batch), 'bays', 'reports', 'continued_by')
  if not head.bays or head.continued_by or tonumber(head.reports or 0) ~= old.reports then return false end
  if (call('GET', batch_key(old.batch, 'hold')) or old.holder) ~= old.holder then return false end
  for place, revision in ipairs(old.revisions) do
    if not is_unchanged(old.batch .. '-' .. (place - 1), revision) then return false end
  end
  return true
end

-- The new batch knows the old one's events by their receipts. 'inherited' dates each by the clock at its first
-- take-over, so that a later one can forget it.
local function inherit_event_ids(old, batch)
  local receipts, inherited = batch_key(batch, 'receipts'), batch_key(batch, 'inherited')
  call('COPY', batch_key(old.batch, 'receipts'), receipts)
  call('COPY', batch_key(old.batch, 'inherited'), inherited)
  for _, id in ipairs(call('ZRANGE', inherited, '-inf', '(' .. old.ids_from, 'BYSCORE')) do call('HDEL', receipts, id) end
  call('ZREMRANGEBYSCORE', inherited, '-inf', '(' .. old.ids_from)
  for _, id in ipairs(call('SMEMBERS', batch_key(old.batch, 'event_ids'))) do call('ZADD', inherited, old.ids_until, id) end
end

-- The old batch's drafts stay drafts, since the new batch makes its own promises.
local function take_over_from(old, batch)
  local key = batch_key(old.batch)
  local head = get(key, 'bays', 'clock')
  call('HSET', batch_key(batch), 'continues', old.batch)
  if head.clock then call('HSET', batch_key(batch), 'clock', head.clock) end
  inherit_event_ids(old, batch)

  call('HSET', key, 'cancelled', 1, 'continued_by', batch)
  call('HDEL', key, 'settled')
  for index = 0, head.bays - 1 do
    local job = old.batch .. '-' .. index
    if OPEN[call('HGET', job_key(job), 'state')] then end_bay(job, 'cancelled') end
  end
  for _, job in ipairs(call('SMEMBERS', batch_key(old.batch, 'chores'))) do remove_job(job) end
  announce_if_settled(old.batch)
end

local old = args.takes_over
if args.request then
  local known = get('baywise:request:' .. args.request, 'batch', 'digest', 'continues')
  if known.batch and old then return {'changed', ''} end  -- the next try finds it
  if known.batch then return {known.digest == args.digest and not known.continues and 'stored' or 'reused', known.batch} end
end
if old and not is_as_read(old) then return {'changed', ''} end
if queued_jobs() + #args.bays > args.max_queued then return {'queue_full', queued_jobs()} end

local batch, key = args.batch, batch_key(args.batch)
call('HSET', key, 'bays', #args.bays, 'open', 0, 'position', 0, 'created', now, 'format', args.format,
  'calendar_start', args.calendar_start, 'time_zone', args.time_zone)
call('HSET', batch_key(batch, 'input'), 'batch', blob(args.input), 'frame', blob(args.frame), 'result', blob(args.result))
call('ZADD', BATCHES, call('INCR', SEQUENCE), batch)
if args.request then
  call('HSET', 'baywise:request:' .. args.request, 'batch', batch, 'digest', args.digest)
  call('HSET', key, 'request', args.request)
  if old then call('HSET', 'baywise:request:' .. args.request, 'continues', old.batch) end
end
if old then take_over_from(old, batch) end

local names = batch_key(batch, 'names')
for block, indexes in pairs(args.blocks) do call('HSET', names, 'block:' .. block, cjson.encode(indexes)) end
store_log(batch, args.log)

local alone, ledger = {}, new_ledger(batch)
for place, bay in ipairs(args.bays) do
  local index = place - 1
  local job = batch .. '-' .. index
  local homes = {'bay:' .. bay.id, index}
  for _, container in ipairs(bay.containers) do
    table.insert(homes, 'container:' .. container)
    table.insert(homes, index)
  end
  call('HSET', names, unpack(homes))
  call('HSET', job_key(job), 'kind', 'bay', 'bay', bay.id, 'block', bay.block, 'part', blob(bay.part), 'stamp', 0)
  if bay.accounts then
    call('HSET', job_key(job), 'accounts', cjson.encode(bay.accounts), 'group', bay.group, 'in_round', 1)
  end
  if bay.day then call('HSET', job_key(job), 'day', blob(bay.day)) end
  if bay.claim then ledger.claim(job, bay.claim) end
  if bay.accounts or bay.zoned then
    call('HSET', job_key(job), 'queue', 'plan', 'serial', 0, 'queued', now)
    set_state(job, 'waiting')
  else
    enqueue(job, 'plan')
    table.insert(alone, index)
  end
end
ledger.save()

-- A group is allotted its shares once the zones among its bays have their aims.
local zones_in = {}
for _, indexes in ipairs(args.zones) do
  local group = args.bays[indexes[1] + 1].group
  add_batch_auxiliary(batch, 'zone' .. indexes[1], 'kind', 'zone', 'indexes', cjson.encode(indexes))
  if group then zones_in[group] = call('HINCRBY', batch_key(batch, 'groups'), group .. ':zones', 1) end
end

for place, members in ipairs(args.groups) do
  local group = place - 1
  call('HSET', batch_key(batch, 'groups'), group .. ':bays', cjson.encode(members), group .. ':in_round', #members,
    group .. ':lists_restless', 1)
  if not zones_in[group] then add_allotment(batch, group) end
end

add_quick_pass(batch, alone)
count('batches')
announce_if_settled(batch)
return {'stored', batch}
