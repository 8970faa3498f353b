-- Queues some parts of a question, which follow the `queued` earlier ones. The first call admits all `total` parts.

if args.queued == 0 then
  if queued_jobs() + args.total > args.max_queued then return {'queue_full', queued_jobs()} end
elseif not exists(question_key(args.question)) then
  return {'expired'}  -- workers may have dropped earlier parts
end
call('SET', question_key(args.question), 1, 'PX', args.ttl)
for place = #args.parts, 1, -1 do
  add_auxiliary(args.question .. '-part' .. args.queued + place, args.queue, 'kind', 'question', 'method', args.method,
    'request', blob(args.parts[place]))
end
return {'stored'}
