-- A server that would refuse a write refuses this script before it starts.
return queued_jobs()
