-- Locks a batch against workers and other gateways for some milliseconds, or with 0 unlocks it.
-- Returns 0 if another gateway has the lock.

local key = batch_key(args.batch, 'hold')
if (call('GET', key) or args.holder) ~= args.holder then return 0 end
if args.milliseconds > 0 then call('SET', key, args.holder, 'PX', args.milliseconds) else call('DEL', key) end
return 1
