-- The life of a job: queued, running, and then settled, cancelled or failed. A bay under shared limits is waiting
-- until it has its share, and drafted until its group is settled together. A bay with a crane first waits for the
-- aims of its zone.
-- A bay's job lasts as long as the bay. All other jobs are auxiliary, and are deleted when they end.
-- A batch lists its auxiliary jobs in its key 'chores'.

local OPEN = {waiting = 1, queued = 1, running = 1, drafted = 1}
local FIRST_PLANS_A_JOB = 25

-- Lists the bays under shared limits that another's re-plan must look at: those that are unsettled or want capacity.
local function list_if_restless(job)
  local bay = get(job_key(job), 'group', 'state', 'wants_room')
  local is_restless = bay.state ~= 'settled' or bay.wants_room == '1'
  if bay.group then call(is_restless and 'SADD' or 'SREM', batch_key(owner_of(job), 'restless'), index_of(job)) end
end

-- Stores a plan's solve info, and counts the bays of its group whose plans are the best even with no shared limit.
local function set_notes(job, update)
  local bay = get(job_key(job), 'group', 'best_alone')
  call('HSET', job_key(job), 'notes', update.notes, 'wants_room', update.wants_room, 'best_alone', update.best_alone)
  local change = update.best_alone - (bay.best_alone or 0)
  if bay.group and change ~= 0 then
    call('HINCRBY', batch_key(owner_of(job), 'groups'), bay.group .. ':best_alone', change)
  end
  list_if_restless(job)
end

local function set_state(job, state)
  local before = call('HGET', job_key(job), 'state')
  call('HSET', job_key(job), 'state', state)
  if not index_of(job) then return end
  list_if_restless(job)
  local batch = owner_of(job)
  local opened = (OPEN[state] or 0) - (OPEN[before] or 0)
  if opened ~= 0 then call('HINCRBY', batch_key(batch), 'open', opened) end
  if opened > 0 then
    call('HDEL', batch_key(batch), 'settled')
    call('ZREM', UNUSED, batch)
  end
  if before == 'failed' then call('HINCRBY', batch_key(batch), 'failed_bays', -1) end
  if state == 'failed' then call('HINCRBY', batch_key(batch), 'failed_bays', 1) end
  if before then announce_job(job) end
end

local function enqueue(job, queue, at_front)
  fence(job)
  call('HSET', job_key(job), 'queue', queue, 'queued', now)
  call('HDEL', job_key(job), 'ended')
  call('ZADD', queued_key(queue), now, job)
  change_ticket(job, at_front and 'front' or 'back')
  set_state(job, 'queued')
end

local function enqueue_afresh(job, queue)
  call('HDEL', job_key(job), 'attempts', 'error', 'started')
  enqueue(job, queue)
end

local function add_auxiliary(job, queue, ...)
  call('HSET', job_key(job), ...)
  enqueue(job, queue, queue == 'plan')  -- ahead of first solves, but behind re-plans
end

local function add_batch_auxiliary(batch, name, ...)
  call('SADD', batch_key(batch, 'chores'), batch .. '-' .. name)
  add_auxiliary(batch .. '-' .. name, 'plan', ...)
end

