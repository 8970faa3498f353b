-- Removes what is left of a question.

for place = 1, args.parts do
  local job = args.question .. '-part' .. place
  if exists(job_key(job)) then remove_job(job) end
end
call('DEL', question_key(args.question), question_key(args.question) .. ':answers')
