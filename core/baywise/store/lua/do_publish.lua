-- Publishes the plans of an attempt, all or none: only if its fencing token is current, its bays have the revisions
-- that the worker read, and the shared limits hold. With `each`, as in the quick pass, changed bays are skipped.

if not is_running(args.job, args.token) then return 'void' end
local batch = owner_of(args.job)
if exists(batch_key(batch, 'hold')) then return 'held' end
local clock = call('HGET', batch_key(batch), 'clock')

local function is_current(update)
  if not is_unchanged(batch .. '-' .. update.index, update.revision) then return false end
  if not clock then return true end
  return tonumber(update.from) <= tonumber(clock) and tonumber(clock) < tonumber(update.to)
end

local function take_over(job)
  local attempt = get(job_key(args.job), 'worker', 'started')
  call('HSET', job_key(job), 'worker', attempt.worker, 'started', attempt.started, 'attempts', 1)
  unqueue(job, 'finish')
end

-- Watchers read a step's plans one by one. The worker has put them in an order that keeps the limits all the way,
-- starting from what the published plans use; it must find another if other bays have taken what that counted on.
local updates, ledger, in_order = {}, new_ledger(batch), true
for _, update in ipairs(args.updates) do
  if update.used_before then ledger.claim(batch .. '-' .. update.index, update.used_before) end
end
for _, update in ipairs(args.updates) do
  if is_current(update) then
    table.insert(updates, update)
    local keep = not (update.ends or update.used_before)
    if update.claim then ledger.claim(batch .. '-' .. update.index, update.claim, keep, update.planned_load) end
    if update.used_before and ledger.overdrawn() then in_order = false end
  elseif not args.each then
    return 'changed'
  end
end
if ledger.overdrawn() then return 'overdrawn' end
if not in_order then return 'changed' end
local groups, group = batch_key(batch, 'groups'), call('HGET', job_key(args.job), 'group')
for name, seen in pairs(args.seen) do
  if tonumber(call('HGET', groups, group .. ':' .. name) or 0) ~= seen then return 'overdrawn' end
end
for _, name in ipairs(args.made) do call('HINCRBY', groups, group .. ':' .. name, 1) end
ledger.save()

for _, update in ipairs(updates) do
  local job = batch .. '-' .. update.index
  local outdated = call('HGET', job_key(job), 'outdated')
  if outdated then observe('replan_seconds', (now - outdated) / 1000) end
  call('HDEL', job_key(job), 'outdated')
  if update.used_before then call('HSET', job_key(job), 'fitted', 1) end
  call('HSET', job_key(job), 'rank', update.rank)
  if update.notes then set_notes(job, update) end
  store_bay(job, update)
  announce_plan(job, update.visits and blob(update.visits))
  if update.final == 1 then
    observe('solve_seconds', update.solve_seconds)
    for name, amount in pairs(update.counts) do count(name, amount) end
  end
end
-- Only now, so that the plans of one step lie side by side in the stream.
for _, update in ipairs(updates) do
  local job = batch .. '-' .. update.index
  if update.ends and call('HGET', job_key(job), 'state') == 'queued' then take_over(job) end
  if update.ends then end_bay(job, update.final == 1 and 'settled' or 'drafted') end
end
if args.bounds then set_bounds(args.job, args.bounds) end
announce_if_settled(batch)
return 'published'
