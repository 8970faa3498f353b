-- Keeps a refusal's faults for a while. Only the newest lists stay, so that bad input cannot fill the store.

local KEPT = 'baywise:faults'
call('SET', args.key, blob(args.faults), 'EX', args.seconds)
call('ZADD', KEPT, now, args.key)
call('EXPIRE', KEPT, args.seconds)
for _, key in ipairs(call('ZRANGE', KEPT, 0, -args.most - 1)) do
  call('DEL', key)
  call('ZREM', KEPT, key)
end
