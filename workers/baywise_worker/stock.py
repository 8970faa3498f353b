"""What a stock `rq worker` calls for a ticket. docs/guides/run-the-service.md has the command line.

That line names `rq.SimpleWorker`, because RQ's default worker forks, and so loads the solver anew for each job.
"""

from functools import cache

from baywise.settings import StartError, WorkerSettings
from baywise.store import Store, open_store, tickets
from baywise_worker.worker import WorkerLoop, new_record


class JobFailedError(Exception):
    """The attempt crashed. The store has recorded that, and this makes RQ count it too."""


def run_ticket(job_id: str, fencing_token: int) -> None:
    """Run a ticket's job as Baywise's own workers do, under a lease. The BAYWISE_* variables of a worker apply."""
    name, queue, url = tickets.stock_context()
    settings, store = _open(queue, url)
    loop = WorkerLoop(store, new_record(queue, name), settings)
    if (failure := loop.run_alone(tickets.Ticket(job_id, fencing_token))) is not None:
        raise JobFailedError(failure)


@cache
def _open(queue: str, url: str | None) -> tuple[WorkerSettings, Store]:
    settings = WorkerSettings.load(queue=queue, redis_url=url)
    if "redis_url" not in settings.model_fields_set:  # the default is not where this ticket came from
        raise StartError("RQ's connection does not give the store's address. Set BAYWISE_REDIS_URL.")
    return settings, open_store(settings)
