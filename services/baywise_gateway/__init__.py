"""The gateway: the gRPC server in front of the store.

It validates requests, stores batches and events, and streams plans to watchers. It never solves; it queues jobs for the
workers. It keeps no state of its own, so any number of gateways can serve one store.

A call passes through `interceptor`, which uses `access`, `errors` and `metrics`, and reaches `servicer`. That hands it
to `reading`, `changing`, `watching` or `asking`, or through `computing` to a `computer`, a process that runs such work
as `directing`. `server` is the gateway's own process, and `upkeep` its periodic maintenance.
"""
