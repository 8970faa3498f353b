-- What others see of a change: the batch's stream of updates, its totals, and the metrics.

local KEPT_UPDATES = 10000
local BUCKETS = {0.01, 0.025, 0.05, 0.1, 0.15, 0.25, 0.5, 1, 1.5, 2.5, 5, 10, 30, 60}

-- Updates are numbered without gaps, so a watcher can tell whether it has missed one. After a restore or a
-- failover, numbers are used again; the time of writing, in microseconds, tells such updates apart.
local function append(batch, ...)
  local key = batch_key(batch)
  local position = call('HINCRBY', key, 'position', 1)
  local kept = KEPT_UPDATES + 4 * call('HGET', key, 'bays')
  call('XADD', batch_key(batch, 'updates'), 'MAXLEN', '~', kept, whole(position) .. '-0',
    'written', whole(time[1] * 1e6 + time[2]), ...)
  return position
end

local function announce_job(job)
  local fields = get(job_key(job), 'bay', 'state', 'queue', 'attempts', 'worker', 'queued', 'started', 'ended', 'error')
  local position = append(owner_of(job), 'job', job, 'fields', cjson.encode(fields))
  call('HSET', job_key(job), 'job_position', position)
end

local function announce_plan(job, visits)
  local version = call('HINCRBY', job_key(job), 'version', 1)
  local bay = get(job_key(job), 'plan', 'final')
  local position = append(owner_of(job), 'plan', bay.plan, 'version', version, 'final', bay.final, 'visits', visits or '')
  call('HSET', job_key(job), 'plan_position', position)
end

-- Marks the moment when no bay is open any more. From then on the batch can expire.
local function announce_if_settled(batch)
  local key = batch_key(batch)
  local head = get(key, 'open', 'settled')
  if head.open ~= '0' or head.settled then return end
  call('HSET', key, 'settled', 1)
  call('ZADD', UNUSED, now, batch)
  append(batch, 'settled', 1, unpack(call('HGETALL', key)))
end

local function set_final(job, final)
  local change = final - (call('HGET', job_key(job), 'final') or 0)
  call('HSET', job_key(job), 'final', final)
  if change ~= 0 and not call('HGET', job_key(job), 'vacant') then
    call('HINCRBY', batch_key(owner_of(job)), 'final_bays', change)
  end
end

-- A bay whose adding was retracted keeps its index and its job, but is no longer counted or listed.
local function set_vacant(job, is_vacant)
  local bay, key = get(job_key(job), 'vacant', 'final'), batch_key(owner_of(job))
  if (bay.vacant ~= nil) == is_vacant then return end
  local step = is_vacant and 1 or -1
  call('HINCRBY', key, 'vacant', step)
  if bay.final == '1' then call('HINCRBY', key, 'final_bays', -step) end
  if is_vacant then call('HSET', job_key(job), 'vacant', 1) else call('HDEL', job_key(job), 'vacant') end
end

-- Figures are whole numbers, so the totals never drift.
local function set_figures(job, figures)
  local before = cjson.decode(call('HGET', job_key(job), 'figures') or '{}')
  for name, value in pairs(cjson.decode(figures)) do
    local change = value - (before[name] or 0)
    if change ~= 0 then call('HINCRBY', batch_key(owner_of(job)), name, whole(change)) end
  end
  call('HSET', job_key(job), 'figures', figures)
end

local function count(name, amount) call('HINCRBY', METRICS, name, amount or 1) end

local function observe(name, seconds)
  local bucket = '+Inf'
  for place = #BUCKETS, 1, -1 do
    if seconds <= BUCKETS[place] then bucket = tostring(BUCKETS[place]) end
  end
  count(name .. ':' .. bucket)
  call('HINCRBYFLOAT', METRICS, name .. ':sum', string.format('%.6f', seconds))
end
