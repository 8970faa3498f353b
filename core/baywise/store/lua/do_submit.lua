-- Stores a batch and queues its jobs, unless its request id is known.

if args.request then
  local known = get('baywise:request:' .. args.request, 'batch', 'digest')
  if known.batch then return {known.digest == args.digest and 'stored' or 'reused', known.batch} end
end
if queued_jobs() + #args.bays > args.max_queued then return {'queue_full', queued_jobs()} end

local batch, key = args.batch, batch_key(args.batch)
call('HSET', key, 'bays', #args.bays, 'open', 0, 'position', 0, 'created', now, 'strays', #args.unmatched,
  'calendar_start', args.calendar_start, 'time_zone', args.time_zone)
call('HSET', batch_key(batch, 'input'), 'batch', blob(args.input), 'frame', blob(args.frame), 'result', blob(args.result))
call('ZADD', BATCHES, call('INCR', SEQUENCE), batch)
if args.request then
  call('HSET', 'baywise:request:' .. args.request, 'batch', batch, 'digest', args.digest)
  call('HSET', key, 'request', args.request)
end

local names = batch_key(batch, 'names')
for block, indexes in pairs(args.blocks) do call('HSET', names, 'block:' .. block, cjson.encode(indexes)) end
for _, entry in ipairs(args.unmatched) do call('HSET', batch_key(batch, 'strays'), entry.id, blob(entry.request)) end

local alone = {}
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
  if bay.accounts or bay.zoned then
    call('HSET', job_key(job), 'queue', 'plan', 'serial', 0, 'queued', now)
    set_state(job, 'waiting')
  else
    enqueue(job, 'plan')
    table.insert(alone, index)
  end
end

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
