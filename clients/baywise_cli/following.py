"""Follows a batch on the gateway, as a progress bar or in words."""

from collections.abc import Callable, Iterator
from functools import cache

import typer
from rich.text import Text

from baywise.v1 import service_pb2 as pb
from baywise.v1.plan_pb2 import BATCH_STATE_QUEUED, BATCH_STATE_RUNNING, CHANGE_KIND_SLOT_ADDED, BatchResult, BayPlan
from baywise.wire.batch import read_zones
from baywise.wire.labels import Labels
from baywise_cli.errors import FAILED
from baywise_cli.output import LONG, MOST_ROWS, err, note, out, warn
from baywise_cli.progress import BayProgress
from baywise_cli.results import Detail, show_result
from baywise_cli.views.plans import headline
from baywise_cli.views.updates import UpdateFormatter, failure_line, summary_line, urgency
from baywise_client.client import Client
from baywise_client.errors import GatewayError
from baywise_client.words import count, describe_changes, plain


def wait_for(client: Client, batch_id: str, resume_token: str = "") -> BatchResult:
    """The result, once the batch has settled."""
    for _ in _with_progress(client, client.result(batch_id, omit_plans=True), resume_token, False, _silent):
        pass
    return client.result(batch_id)


def print_updates(
    client: Client, batch_id: str, resume_token: str = "", *, follow: bool = False, drafts: bool = False
) -> None:
    """Prints what changes until the batch has settled, or with `follow` for as long as it or a successor lives."""
    while batch_id:
        batch_id, resume_token = _print_own_updates(client, batch_id, resume_token, follow, drafts), ""


def _print_own_updates(client: Client, batch_id: str, resume_token: str, follow: bool, drafts: bool) -> str:
    """Returns the batch to follow next, if there is one."""
    start = client.result(batch_id, omit_plans=True)
    formatter = _formatter(client, start, drafts=drafts, settled_before=bool(resume_token))
    if start.totals.bays > LONG and not resume_token:
        out.print(headline(start.batch_id, start.state, start.totals))
    waiting = False
    for update in _with_progress(client, start, resume_token, follow, formatter.lines):
        if follow and update.settled.continued_by_batch_id:
            return update.settled.continued_by_batch_id
        if follow and update.HasField("settled") and not waiting:
            waiting = True
            note("Waiting for events. Ctrl-C ends the watch.")
    return ""


def print_take_over(client: Client, batch_id: str) -> None:
    """Waits for the plans of a batch that continues another, and prints the slots that have changed."""
    start = client.result(batch_id, omit_plans=True)
    note("Waiting for its plans. It goes on if you stop waiting.")
    # From the first update on, since a re-plan may follow at once and lists only its own changes.
    updates = [update for update in _with_progress(client, start, f"{batch_id}.0", False, _silent) if update.plan.final]
    result = client.result(batch_id)
    out.print(summary_line(updates))
    lines = []
    for plan in (update.plan for update in sorted(updates, key=urgency)):
        slots = [change for change in plan.changes if not change.HasField("move")]
        told = BayPlan(bay_id=plan.bay_id, changes=slots, appointments=plan.appointments, declined=plan.declined)
        for change in (change for change in told.changes if change.kind == CHANGE_KIND_SLOT_ADDED):
            change.cause = "the new slots"
        bay = plain(Labels(start.labels).bay(plan.bay_id))
        sentences = describe_changes(told, start.time_zone, Labels(start.labels))
        lines += [line if line.startswith(" ") else f"Bay {bay}: {line}" for line in sentences]
    for line in lines[:MOST_ROWS]:
        out.print(Text(line))
    if rest := len(lines[MOST_ROWS:]):
        out.print(f"And {count(rest, 'more line')}. `baywise watch {batch_id}` lists them all.", style="dim")
    out.print(headline(batch_id, result.state, result.totals))
    if result.totals.declined:
        out.print(f"{count(result.totals.declined, 'request')} declined: `baywise result {batch_id}` says why.")
    _exit_if_failed(client, result)


