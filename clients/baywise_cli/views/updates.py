"""A watch's updates in words."""

from collections.abc import Callable

from rich.text import Text

from baywise.v1 import plan_pb2
from baywise.v1 import service_pb2 as pb
from baywise.v1.live_pb2 import BayProgress
from baywise_cli.views.plans import headline, plan_line, totals_line
from baywise_client.words import LocalTime, count, describe_changes, describe_move, plain


def failure_line(job: pb.Job) -> Text:
    subject = f"Bay {plain(job.bay_id)} failed after {count(job.attempts, 'attempt')}"
    return Text.assemble((subject, "bold red"), f": {plain(job.error)}")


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
    ) -> None:
        self._has_crane = has_crane
        self._time_zone, self._drafts, self._settled_before = time_zone, drafts, settled_before

    def lines(self, update: pb.WatchBatchResponse) -> list[Text]:
        match update.WhichOneof("update"):
            case "plan" if update.plan.final:
                return self._final_plan(update.plan)
            case "plan" if self._drafts:
                return [plan_line(update.plan)]
            case "job":
                return self._job(update.job)
            case "progress":
                return self._progress(update.progress)
            case "settled":
                return self._settled(update.settled)
        return []

    def _final_plan(self, plan: plan_pb2.BayPlan) -> list[Text]:
        has_crane = plan.status != plan_pb2.PLAN_STATUS_OPTIMAL and self._has_crane(plan.bay_id)
        lines = [plan_line(plan, has_crane=has_crane)]
        for sentence in describe_changes(plan, self._time_zone):
            lines.append(Text(f"  {sentence}", "" if sentence.startswith(" ") else "cyan"))
            lines[-1].highlight_words(["breaks a promise"], "bold red")
        if not plan.changes:
            lines += [Text(plain(f"  {no.container_id} is declined. {no.detail}"), "magenta") for no in plan.declined]
        return lines

    def _job(self, job: pb.Job) -> list[Text]:
        if job.state == pb.JOB_STATE_FAILED:
            return [failure_line(job)]
        if job.state == pb.JOB_STATE_QUEUED and job.error:
            return [Text(plain(f"Bay {job.bay_id} will be tried again: {job.error}"), "yellow")]
        return []

    def _progress(self, progress: BayProgress) -> list[Text]:
        news = [f"the truck for {plain(name)} is here" for name in progress.arrived_container_ids]
        news += [f"{'assumed done' if move.assumed else 'done'}: {describe_move(move)}" for move in progress.done]
        opening = f"{LocalTime(self._time_zone).clock(progress.clock)} Bay {plain(progress.bay_id)}"
        return [Text(f"{opening}, {item}.", "dim") for item in news]

    def _settled(self, batch: pb.BatchSummary) -> list[Text]:
        told, self._settled_before = self._settled_before, True
        if told and batch.state != plan_pb2.BATCH_STATE_CANCELLED:
            return []
        return [headline(batch.batch_id, batch.state, batch.totals), Text(totals_line(batch.totals) + ".")]
