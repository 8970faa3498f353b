-- Shows that a worker lives, and renews the lease of its attempt.

call('HSET', WORKERS, args.name, cjson.encode({about = args.about, seen = now, until_time = now + args.lease}))
if args.job and is_running(args.job, args.token) then
  if is_wanted(args.job) then call('ZADD', LEASES, now + args.lease, args.job) else remove_job(args.job) end
end
