"""What `baywise late`, `arrived` and the other commands for one event share: reading typed times, and sending."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from typing import Annotated

import typer

from baywise.v1.live_pb2 import Event, ReportEventsResponse
from baywise.v1.service_pb2 import ListBatchesRequest
from baywise.wire import limits
from baywise.wire.batch import read_calendar
from baywise.wire.faults import Fault, InvalidInputError
from baywise.wire.times import read_time
from baywise.yard import Calendar
from baywise_cli.connection import Connection
from baywise_cli.following import print_updates, show_stored, wait_for
from baywise_cli.options import BatchId, Json
from baywise_cli.output import out, warn
from baywise_cli.results import Detail
from baywise_client.client import Client
from baywise_client.words import plain

_DAY = timedelta(days=1)
_CLOCK = re.compile(r"([01]?\d|2[0-4]):([0-5]\d)(?::([0-5]\d))?", re.ASCII)
_DELAY = re.compile(r"\+(?=\d)(?:(\d{1,4})h)?(?:(\d{1,5})(?:m|min)?)?", re.ASCII)
_OPTIONS = {
    "time": "--at",
    "eta": "--eta",
    "preferred": "--preferred",
    "earliest_pickup": "--earliest",
    "latest_pickup": "--latest",
    "carrier": "--carrier",
    "reference": "--reference",
    "stack": "--to",
    "bay_id": "--bay",
    "block": "--block",
    "start": "--from",
    "end": "--until",
    "container_placed.stack": "--stack",
    "length_feet": "--length",
    "needs": "--needs",
    "bay_ids": "--bay",
    "at_bay_id": "--bay",
    "crane_id": "CRANE",
}

AssumePlanFollowed = Annotated[
    bool, typer.Option("--assume-plan-followed", help="Count the planned moves of past intervals as done.")
]


@dataclass(frozen=True)
class ReportOptions:
    """The options of every command that reports one event."""

    batch: BatchId
    connection: Connection
    at: Annotated[
        str | None,
        typer.Option(
            metavar="TIME",
            help="When it happened: 11:40, 2027-01-11T11:40, or +20m.",
            show_default="now; on another day, the batch's clock",
        ),
    ] = None
    assume_plan_followed: AssumePlanFollowed = False
    wait: Annotated[bool, typer.Option(help="Wait for the new plans, and say what changed.")] = True
    json: Json = False

    @contextmanager
    def connect(self) -> Iterator["EventReporter"]:
        with self.connection.client() as client:
            yield EventReporter(client, self)


class EventReporter:
    """Reads the times and container numbers that a person types for one batch, and sends the event made of them.

    `time` is when the event happened: the value of --at, or else `present`.
    """

    def __init__(self, client: Client, options: ReportOptions) -> None:
        self._client, self._options = client, options
        self._batch_id = client.result(options.batch, omit_plans=True).batch_id  # which "latest" may stand for
        self._batch = client.input(self._batch_id)
        self.calendar = read_calendar(self._batch.calendar)
        summaries = client.call(ListBatchesRequest(batch_ids=[self._batch_id])).batches
        clock = next((read_time(summary.clock) for summary in summaries if summary.HasField("clock")), None)
        self.time = present(self.calendar, clock, datetime.now(UTC))
        if options.at is not None:
            self.time = self.parse_time(options.at, "--at")

    @property
    def crane_ids(self) -> list[str]:
        return [crane.id for block in self._batch.blocks for crane in block.cranes]

    def parse_time(self, text: str, option: str) -> datetime:
        try:
            return read_moment(text, self.calendar, self.time)
        except ValueError as error:
            raise InvalidInputError([Fault(option, str(error))]) from None

    def eta(self, text: str, container_id: str) -> datetime:
        """People read "+20m" as twenty minutes late, so a delay counts from a slot that is still to come."""
        given = self.parse_time(text, "--eta")
        if not _DELAY.fullmatch(text.strip()):
            return given
        slots = (slot for plan in self._client.result(self._batch_id).plans for slot in plan.appointments)
        start = next((read_time(slot.start) for slot in slots if slot.container_id == container_id), self.time)
        return read_moment(text, self.calendar, max(start, self.time))

    def container(self, typed: str) -> str:
        """The batch's own spelling of a number that was typed in lower case, or with spaces and dashes."""
        known = [box.id for bay in self._batch.bays for stack in bay.stacks for box in stack.containers]
        alike = [name for name in known if _bare(name) == _bare(typed)]
        return alike[0] if len(alike) == 1 else typed

    def send(self, event: Event) -> None:
        """Reports the event and prints what follows. Faults name the user's options, not the fields of the request."""
        client, options, batch_id = self._client, self._options, self._batch_id
        try:
            response = client.report(batch_id, [event], assume_plan_followed=options.assume_plan_followed)
        except InvalidInputError as refusal:
            raise InvalidInputError(_plain_fault(fault, event) for fault in refusal.faults) from None
        for warning in response.warnings:
            warn(warning.replace(f"Event {event.event_id}", "The report"))
        if options.json:
            show_batch(client, batch_id, response, wait=options.wait, json=True)
            return
        recorded = f"Recorded at {self.calendar.clock(self.time)}."
        if not response.replanning_bay_ids:
            out.print(f"{recorded} No plan changes.")
        elif options.wait:
            print_updates(client, batch_id, response.resume_token)
        else:
            out.print(plain(f"{recorded} Being planned again: {', '.join(response.replanning_bay_ids)}."))


