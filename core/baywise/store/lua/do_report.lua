-- Commits one call's events, if all that the gateway read to apply them is unchanged.

local batch, key = args.batch, batch_key(args.batch)
local head = get(key, 'position', 'cancelled', 'reports')
if not head.position then return {'missing'} end
if head.cancelled then return {'cancelled'} end
if (call('GET', batch_key(batch, 'hold')) or args.holder) ~= args.holder then return {'changed'} end
if tonumber(head.reports or 0) ~= args.reports then return {'changed'} end

local read = {}
for _, bay in ipairs(args.read) do
  if not is_unchanged(batch .. '-' .. bay.index, bay.revision) then return {'changed'} end
  read[bay.index] = true
end
for _, index in ipairs(call('ZRANGE', batch_key(batch, 'wakes'), '-inf', args.clock, 'BYSCORE')) do
  if not read[tonumber(index)] then return {'changed'} end
end

call('HSET', key, 'clock', args.clock)
call('HINCRBY', key, 'reports', 1)
call('ZADD', UNUSED, 'XX', now, batch)
for _, id in ipairs(args.event_ids) do call('SADD', batch_key(batch, 'event_ids'), id) end
for container, index in pairs(args.homes) do call('HSET', batch_key(batch, 'names'), 'container:' .. container, index) end
for _, container in ipairs(args.no_longer_unmatched) do
  call('HINCRBY', key, 'strays', -call('HDEL', batch_key(batch, 'strays'), container))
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
