"""What `baywise tell` and `baywise export` share: the plans that they are given, and what `--since` means."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, NamedTuple

import typer

from baywise.files.earlier_list import plain_name, read_earlier_list
from baywise.files.exporter import check_result
from baywise.files.messages import read_message
from baywise.files.text import refusal
from baywise.usecases.notices import EARLIER_BATCHES, Bookings, Notice, chained
from baywise.v1 import yard_pb2
from baywise.v1.plan_pb2 import BatchResult
from baywise.wire.batch import read_calendar
from baywise.wire.times import read_time, write_time
from baywise.yard import Calendar
from baywise_cli.connection import Connection
from baywise_cli.following import wait_for
from baywise_cli.output import warn
from baywise_cli.source import names_file
from baywise_cli.typed_times import read_moment
from baywise_client import Client, NotFoundError

PlansArgument = Annotated[
    str,
    typer.Argument(
        metavar="BATCH|FILE",
        help='The id of a batch or "latest"; or a result as --json prints it ("-" is standard input).',
    ),
]
Since = Annotated[
    str | None,
    typer.Option(
        metavar="TIME|FILE",
        help="Changes from this time on (11:40, 2027-01-11T11:40), or since the export in this folder or file.",
        show_default="the first promises",
    ),
]

_LIKE_A_TIME = re.compile(r"\d[\d\s:./+TZAPMapm-]*")


class Changes(NamedTuple):
    notices: list[Notice]
    since: str  # in words


@dataclass(frozen=True)
class Plans:
    """A result with its requests. The batch is empty if a result file is all that is known."""

    result: BatchResult
    batch: yard_pb2.Batch
    bookings: Bookings

    @classmethod
    def read(cls, source: str, connection: Connection, *, wait: bool, batch: yard_pb2.Batch | None = None) -> "Plans":
        """`source` names a gateway's batch or a result file. `batch` is the one of that file."""
        earlier = None
        if names_file(source):
            result, batch = read_message(source, BatchResult), batch or yard_pb2.Batch()
        else:
            with connection.client() as client:
                result = wait_for(client, source) if wait else client.result(source)
                batch, earlier = client.input(result.batch_id), _earlier_bookings(client, result.continues_batch_id)
        check_result(result)
        return cls(result, batch, Bookings(result.plans, result.declined, batch.appointments, earlier))

    def changes(self, since: str | None) -> Changes:
        """The notices for the value of `--since`."""
        if since is None:
            return Changes(self.bookings.since(), "the first promises")
        if not Path(since).exists() and (_LIKE_A_TIME.fullmatch(since) or not names_file(since)):
            return self._since_time(since)
        return self._since_export(Path(since))

    def _since_time(self, text: str) -> Changes:
        calendar = self._calendar()
        times = [read_time(entry.time) for plan in self.result.plans for entry in plan.slot_history]
        try:
            if text.strip().startswith("+"):
                raise ValueError("takes a time that has passed, such as 11:40")
            time = read_moment(text, calendar, max([calendar.start, *times]))
        except ValueError as error:
            cause = str(error).replace(" or +20m", ", nor the folder or truck list of an earlier export")
            raise refusal("--since", cause) from None
        return Changes(self.bookings.since(time), calendar.clock(time))

    def _since_export(self, path: Path) -> Changes:
        earlier, bookings = (
            read_earlier_list(path, (days := self._calendar()).start.astimezone(days.zone)),
            self.bookings,
        )
        names = {plain_name(name): name for name in (*bookings.slots, *bookings.declines, *bookings.history)}
        if earlier.rows and not earlier.rows.keys() & names.keys():
            raise refusal(str(earlier.path), "has none of this batch's containers; is it the list of another day?")
        rows = {names.get(name, name): row for name, row in earlier.rows.items()}
        notices = bookings.against(rows, complete=len(self.result.plans) >= self.result.totals.bays)
        if earlier.carrier is not None:
            warn(f"{earlier.path} has only the trucks of {earlier.carrier}, so no other carrier's changes are listed.")
            notices = [notice for notice in notices if earlier.is_for(notice.carrier)]
        return Changes(notices, str(earlier.path))

    def _calendar(self) -> Calendar:
        """A result file has none, so its slots stand for the day."""
        if self.batch.HasField("calendar"):
            return read_calendar(self.batch.calendar)
        starts = [read_time(slot.start) for slot in self.bookings.slots.values()] or [datetime.now(UTC)]
        hours = int((max(starts) - min(starts)).total_seconds() // 3600) + 1
        start, zone = write_time(min(starts)), self.result.time_zone
        return read_calendar(yard_pb2.Calendar(start=start, windows=hours, time_zone=zone))


def _earlier_bookings(client: Client, batch_id: str) -> Bookings | None:
    """Those of a continued batch and of the ones before it, as far as they are stored."""
    found: list[tuple[BatchResult, yard_pb2.Batch]] = []
    with suppress(NotFoundError):
        while batch_id and len(found) < EARLIER_BATCHES:
            found.append((client.result(batch_id), client.input(batch_id)))
            batch_id = found[-1][0].continues_batch_id
    return chained(found)
