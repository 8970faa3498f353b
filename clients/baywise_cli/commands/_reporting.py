"""What `baywise late`, `arrived` and the other commands for one event share: reading what is typed, and sending."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from typing import Annotated

import typer
from google.protobuf.timestamp_pb2 import Timestamp

from baywise.files.cells import read_container_number
from baywise.files.text import refusal
from baywise.v1.live_pb2 import EVENT_RESULT_REFUSED, Event, ReportEventsResponse
from baywise.v1.plan_pb2 import Appointment, CraneDay
from baywise.v1.service_pb2 import ListBatchesRequest
from baywise.v1.visit_pb2 import Visit
from baywise.v1.yard_pb2 import Bay
from baywise.wire import limits
from baywise.wire.batch import name_of, read_calendar, unprovable_bays
from baywise.wire.faults import Fault, InvalidInputError
from baywise.wire.labels import Labels
from baywise.wire.spelling import some
from baywise.wire.times import read_time
from baywise_cli.connection import Connection
from baywise_cli.following import print_outcome, show_stored, wait_for
from baywise_cli.options import BatchId, Json
from baywise_cli.output import MOST_ROWS, note, out, warn
from baywise_cli.results import Detail
from baywise_cli.typed_names import Spot, find_bays, find_container, read_bay, read_block, read_spot
from baywise_cli.typed_times import DELAY, present, read_moment
from baywise_client.client import Client
from baywise_client.words import count, plain

_COMMANDS = {
    "booked": "book",
    "rebooked": "rebook",
    "truck_eta": "late",
    "tick": "tick",
    "cancel": "no-show",
    "bay_added": "add-bay",
    "bay_snapshot": "event",
}
_ADVISED_EVENT = re.compile(
    r"(?:\b(?:[Ss]end|or) an? |\b(?=cancel it))"
    r"(booked|rebooked|truck_eta|tick|bay_snapshot|bay_added|cancel)(?: event| it)?\b"
)
_OPTIONS = {
    "time": "--at",
    "eta": "--eta",
    "preferred": "--preferred",
    "earliest_pickup": "--earliest",
    "latest_pickup": "--latest",
    "carrier": "--carrier",
    "reference": "--reference",
    "visit_id": "--visit",
    "group": "--group",
    "drop_off.id": "--brings",
    "cranes_changed.block": "BLOCK",
    "cranes": "CRANE",
    "stack": "--to",
    "tier": "--to",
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
    "destination_bay_id": "--bay",
    "retracted.event_id": "EVENT",
    "bay_added.id": "BAY",
    "position": "--position",
    "max_tiers": "--tiers",
}

AssumePlanFollowed = Annotated[
    bool, typer.Option("--assume-plan-followed", help="Count the planned moves of past intervals as done.")
]
AllowPartial = Annotated[
    bool,
    typer.Option("--allow-partial", help="Park what is not possible yet, until the report before it comes."),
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
            help="When it happened: 11:40, 1140, 2027-01-11T11:40, or +20m.",
            show_default="now; on another day, the batch's clock",
        ),
    ] = None
    assume_plan_followed: AssumePlanFollowed = False
    wait: Annotated[bool, typer.Option(help="Wait for the new plans, and say what changed.")] = True
    json: Json = False
    every_row: Annotated[bool, typer.Option("--all", help=f"Do not cut the changes at {MOST_ROWS} lines.")] = False

    @contextmanager
    def connect(self) -> Iterator["EventReporter"]:
        with self.connection.client() as client:
            yield EventReporter(client, self)


class EventReporter:
    """Reads the times, places and container numbers that a person types for one batch, and sends the events.

    `time` is when the event happened: the value of --at, or else `present`.
    """

    def __init__(self, client: Client, options: ReportOptions) -> None:
        self._client, self._options = client, options
        self._batch_id = client.result(options.batch, omit_plans=True).batch_id  # which "latest" may stand for
        self._batch = client.input(self._batch_id)
        self.calendar, self.labels = read_calendar(self._batch.calendar), Labels(self._batch.labels)
        self.client, self.batch_id = client, self._batch_id
        summaries = client.call(ListBatchesRequest(batch_ids=[self._batch_id])).batches
        clock = next((read_time(summary.clock) for summary in summaries if summary.HasField("clock")), None)
        self.time = present(self.calendar, clock, datetime.now(UTC))
        if options.at is not None:
            self.time = self.parse_time(options.at, "--at")

    @property
    def crane_ids(self) -> list[str]:
        return [day.crane_id for day in self.crane_days]

    @cached_property
    def crane_days(self) -> Sequence[CraneDay]:
        """With the cranes and zones as they are now."""
        return self._client.result(self._batch_id).cranes

    @property
    def unprovable_bays(self) -> set[str]:
        return unprovable_bays(self._batch)

    @cached_property
    def bays(self) -> list[Bay]:
        """As they stand after all events, with those that were added."""
        return [status.bay for status in self._client.bays(self._batch_id, page_size=1000)]

    def crane_of(self, bay_id: str) -> str:
        """The crane whose zone has this bay; empty if none has."""
        return next((day.crane_id for day in self.crane_days if any(bay.bay_id == bay_id for bay in day.bays)), "")

    def parse_time(self, text: str, option: str) -> datetime:
        try:
            return read_moment(text, self.calendar, self.time, is_end=option in ("--until", "--latest"))
        except ValueError as error:
            raise InvalidInputError([Fault(option, str(error))]) from None

    def eta(self, text: str, container_id: str) -> datetime:
        """People read "+20m" as twenty minutes late, so a delay counts from a slot that is still to come."""
        given = self.parse_time(text, "--eta")
        if not DELAY.fullmatch(text.strip()):
            return given
        return read_moment(text, self.calendar, max(read_time(self.slot_of(container_id).start), self.time))

    def container(self, typed: str) -> str:
        """The batch's own spelling of a number. An unknown one is kept, or written as an import would write it."""
        known = {*_container_ids(self._batch.bays), *(request.container_id for request in self._batch.appointments)}
        known.update(name for bay in self._batch.left_out_bays for name in bay.container_ids)
        if typed in known:
            return typed
        found = find_container(typed, known.union(_container_ids(self.bays)))
        return found or (read_container_number(typed) if self.labels else typed)

    def container_or_visit(self, typed: str) -> str:
        """As `container`, unless it is the id of an open visit."""
        return typed if self.visit(typed).visit_id == typed else self.container(typed)

    def truck(self, typed: str) -> str:
        """A container that stands for a truck, which was typed by one of its containers or by its visit's id."""
        names = [name_of(each.request) for each in self.visit(typed).requests]
        return names[0] if names and typed not in names else self.container(typed)

    def visit(self, name: str) -> Visit:
        """The open visit with this id, or the one that asks for this container. Empty if there is none."""
        with suppress(InvalidInputError):  # no id could be spelt so, and the report will say why
            return next(self._client.visits(self._batch_id, visit_ids=[name]), Visit())
        return Visit()

    def bay(self, typed: str, option: str = "--bay") -> str:
        """The id of a bay that was typed by its id or its label."""
        if any(bay.id == typed for bay in self._batch.bays):
            return typed
        planned, left_out = [bay.id for bay in self.bays], {bay.id: bay.cause for bay in self._batch.left_out_bays}
        known = dict.fromkeys([*planned, *left_out])
        if not self.labels and not find_bays(typed, known, self.labels):
            return typed  # for the gateway to refuse
        bay_id = read_bay(typed, known, self.labels, option)
        if bay_id not in planned:
            raise refusal(option, f"bay {self.labels.bay(bay_id)} was left out of the batch: {left_out[bay_id]}")
        return bay_id

    def block(self, typed: str) -> str:
        return read_block(typed, {bay.block for bay in self._batch.bays})

    def home(self, container_id: str) -> str | None:
        """The bay that holds a container, or else the one that held it at the start."""
        return next((bay.id for bay in (*self.bays, *self._batch.bays) if container_id in _container_ids([bay])), None)

    def spot(self, typed: str, bay_id: str | None, option: str) -> Spot:
        """A stack of this bay, or a whole position in any."""
        if typed in map(str, range(1, limits.MAX_STACKS + 1)) and not (bay_id and self.labels.covers(bay_id)):
            return Spot(bay_id or "", int(typed))  # the gateway says what is wrong with it
        return read_spot(typed, self.bays, bay_id, self.labels, option)

    def clock(self, stamp: Timestamp) -> str:
        """A local time, with its date unless that goes without saying."""
        return self.calendar.clock(read_time(stamp))

    def slot_of(self, container_id: str) -> Appointment:
        """A truck's present slot. Empty if it has none."""
        slots = (slot for plan in self._client.result(self._batch_id).plans for slot in plan.appointments)
        return next((slot for slot in slots if slot.container_id == container_id), Appointment())

    def send(
        self,
        *reported: Event,
        about: str | None = None,
        lands: tuple[str, Spot] | None = None,
        allow_partial: bool = False,
        summary: str = "",
    ) -> None:
        """Reports the events, all or none, and prints what follows.

        `about` is the bay whose stacks a refusal or a warning may name. `lands` is a container and where it was put.
        `summary` is printed in place of the usual acknowledgement.
        """
        client, options, batch_id = self._client, self._options, self._batch_id
        with self.faults_by_option(about or "", reported):
            response = client.report(
                batch_id, reported, assume_plan_followed=options.assume_plan_followed, allow_partial=allow_partial
            )
            if refused := [each.detail for each in response.outcomes if each.result == EVENT_RESULT_REFUSED]:
                raise InvalidInputError(Fault(*detail.split(": ", 1)) for detail in refused)
        for warning in response.warnings[: None if options.every_row else MOST_ROWS]:
            for event in reported:
                if warning.startswith(own := f"Event {event.event_id}"):
                    advice = f"`baywise undo {batch_id} {event.event_id}` takes it back"
                    warning = warning.replace(own, "The report").replace("retract it", advice)
            warn(with_commands(self.labels.reword(warning, about or "")))
        if len(response.warnings) > MOST_ROWS and not options.every_row:
            note(f"And {count(len(response.warnings) - MOST_ROWS, 'more warning')}.")
        landing = self._landing(*lands) if lands and self.labels.covers(lands[1].bay_id) else ""
        if options.json:
            show_batch(client, batch_id, response, wait=options.wait, json=True)
            return
        recorded = plain(f"Recorded at {self.calendar.clock(self.time)}{landing}.")
        opening = "" if summary else f"{recorded} "
        if summary:
            out.print(summary)
        if not response.replanning_bay_ids:
            out.print(f"{opening}No plan changes.")
        elif options.wait:
            if landing:
                out.print(recorded)
            print_outcome(client, batch_id, response.resume_token, every_row=options.every_row)
        else:
            names = some([self.labels.bay(name) for name in response.replanning_bay_ids])
            out.print(plain(f"{opening}Being planned again: {names}."))

    @contextmanager
    def faults_by_option(self, bay_id: str = "", reported: Sequence[Event] = ()) -> Iterator[None]:
        """Lets a refusal name the user's options and the terminal's labels, not the fields of the request."""
        try:
            yield
        except InvalidInputError as refused:
            faults = []
            for fault in refused.faults:
                message = fault.message
                for event in reported:
                    message = message.removesuffix(f' (event "{event.event_id}")')
                faults.append(Fault(option_of(fault), with_commands(self.labels.reword(message, bay_id))))
            raise InvalidInputError(dict.fromkeys(faults)) from None

    def _landing(self, container_id: str, spot: Spot) -> str:
        """Where the container lies now, for the answer. A report that is parked or late may have left it elsewhere."""
        bay_id, labels = spot.bay_id, self.labels
        (status,) = self._client.bays(self._batch_id, bay_ids=[bay_id])
        names = [box.id for stack in status.bay.stacks[spot.stack - 1 : spot.stack] for box in stack.containers]
        if container_id not in names:
            return f": {container_id} to stack {labels.stack(bay_id, spot.stack)} of bay {labels.bay(bay_id)}"
        tier = names.index(container_id) + 1
        position = labels.position(bay_id, spot.stack, tier)
        if spot.tier not in (0, tier):
            given = labels.position(bay_id, spot.stack, spot.tier)
            warn(f"The top of that stack was {position}, not {given}. Has a move not been reported?")
        return f": {container_id} is at {position}"


def _container_ids(bays: Iterable[Bay]) -> Iterator[str]:
    return (box.id for bay in bays for stack in bay.stacks for box in stack.containers)


def show_batch(client: Client, batch_id: str, response: ReportEventsResponse, *, wait: bool, json: bool) -> None:
    result = wait_for(client, batch_id, response.resume_token) if wait else client.result(batch_id)
    show_stored(client, result, json=json, detail=Detail())


def with_commands(message: str) -> str:
    """The gateway's advice names events. This names the commands that send them."""
    message = re.sub(r"\bset (allow_partial|change_carrier)\b", lambda m: f"add --{m[1].replace('_', '-')}", message)
    return _ADVISED_EVENT.sub(lambda found: f"{found[0]} (`baywise {_COMMANDS[found[1]]}`)", message)


def option_of(fault: Fault) -> str:
    """The option or argument that filled the field at fault."""
    fields = re.sub(r"\[\d+\]", "", fault.path).split(".")
    other = fault.path.partition(".bay_added.")[2] or "CONTAINER"  # a new bay's other fields come from its file
    return _OPTIONS.get(".".join(fields[-2:])) or _OPTIONS.get(fields[-1], other)
