-- A batch's log, the facts that follow from it, and their indexes.

local function put(hash, field, value)
  if value then return call('HSET', hash, field, value) end
  return -call('HDEL', hash, field)
end

local function store_log(batch, log)
  call('HSET', batch_key(batch), 'entries', whole(log.count))
  for key, fact in pairs(log.facts) do call('HSET', batch_key(batch, 'facts'), key, blob(fact)) end
  for number, entry in pairs(log.entries) do call('HSET', batch_key(batch, 'entries'), number, blob(entry)) end
  local times = batch_key(batch, 'times')
  for number, at in pairs(log.times) do
    if at then call('ZADD', times, at, number) else call('ZREM', times, number) end
  end
  for name, value in pairs(log.names) do call('HSET', batch_key(batch, 'names'), name, value) end
  for container, request in pairs(log.unmatched) do put(batch_key(batch, 'strays'), container, request and blob(request)) end
  call('HSET', batch_key(batch), 'strays', call('HLEN', batch_key(batch, 'strays')))
  for id, detail in pairs(log.parked) do put(batch_key(batch, 'parked'), id, detail) end
end
