"""The service's state in Redis or Valkey: batches, plans, jobs and streams of updates.

Each change is one Lua script in `lua/`. It therefore happens whole or not at all, and any number of gateways and
workers can share a store. Concurrency is optimistic: a process reads, computes without a lock, and the script that
writes checks that what was read still holds. These words are used throughout:

- A *job* is work for a worker. Each bay has one, which is queued again for every re-plan.
- An *auxiliary job* is any other: the quick pass, a joint step of a group, or a part of a what-if question.
- A *ticket* is a job's entry in an RQ queue. A worker that claims it starts an *attempt*.
- A *lease* is the time until which an attempt counts as alive. The worker's heartbeat extends it.
- A job's *fencing token* rises whenever the job is queued or ends. Writes that carry an older token are ignored.
- A bay's *revision* rises whenever its state or plan changes. Writes based on an older revision are refused.
- A container's *teller* is the bay that keeps what its trucks were told. The index of names gives it.
- An *unmatched request* asks for a container that is in no bay.

Four of these have other names in the stored format: `chores` (auxiliary jobs), `serial` (fencing token), `stamp`
(revision) and `strays` (unmatched requests). docs/explanations/architecture.md lists the keys.
"""

from baywise.store.connection import Store, open_store
from baywise.store.errors import (
    BatchCancelledError,
    BatchContinuedError,
    LimitError,
    NotFoundError,
    RequestIdReusedError,
    StoreAwayError,
    StoreError,
    StoreFullError,
)

__all__ = [
    "BatchCancelledError",
    "BatchContinuedError",
    "LimitError",
    "NotFoundError",
    "RequestIdReusedError",
    "Store",
    "StoreAwayError",
    "StoreError",
    "StoreFullError",
    "open_store",
]
