-- Queues the parts of a question.

if queued_jobs() + #args.parts > args.max_queued then return {'queue_full', queued_jobs()} end
call('SET', question_key(args.question), 1, 'PX', args.ttl)
for place = #args.parts, 1, -1 do
  add_auxiliary(args.question .. '-part' .. place, args.queue, 'kind', 'question', 'method', args.method,
    'request', blob(args.parts[place]))
end
return {'stored'}
