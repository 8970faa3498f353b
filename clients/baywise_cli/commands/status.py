"""`baywise status` and `baywise health`."""

from itertools import islice
from typing import Annotated

import typer

from baywise.v1 import service_pb2 as pb
from baywise.wire.jsonio import to_dict
from baywise.wire.labels import Labels
from baywise.wire.transport import QUEUE_HEALTH
from baywise_cli.connection import Connection
from baywise_cli.errors import CommandError
from baywise_cli.options import Json
from baywise_cli.output import note, out, print_json, warn
from baywise_cli.views import plans, service
from baywise_client.client import Client
from baywise_client.errors import NotFoundError
from baywise_client.words import count

_MOST_ROWS = 20
_BY_URGENCY = (pb.JOB_STATE_FAILED, pb.JOB_STATE_RUNNING, pb.JOB_STATE_QUEUED)


def status(
    connection: Connection,
    batch: Annotated[str | None, typer.Argument(metavar="BATCH", help="Show this batch's jobs.")] = None,
    every_row: Annotated[bool, typer.Option("--all", help=f"Do not stop at {_MOST_ROWS} batches or jobs.")] = False,
    json: Json = False,
) -> None:
    """Show workers, queues and batches, or one batch's jobs.

    Without a batch, it exits with 1 if the gateway takes no work, as when the store is full.
    """
    most = None if every_row else _MOST_ROWS
    with connection.client() as client:
        state = client.status()
        if batch is None:
            _show_service(client, state, connection.address, most, json)
        else:
            _show_batch(client, batch, most, json)
    if state.trouble:
        verdict = f"The gateway at {connection.address} takes no work. {state.trouble}"
        if batch is None:
            raise CommandError(verdict)
        warn(verdict)


def health(
    connection: Connection,
    liveness: Annotated[bool, typer.Option("--liveness", help="Ask only whether its process answers.")] = False,
    workers: Annotated[bool, typer.Option("--workers", help="Also fail if a queue has no worker at work.")] = False,
    json: Json = False,
) -> None:
    """Exit with 0 if the gateway can take work: a probe."""
    with connection.client() as client:
        answer = client.health("liveness" if liveness else "")
        unserved = [] if liveness or answer.status != answer.SERVING else _unserved_queues(client)
    if json:
        print_json(to_dict(answer) | ({"unserved_queues": unserved} if unserved else {}))
    if answer.status != answer.SERVING:
        raise CommandError(
            f"The gateway at {connection.address} takes no work: its store is away, full or failing, or it is "
            "stopping. `baywise status` or its log has the cause."
        )
    verdict = "is alive" if liveness else "is ready"
    if unserved:
        verdict = f"takes work, but no worker takes jobs from the {' or the '.join(unserved)} queue"
    if unserved and workers:
        raise CommandError(f"The gateway at {connection.address} {verdict}.")
    if not json:
        out.print(f"The gateway at {connection.address} {verdict}.")


def _unserved_queues(client: Client) -> list[str]:
    try:
        answers = {queue: client.health(name) for queue, name in QUEUE_HEALTH.items()}
    except NotFoundError:  # an older gateway
        return []
    return [queue for queue, answer in answers.items() if answer.status != answer.SERVING]


def _show_service(client: Client, state: pb.ServiceStatus, address: str, most: int | None, json: bool) -> None:
    batches = list(islice(client.batches(page_size=most or 0), most))
    if json:
        print_json(to_dict(state) | {"stored_batches": state.batches, "batches": list(map(to_dict, batches))})
        return
    contents = f"{count(len(state.workers), 'worker')}, {count(state.batches, 'batch', 'batches')}"
    out.print(f"Baywise {state.version} at {address}: {contents}.", style="bold")
    tables = service.queues_table(state.queues), service.workers_table(state.workers), service.batches_table(batches)
    for rows in tables:
        if rows.row_count:
            out.print()
            out.print(rows)
    if state.batches > len(batches):
        note(f"And {state.batches - len(batches):,} older: --all shows them.")
    for queue in state.queues:
        if not queue.workers:
            warn(f"The queue {queue.name} has no worker. Start one with `baywise worker --queue {queue.name}`.")
    if any(queue.suspended for queue in state.queues):
        warn("The workers are suspended, and start no jobs. `rq resume` lets them go on.")


def _show_batch(client: Client, batch_id: str, most: int | None, json: bool) -> None:
    result = client.result(batch_id, omit_plans=True)
    jobs = list(client.jobs(batch_id, page_size=1000))
    if json:
        print_json(to_dict(result) | {"jobs": list(map(to_dict, jobs))})
        return
    out.print(plans.headline(result.batch_id, result.state, result.totals))
    out.print(plans.totals_line(result.totals) + ".", end="\n\n")
    jobs.sort(key=lambda job: (*_BY_URGENCY, job.state).index(job.state))
    out.print(service.jobs_table(jobs[:most], Labels(result.labels)))
    if most and len(jobs) > most:
        note(f"And {count(len(jobs) - most, 'more job')}: --all shows them.")
    if result.totals.failed_bays:
        note(f"`baywise retry {result.batch_id}` tries the failed ones again.")