-- The quick pass goes to the front of the queue, its last job first.
local function add_quick_pass(batch, indexes)
  for part = math.ceil(#indexes / FIRST_PLANS_A_JOB), 1, -1 do
    local some = {unpack(indexes, (part - 1) * FIRST_PLANS_A_JOB + 1, math.min(part * FIRST_PLANS_A_JOB, #indexes))}
    add_batch_auxiliary(batch, 'first' .. some[1], 'kind', 'first_plans', 'indexes', cjson.encode(some))
  end
end

local function add_allotment(batch, group) add_batch_auxiliary(batch, 'allot' .. group, 'kind', 'allot', 'group', group) end

local function remove_job(job)
  fence(job)
  call('DEL', job_key(job), job_key(job) .. ':events')
  call('SREM', batch_key(owner_of(job), 'chores'), job)
end

-- A job whose batch is gone, or whose question nobody waits for any more, is not worth doing.
local function is_wanted(job) return exists(batch_key(owner_of(job))) or exists(question_key(owner_of(job))) end

local function is_running(job, token)
  local stored = get(job_key(job), 'state', 'serial')
  return stored.state == 'running' and tonumber(stored.serial) == token
end

local function each_member(batch, group, state, action)
  for _, index in ipairs(cjson.decode(call('HGET', batch_key(batch, 'groups'), group .. ':bays'))) do
    local job = batch .. '-' .. index
    if call('HGET', job_key(job), 'state') == state then action(job) end
  end
end

-- When the last bay of a group has left the first round, the group is settled together.
local function leave_round(job)
  if call('HDEL', job_key(job), 'in_round') == 0 then return end
  local batch, group = owner_of(job), call('HGET', job_key(job), 'group')
  if call('HINCRBY', batch_key(batch, 'groups'), group .. ':in_round', -1) == 0 then
    add_batch_auxiliary(batch, 'settle' .. group, 'kind', 'settle', 'group', group)
  end
end

local function end_bay(job, state)
  fence(job)
  call('HSET', job_key(job), 'ended', now)
  if state == 'settled' then call('HDEL', job_key(job), 'error') end
  set_state(job, state)
  leave_round(job)
end

-- No better plan will follow, so the draft is the final one. A plan that events have outdated is not sent again.
local function keep_draft(job)
  local bay = get(job_key(job), 'version', 'outdated')
  if not bay.version or bay.outdated then return end
  set_final(job, 1)
  call('HINCRBY', job_key(job), 'stamp', 1)
  announce_plan(job)
end

local function answer(job, text)
  local key = question_key(owner_of(job)) .. ':answers'
  call('RPUSH', key, text)
  call('EXPIRE', key, 60)
end

local function leave_zone(batch, indexes)
  local group = call('HGET', job_key(batch .. '-' .. indexes[1]), 'group')
  if group then
    if call('HINCRBY', batch_key(batch, 'groups'), group .. ':zones', -1) == 0 then add_allotment(batch, group) end
    return
  end
  for _, index in ipairs(indexes) do
    local job = batch .. '-' .. index
    if call('HGET', job_key(job), 'state') == 'waiting' then enqueue(job, 'plan') end
  end
  add_quick_pass(batch, indexes)
end

-- An auxiliary job only makes plans better or sooner, so its bays go on even if it has failed.
local function end_auxiliary(job)
  local ended, batch = get(job_key(job), 'kind', 'group', 'indexes'), owner_of(job)
  remove_job(job)
  if ended.kind == 'zone' then
    leave_zone(batch, cjson.decode(ended.indexes))
  elseif ended.kind == 'allot' then
    each_member(batch, ended.group, 'waiting', function(bay) enqueue(bay, 'plan') end)
  elseif ended.kind == 'settle' then
    each_member(batch, ended.group, 'drafted', function(bay)
      keep_draft(bay)
      end_bay(bay, 'settled')
    end)
    announce_if_settled(batch)
  end
end

local function fail_attempt(job, cause, max_attempts)
  local key = job_key(job)
  local failed = get(key, 'kind', 'queue', 'attempts')
  call('HSET', key, 'error', cause)
  count('attempts_failed')
  if failed.kind ~= 'first_plans' and tonumber(failed.attempts) < max_attempts then
    enqueue(job, failed.queue, true)
  elseif index_of(job) then
    count('jobs_failed')
    end_bay(job, 'failed')
    announce_if_settled(owner_of(job))
  else
    if failed.kind == 'question' then answer(job, 'E' .. cause) end
    end_auxiliary(job)
  end
end

-- Stores a bay's new state and any new plan, for events and workers alike, and raises its revision ('stamp').
local function store_bay(job, update)
  local key = job_key(job)
  call('HINCRBY', key, 'stamp', update.revision_step)
  call('HSET', key, 'day', blob(update.day))
  for part, at in pairs({wakes = update.wake, planned = update.planned}) do
    local times = batch_key(owner_of(job), part)
    if at then call('ZADD', times, at, index_of(job)) else call('ZREM', times, index_of(job)) end
  end
  if update.vacant ~= nil then set_vacant(job, update.vacant) end
  if update.plan then
    call('HSET', key, 'plan', blob(update.plan))
    set_final(job, update.final)
    set_figures(job, update.figures)
  end
end

local function is_unchanged(job, revision) return tonumber(call('HGET', job_key(job), 'stamp')) == revision end