def print_outcome(client: Client, batch_id: str, resume_token: str, *, every_row: bool = False) -> None:
    """Waits for the re-plans after a report, and prints what changed. Long news starts with a summary, and is cut."""
    start = client.result(batch_id, omit_plans=True)
    formatter = _formatter(client, start, drafts=False, settled_before=True)
    news = [(update, formatter.lines(update)) for update in _with_progress(client, start, resume_token, False, _silent)]
    if sum(len(lines) for _, lines in news) > LONG:
        out.print(summary_line([update for update, _ in news]))
        news.sort(key=lambda pair: urgency(pair[0]))
    lines = [line for _, own in news for line in own]
    shown = lines if every_row else lines[:MOST_ROWS]
    if shown:
        out.print(Text("\n").join(shown))
    if rest := len(lines) - len(shown):
        advice = f"`baywise tell {start.batch_id}` lists whom to tell, and `baywise watch {start.batch_id}` each bay."
        out.print(f"And {count(rest, 'more line')}. {advice}", style="dim")


def _silent(update: pb.WatchBatchResponse) -> list[Text]:
    return []


def _formatter(client: Client, start: BatchResult, *, drafts: bool, settled_before: bool) -> UpdateFormatter:
    @cache  # the batch may be large, and only a plan without a proof needs it
    def crane_bays() -> set[str]:
        return {bay_id for zone in read_zones(client.input(start.batch_id)) for bay_id in zone.positions}

    return UpdateFormatter(
        start.time_zone,
        drafts=drafts,
        settled_before=settled_before,
        has_crane=lambda bay: bay in crane_bays(),
        labels=Labels(start.labels),
    )


def warn_lost(error: GatewayError) -> None:
    warn(f"{error if error.reason else 'The connection to the gateway is lost.'} Trying again.")


def show_stored(client: Client, result: BatchResult, *, json: bool, detail: Detail) -> None:
    """Prints a result from the gateway. If bays have failed, prints their errors and exits with code 1."""
    batch_id, layouts, labels = result.batch_id, {}, Labels(result.labels)
    if not json and result.plans and (detail.bay or result.totals.bays == 1):
        # Stacks and plan are read together: an event may have come since the result was read.
        detail = detail.among([plan.bay_id for plan in result.plans], labels)
        current = {status.bay.id: status for status in client.bays(batch_id, bay_ids=detail.bay or ())}
        layouts = {name: status.bay for name, status in current.items()}
        for plan in (plan for plan in result.plans if plan.bay_id in current):
            plan.CopyFrom(current[plan.bay_id].plan)
    show_result(result, json=json, detail=detail, layout=layouts.get, calendar=lambda: client.input(batch_id).calendar)
    if successor := result.continued_by_batch_id:
        note(f"Batch {successor} has taken over: see `baywise result {successor}`.")
    _exit_if_failed(client, result)


def _exit_if_failed(client: Client, result: BatchResult) -> None:
    batch_id, labels = result.batch_id, Labels(result.labels)
    if result.totals.failed_bays:
        for job in client.jobs(batch_id, state=pb.JOB_STATE_FAILED):
            err.print(failure_line(job, labels))
        note(f"`baywise retry {batch_id}` tries again.")
        raise typer.Exit(FAILED)


def _with_progress(
    client: Client,
    start: BatchResult,
    token: str,
    follow: bool,
    describe: Callable[[pb.WatchBatchResponse], list[Text]],
) -> Iterator[pb.WatchBatchResponse]:
    if start.state in (BATCH_STATE_QUEUED, BATCH_STATE_RUNNING):
        state = client.status()
        if state.trouble:
            warn(state.trouble)
        for queue in state.queues:
            if queue.queued and not queue.workers:
                note(f"Waiting for a worker: the queue {queue.name} has none yet.")
    with BayProgress(start.totals.bays) as progress:
        if token:  # a watch from the middle does not see the bays that were planned before
            progress.stop()
        for update in client.watch(start.batch_id, follow=follow, resume_token=token, on_lost=warn_lost):
            if update.reset:
                warn("The watch cannot go on where it was, as after a restore of the store. The current plans follow.")
            if update.HasField("plan"):
                progress.add(update.plan)
            elif update.job.state == pb.JOB_STATE_FAILED:
                progress.mark(update.job.bay_id, finished=True)
            elif update.HasField("settled"):
                progress.stop()
            if lines := describe(update):
                with progress.paused():
                    out.print(Text("\n").join(lines))
            yield update
