-- Ends an attempt other than by a bay's final plan.

local job = args.job
if not is_running(job, args.token) then return end

if args.how == 'failed' then
  fail_attempt(job, args.cause, args.max_attempts)
elseif args.how == 'handed_back' then
  call('HINCRBY', job_key(job), 'attempts', -1)
  enqueue(job, call('HGET', job_key(job), 'queue'), true)
else
  if args.answer then answer(job, blob(args.answer)) end
  end_auxiliary(job)
end