def show_batch(client: Client, batch_id: str, response: ReportEventsResponse, *, wait: bool, json: bool) -> None:
    result = wait_for(client, batch_id, response.resume_token) if wait else client.result(batch_id)
    show_stored(client, result, json=json, detail=Detail())


def present(calendar: Calendar, clock: datetime | None, now: datetime) -> datetime:
    """The time of an event that names none.

    Within a day of the calendar it is the wall clock, but never before the batch's `clock`. Otherwise another day is
    being replayed, and it is the batch's clock, or the calendar's start if there has been no event.
    """
    if calendar.start - _DAY <= now <= calendar.end + _DAY:
        return max(now, clock or now)
    return clock or calendar.start


def read_moment(text: str, calendar: Calendar, now: datetime) -> datetime:
    """A local time of day, a date and time, or a delay from now. Raises ValueError with the cause."""
    text = text.strip()
    if delay := _DELAY.fullmatch(text):
        return now + timedelta(hours=int(delay[1] or 0), minutes=int(delay[2] or 0))
    if clock := _CLOCK.fullmatch(text):
        since_midnight = timedelta(hours=int(clock[1]), minutes=int(clock[2]), seconds=int(clock[3] or 0))
        return _in_zone(_nearest_day(since_midnight, calendar, now), calendar)
    try:
        given = datetime.fromisoformat(text) if ":" in text else None
    except ValueError:
        given = None
    if given is None or not limits.FIRST_YEAR <= given.year <= limits.LAST_YEAR:
        raise ValueError(f'"{text}" is not a time such as 11:40, 2027-01-11T11:40 or +20m')
    return given if given.tzinfo else _in_zone(given, calendar)


def _nearest_day(since_midnight: timedelta, calendar: Calendar, now: datetime) -> datetime:
    """The day on which this time is in the calendar or closest to it; of several, the one closest to now."""
    first, last, local_now = (
        t.astimezone(calendar.zone).replace(tzinfo=None) for t in (calendar.start, calendar.end, now)
    )
    days = map(date.fromordinal, range(first.toordinal() - 1, last.toordinal() + 2))
    times = (datetime.combine(day, time()) + since_midnight for day in days)
    return min(times, key=lambda local: (max(first - local, local - last, timedelta(0)), abs(local - local_now)))


def _in_zone(local: datetime, calendar: Calendar) -> datetime:
    earlier, later = (local.replace(tzinfo=calendar.zone, fold=fold) for fold in (0, 1))
    if earlier.utcoffset() == later.utcoffset():
        return earlier.astimezone(UTC)
    if earlier.astimezone(UTC) > later.astimezone(UTC):
        raise ValueError(f"{local:%Y-%m-%d %H:%M} does not occur in {calendar.time_zone}: the clocks skip it")
    choices = " or ".join(choice.isoformat(timespec="minutes") for choice in (earlier, later))
    raise ValueError(f"{local:%H:%M} occurs twice that day in {calendar.time_zone}: write {choices}")


def option_of(fault: Fault) -> str:
    """The option or argument that filled the field at fault."""
    fields = re.sub(r"\[\d+\]", "", fault.path).split(".")
    return _OPTIONS.get(".".join(fields[-2:])) or _OPTIONS.get(fields[-1], "CONTAINER")


@contextmanager
def faults_by_option() -> Iterator[None]:
    """Lets the faults of a refused question name the user's options, not the fields of the request."""
    try:
        yield
    except InvalidInputError as refusal:
        raise InvalidInputError(Fault(option_of(fault), fault.message) for fault in refusal.faults) from None


def _plain_fault(fault: Fault, event: Event) -> Fault:
    return Fault(option_of(fault), fault.message.removesuffix(f' (event "{event.event_id}")'))


def _bare(name: str) -> str:
    return re.sub(r"[\s-]", "", name).upper()
