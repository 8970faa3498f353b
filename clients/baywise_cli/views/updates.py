"""A watch's updates in words."""

from collections import Counter
from collections.abc import Callable, Sequence

from rich.text import Text

from baywise.v1 import plan_pb2
from baywise.v1 import service_pb2 as pb
from baywise.v1.live_pb2 import BayProgress
from baywise.wire.labels import NO_LABELS, Labels
from baywise_cli.views.plans import headline, plan_line, totals_line
from baywise_client.history import describe_event
from baywise_client.words import LocalTime, count, describe_changes, describe_move, plain


def failure_line(job: pb.Job, labels: Labels = NO_LABELS) -> Text:
    subject = f"Bay {plain(labels.bay(job.bay_id))} failed after {count(job.attempts, 'attempt')}"
    return Text.assemble((subject, "bold red"), f": {plain(job.error)}")


def summary_line(updates: Sequence[pb.WatchBatchResponse]) -> Text:
    """What some updates come to."""
    plans = {update.plan.bay_id: update.plan for update in updates if update.plan.final}
    changes = [change for update in updates if update.plan.final for change in update.plan.changes]
    kinds = Counter(change.kind for change in changes)
    done = [move for update in updates for move in update.progress.done]
    figures = [
        (len(plans), "bay", "planned again"),
        (sum(update.job.state == pb.JOB_STATE_FAILED for update in updates), "bay", "failed"),
        (kinds[plan_pb2.CHANGE_KIND_SLOT_MOVED], "slot", "moved"),
        (kinds[plan_pb2.CHANGE_KIND_SLOT_ADDED], "slot", "given"),
        (kinds[plan_pb2.CHANGE_KIND_SLOT_DROPPED], "slot", "dropped"),
        (sum(not move.assumed for move in done), "move", "done"),
        (sum(move.assumed for move in done), "move", "assumed done"),
    ]
    told = ", ".join(f"{count(number, thing)} {what}" for number, thing, what in figures if number)
    broken = sum(change.broken_promise for change in changes)
    promises = (f"{count(broken, 'promise')} broken.", "bold red") if broken else "No promise is broken."
    return Text.assemble((f"{told}. " if told else "", "bold"), promises)


def urgency(update: pb.WatchBatchResponse) -> int:
    """A sort key: failures, broken promises, other changes of slots, other plans, and last what was merely done."""
    changes = update.plan.changes
    ranks = (
        update.HasField("job"),
        any(change.broken_promise for change in changes),
        any(not change.HasField("move") for change in changes),
        update.HasField("plan"),
        True,
    )
    return ranks.index(True)


class UpdateFormatter:
    """Turns the updates of a watch into lines: final plans, what events changed, and failures.

    The totals are given when the batch first settles, and when it is cancelled.
    """

    def __init__(
        self,
        time_zone: str,
        *,
        drafts: bool = False,
        settled_before: bool = False,
        has_crane: Callable[[str], bool] = lambda bay_id: False,
        labels: Labels = NO_LABELS,
    ) -> None:
        self._has_crane, self._labels = has_crane, labels
        self._time_zone, self._drafts, self._settled_before = time_zone, drafts, settled_before

    def lines(self, update: pb.WatchBatchResponse) -> list[Text]:
        match update.WhichOneof("update"):
            case "plan" if update.plan.final:
                return self._final_plan(update.plan)
            case "plan" if self._drafts:
                return [plan_line(update.plan, self._labels)]
            case "job":
                return self._job(update.job)
            case "progress":
                return self._progress(update.progress)
            case "settled":
                return self._settled(update.settled)
        return []

    def _final_plan(self, plan: plan_pb2.BayPlan) -> list[Text]:
        has_crane = plan.status != plan_pb2.PLAN_STATUS_OPTIMAL and self._has_crane(plan.bay_id)
        lines = [plan_line(plan, self._labels, has_crane=has_crane)]
        for sentence in describe_changes(plan, self._time_zone, self._labels):
            lines.append(Text(f"  {sentence}", "" if sentence.startswith(" ") else "cyan"))
            lines[-1].highlight_words(["breaks a promise"], "bold red")
        if not plan.changes:
            for decline in plan.declined:
                why = self._labels.reword(decline.detail, plan.bay_id)
                lines.append(Text(plain(f"  {decline.container_id} is declined. {why}"), "magenta"))
        return lines

    def _job(self, job: pb.Job) -> list[Text]:
        if job.state == pb.JOB_STATE_FAILED:
            return [failure_line(job, self._labels)]
        if job.state == pb.JOB_STATE_QUEUED and job.error:
            return [Text(plain(f"Bay {self._labels.bay(job.bay_id)} will be tried again: {job.error}"), "yellow")]
        return []

    def _progress(self, progress: BayProgress) -> list[Text]:
        unexplained = () if progress.replanning else progress.events  # a re-plan names its own causes
        told = (describe_event(event, LocalTime(self._time_zone).clock) for event in unexplained)
        news = [plain(self._labels.reword(words, progress.bay_id)) for words in told]
        news += [f"the truck for {plain(name)} is here" for name in progress.arrived_container_ids]
        for move in progress.done:
            news.append(f"{'assumed ' * move.assumed}done: {describe_move(move, self._labels, progress.bay_id)}")
        opening = f"{LocalTime(self._time_zone).clock(progress.clock)} Bay {plain(self._labels.bay(progress.bay_id))}"
        return [Text(f"{opening}, {item}.", "dim") for item in news]

    def _settled(self, batch: pb.BatchSummary) -> list[Text]:
        told, self._settled_before = self._settled_before, True
        if successor := batch.continued_by_batch_id:
            return [Text(f"Batch {successor} has taken over from batch {batch.batch_id}.", "bold")]
        if told and batch.state != plan_pb2.BATCH_STATE_CANCELLED:
            return []
        return [headline(batch.batch_id, batch.state, batch.totals), Text(totals_line(batch.totals) + ".")]
