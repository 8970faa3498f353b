"""What is settled about an event when it is stored, from the yard and the plans as they are at that moment.

A hosted request gets its host, and a booking its share of the crane's time. Calls are stored one at a time, so of two
callers who want the crane's last place, only one gets it. The log keeps the outcome, and the fold needs no plan.
"""

from collections.abc import Sequence
from dataclasses import replace
from zlib import crc32

from baywise.live import events
from baywise.live.day import Day
from baywise.live.events import UntrueEventError
from baywise.live.facts import BEGINNING, block_key, group_key, unit_key, visit_key
from baywise.live.requests import wished_intervals
from baywise.live.state import BayState
from baywise.usecases.archive import Reader
from baywise.usecases.crane_time import ZoneTime
from baywise.v1 import yard_pb2 as pb
from baywise.wire.batch import zones_among
from baywise.wire.blocks import change_cranes
from baywise.wire.live_state import BayRecord, read_facts
from baywise.wire.validation.cranes import block_objection, crane_settings_faults, zone_faults
from baywise.yard import Request, Zone
from baywise.yard.ground import Plot, open_stacks


class BookingDesk:
    """For one try of one call. `frame` has the batch's settings."""

    def __init__(self, day: Day, reader: Reader, frame: pb.Batch) -> None:
        self._day, self._reader, self._frame = day, reader, frame
        self._with_cranes = [block.id for block in frame.blocks if block.cranes]
        self._times: dict[str, ZoneTime] = {}  # by crane

    def settled(self, event: events.Event) -> events.Event:
        """The event for the log. Raises if the batch has no place for it."""
        if isinstance(event, events.TruckArrived) and event.bookings:
            return replace(event, bookings=tuple(self._hosted(each, must_fit=False) for each in event.bookings))
        if isinstance(event, events.Booked):
            return self._timed(self._hosted(event, must_fit=True))
        if isinstance(event, events.BlockEvent) and event.block not in self._with_cranes:
            raise UntrueEventError("block", f"this batch has no block {event.block} with a crane")
        if isinstance(event, events.CranesChanged):
            self._check_zones(event)
        return event

    def host_for(self, request: Request, *, must_fit: bool = False) -> str:
        """A bay for a hosted request, or "" for a group that has no free container yet. The fold then chooses."""
        if request.group:
            return self._host_in_group(request.group)
        if cause := block_objection(request.block, self._with_cranes):
            raise UntrueEventError("block", cause)
        block = request.block or self._with_cranes[0]
        bays = {record.part.bays[0].id: record for record in self._bays_of(block)}
        zones = [list(zone.positions) for zone in self._zones(block)]
        turn = crc32(request.container_id.encode()) % max(len(zones), 1)  # the cranes share the drop-offs
        for zone in (*zones[turn:], *zones[:turn]):
            layouts = (read_facts(bays[bay_id]).bay for bay_id in zone)
            fitting = (bay for bay in layouts if bay.stacks and request.drop_off)
            if any(
                not must_fit or [*open_stacks(Plot(bay), [], request.drop_off)] for bay in fitting if request.drop_off
            ):
                return next(bay_id for bay_id in zone if read_facts(bays[bay_id]).bay.stacks)
        raise UntrueEventError("block", f"block {block} has no room for {request.container_id}")

    def host_for_offer(self, request: Request) -> str:
        """The host that a request has, or would get. Raises if it could not be booked."""
        name, day = request.container_id, self._day
        if (visit := day.bays.visit_for(name)) and visit.id == request.visit and (home := day.bays.home(name)):
            return home.bay.id
        event = events.Booked(
            "offer", day.clock or BEGINNING, name, request, host=self.host_for(request, must_fit=True)
        )
        if (verdict := day.log.trial(event, event.time)).detail:
            raise UntrueEventError(verdict.field, verdict.detail)
        return event.host

    def time_of(self, home: BayState, without: Sequence[str] = ()) -> ZoneTime:
        """That of the crane which serves a bay."""
        block, facts = home.bay.block, self._day.log.fact(block_key(home.bay.block)).block
        zone = next(zone for zone in self._zones(block) if home.bay.id in zone.positions)
        if zone.crane_id not in self._times:
            self._times[zone.crane_id] = ZoneTime(home, zone, self._bays_of(block), facts, self._day.clock, without)
        return self._times[zone.crane_id]

    def _hosted(self, event: events.Booked, *, must_fit: bool) -> events.Booked:
        if not event.request.is_hosted:
            return event
        if event.request.drop_off and self._day.bays.visit_for(event.container_id):
            must_fit = False  # it has its claim on the room already
        return replace(event, host=self.host_for(event.request, must_fit=must_fit))

    def _timed(self, event: events.Booked) -> events.Booked:
        """A slot that was promised outside is kept, whether or not the crane has time."""
        request, calendar = event.request, self._day.calendar
        home = self._day.bays.home(event.container_id) or self._day.bays.find(event.host)
        if home is None or not home.first.has_crane or request.promised_start:
            return event
        time = self.time_of(home, [event.container_id] * isinstance(event, events.Rebooked))
        allowed = calendar.within(request.earliest, request.latest)
        if isinstance(event, events.Rebooked) and self._day.bays.visit_for(event.container_id):
            allowed = wished_intervals(calendar, request)
        first = calendar.interval_at(max(self._day.clock or event.time, event.time))
        intervals = [k for k in calendar.open_intervals(home.first.closed) if k >= first and k in allowed]
        room = time.budget.admit(*time.work_for(request, home), intervals, request.preferred, time.unplanned)
        time.unplanned += len(intervals) > 1
        return replace(event, room=room)

    def _host_in_group(self, group: str) -> str:
        facts = self._day.log.fact(group_key(group)).group
        names = [*facts.members, *facts.requests]
        self._reader.prefetch(names, ())
        units = [unit for name in names if (unit := self._day.log.fact(unit_key(name)).unit)]
        self._reader.read([visit_key(unit.visit_id) for unit in units if unit.visit_id])
        visit_for, fact = self._day.bays.visit_for, self._day.log.fact
        unasked = (fact(unit_key(name)).unit for name in facts.members if not visit_for(name))
        free = [unit.bay_id for unit in unasked if unit and unit.group == group and unit.left is None]
        # Each request takes the next container's bay, so that the cranes share a group as they hold it.
        home = self._day.bays.find(next(iter(free[sum(bool(visit_for(name)) for name in facts.requests) :]), ""))
        if home and not home.first.has_crane:
            raise UntrueEventError("group", f"group {group} lies in bay {home.bay.id}, which has no crane")
        return home.bay.id if home else ""

    def _check_zones(self, event: events.CranesChanged) -> None:
        """By the rules for a batch's own cranes."""
        outline = self._outline()
        number, block = next(pair for pair in enumerate(outline.blocks) if pair[1].id == event.block)
        del block.cranes[:]
        block.cranes.extend(pb.YardCrane(id=name, bay_ids=bay_ids) for name, bay_ids in event.cranes)
        records = (record for record in self._bays_of(block.id) if read_facts(record).bay.stacks)
        outline.bays.extend(record.part.bays[0] for record in records)
        own = pb.Batch(blocks=[block], bays=outline.bays, left_out_bays=outline.left_out_bays)
        for fault in crane_settings_faults(outline):
            is_own = fault.path.startswith(f"blocks[{number}].")
            raise UntrueEventError(fault.path.partition(".")[2] if is_own else "cranes", fault.message)
        for fault in zone_faults(own):
            raise UntrueEventError(fault.path.partition(".")[2], fault.message)

    def _outline(self) -> pb.Batch:
        outline = pb.Batch(blocks=self._frame.blocks, left_out_bays=self._frame.left_out_bays)
        self._reader.read(list(map(block_key, self._with_cranes)))
        change_cranes(outline, {block: self._day.log.fact(block_key(block)).block for block in self._with_cranes})
        return outline

    def _zones(self, block: str) -> list[Zone]:
        return zones_among([record.part for record in self._bays_of(block)], self._outline().blocks)

    def _bays_of(self, block: str) -> list[BayRecord]:
        return list(filter(None, map(self._reader.record, self._reader.bays_of(block))))
