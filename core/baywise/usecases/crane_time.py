"""The time budget of a crane, from the stored bays of its zone."""

from collections.abc import Collection, Iterator, Sequence
from datetime import datetime

from baywise.cranes.time_budget import TimeBudget
from baywise.live.appointments import shown
from baywise.live.facts import BlockFacts
from baywise.live.state import BayState
from baywise.v1 import plan_pb2
from baywise.wire.live_state import BayRecord, load_state
from baywise.wire.times import read_time
from baywise.yard import Request, Zone

_LIFTS_FROM_A_GROUP = 1.5  # the cheapest of several containers is seldom buried deep


class ZoneTime:
    """What the crane of a bay has promised. `block` has the bays of its block, of which `zone` names some."""

    def __init__(
        self,
        state: BayState,
        zone: Zone,
        block: Sequence[BayRecord],
        facts: BlockFacts,
        clock: datetime | None,
        without: Collection[str] = (),
    ) -> None:
        """The trucks for the containers in `without` are left out."""
        calendar = state.calendar
        now = calendar.interval_at(clock) if clock else 0
        self.budget = TimeBudget(calendar, state.first.crane, state.bay, zone.positions.values(), state.closed, now)
        self.crane_id = zone.crane_id
        self.unplanned = 0  # trucks that are counted in a slot which their plans may yet change
        for work in facts.work:
            self.budget.add_work(work, len(zone.positions) / len(block))
        for record in (record for record in block if record.part.bays[0].id in zone.positions):
            for name, bay_id, time, seconds in (*self._planned(record), *self._not_yet_planned(record)):
                if name not in without:
                    self.budget.add(bay_id, calendar.interval_at(time), seconds)

    def work_for(self, request: Request, home: BayState) -> tuple[str, float]:
        """The bay in which a request's lifts are made, if that is known, and their seconds as the yard stands."""
        if request.is_hosted:
            return "", self.budget.lift * (_LIFTS_FROM_A_GROUP if request.group else 1)
        position = home.bay.find(request.container_id)
        lifts = len(home.bay.stacks[position.stack].containers) - position.tier if position else 1
        return home.bay.id, lifts * self.budget.lift

    def _planned(self, record: BayRecord) -> Iterator[tuple[str, str, datetime, float]]:
        """Each slot that is still to be served, with the seconds of its pickup and of the digging before it."""
        plan, seconds, digging = record.plan or plan_pb2.BayPlan(), {}, 0.0
        for move in plan.moves:
            digging += move.crane_seconds
            if move.kind == plan_pb2.MOVE_KIND_PICKUP:
                seconds[move.container_id], digging = digging, 0.0
        served = {move.container_id for move in plan.done if move.kind == plan_pb2.MOVE_KIND_PICKUP} - seconds.keys()
        for slot in (slot for slot in plan.appointments if slot.drop_off or slot.container_id not in served):
            bay_id, lifts = (
                "" if slot.drop_off or slot.group else plan.bay_id,
                1 if slot.drop_off else _LIFTS_FROM_A_GROUP,
            )
            yield (
                slot.container_id,
                bay_id,
                read_time(slot.start),
                seconds.get(slot.container_id, lifts * self.budget.lift),
            )

    def _not_yet_planned(self, record: BayRecord) -> Iterator[tuple[str, str, datetime, float]]:
        if not record.state or (record.plan and record.plan.final):
            return
        answers = shown(state := load_state(record))
        for name, visit in state.facts.visits.items():
            booking, answer = visit.booking(name), answers.get(name)
            assert booking is not None
            room = booking.room if answer is None else None
            if visit.wishes and not (answer and visit.wishes[-1].event_id in (answer.granted, answer.denied)):
                room = visit.wishes[-1].room
            if time := (room and room.aim) or (answer is None and booking.request.promised_start):
                self.unplanned += 1
                bay_id, seconds = self.work_for(booking.request, state)
                yield name, bay_id, time, seconds
