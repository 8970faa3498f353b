-- Stores the slots that the trucks of a zone's bays aim for, and lets the bays go on.

if not is_running(args.job, args.token) then return end
for index, aims in pairs(args.aims) do call('HSET', job_key(owner_of(args.job) .. '-' .. index), 'aims', aims) end
end_auxiliary(args.job)
