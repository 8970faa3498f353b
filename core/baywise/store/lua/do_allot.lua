-- Gives the waiting bays of a group their shares, and queues them. Shares that pass a limit are not booked;
-- the bays then take what is spare as they come.

if not is_running(args.job, args.token) then return end
local batch = owner_of(args.job)

local ledger, indexes = new_ledger(batch), {}
for place, share in ipairs(args.shares) do
  ledger.claim(batch .. '-' .. share.index, share.claim, true, share.claim)
  indexes[place] = share.index
end
if not ledger.overdrawn() then
  ledger.save()
  if #indexes > 1 then add_quick_pass(batch, indexes) end
end
set_bounds(args.job, args.bounds)
end_auxiliary(args.job)
