-- Limits that bays share. Each such bay holds a claim: its moves, pickups and visits in every window. A batch's ledger
-- sums the claims in an account for each limit, and a bay lists its accounts as {name, what it counts, limit}.

local function new_ledger(batch)
  local key, accounts, claims, ledger = batch_key(batch, 'ledger'), {}, {}, {}

  local function account(name, limit)
    if not accounts[name] then
      local stored = call('HGET', key, name) or '[]'
      accounts[name] = {before = cjson.decode(stored), after = cjson.decode(stored), limit = limit, is_planned = {}}
    end
    return accounts[name]
  end

  -- With `keep`, the bay gives up nothing that it held. `planned` is the part of the claim that is not fact yet.
  function ledger.claim(job, claim, keep, planned)
    local bay = get(job_key(job), 'accounts', 'claim')
    local held = claims[job] or bay.claim and cjson.decode(bay.claim) or {moves = {}, pickups = {}, visits = {}}
    for counted, windows in pairs(claim) do
      for window, wanted in ipairs(windows) do
        if keep then windows[window] = math.max(wanted, held[counted][window] or 0) end
      end
    end
    for _, entry in ipairs(cjson.decode(bay.accounts)) do
      local name, counted, limit = unpack(entry)
      local sums, is_planned = account(name, limit).after, account(name, limit).is_planned
      for window, wanted in ipairs(claim[counted]) do
        sums[window] = (sums[window] or 0) + wanted - (held[counted][window] or 0)
        if planned and planned[counted][window] > 0 then is_planned[window] = true end
      end
    end
    claims[job] = claim
  end

  -- Done moves and kept slots are facts, and can take a window past its limit; no plan may add to that.
  function ledger.overdrawn()
    for _, sums in pairs(accounts) do
      for window, sum in ipairs(sums.after) do
        if sums.is_planned[window] and sum > sums.limit and sum > (sums.before[window] or 0) then return true end
      end
    end
    return false
  end

  function ledger.save()
    for name, sums in pairs(accounts) do call('HSET', key, name, cjson.encode(sums.after)) end
    for job, claim in pairs(claims) do call('HSET', job_key(job), 'claim', cjson.encode(claim)) end
  end

  return ledger
end

-- Stores the joint lower bounds of a job's group, or with nil removes them.
local function set_bounds(job, bounds)
  local key, group = batch_key(owner_of(job), 'bounds'), call('HGET', job_key(job), 'group')
  if bounds then call('HSET', key, group, bounds) elseif group then call('HDEL', key, group) end
end
