-- Restarts the retention period of finished batches that are being watched.
for _, batch in ipairs(args.batches) do call('ZADD', UNUSED, 'XX', now, batch) end
