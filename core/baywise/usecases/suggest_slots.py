"""SuggestSlots: the slots that suit all of a visit, its cranes' time and the shared limits."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import replace
from datetime import datetime
from itertools import compress
from math import inf
from threading import Event

from baywise.blocks.resources import Held
from baywise.live.appointments import shown
from baywise.live.pricing import broken_promises, no_time_decline
from baywise.live.problem import problem_at
from baywise.live.requests import requests_of
from baywise.live.state import BayState, slots_of
from baywise.usecases.bay_offers import AskedFor, Home, hosted_offers, offers_of, trial_problem
from baywise.usecases.visit_trials import first_plans
from baywise.v1 import suggest_pb2 as pb
from baywise.v1.yard_pb2 import AppointmentRequest
from baywise.wire.batch import name_of, read_request, write_request
from baywise.wire.faults import Fault
from baywise.wire.live_state import load_state
from baywise.wire.plan import write_decline
from baywise.wire.times import read_time, write_time
from baywise.wire.validation.batch import request_faults
from baywise.wire.validation.fields import refuse
from baywise.wire.validation.suggest import check_question
from baywise.yard import Decline, DeclineReason, Request
from baywise.yard.shared import SharedLimit


def suggest_slots(
    question: pb.SuggestSlotsRequest,
    homes: Mapping[str, Home],
    clock: datetime | None,
    stop: Event | None = None,
    limits: Sequence[SharedLimit] = (),
    held: Held = (),
) -> pb.SuggestSlotsResponse:
    """The slots that suit every request of a visit, by fewest added relocations and then by nearness to its wish.

    `homes` has the bay of each container that the question names, and of each that its visit asks for already.
    `held` has what the other bays keep of the shared `limits`. It is needed only if there are several containers.
    Raises InvalidInputError if a container cannot be booked at all, as when its truck is here or has left.
    """
    check_question(question)
    asked = [question.request, *question.further_requests]
    states = {home.record.part.bays[0].id: load_state(home.record) for home in homes.values()}
    bay_ids = {name: home.record.part.bays[0].id for name, home in homes.items()}
    for request, path in zip(asked, ["request", *(f"further_requests[{n}]" for n in range(len(asked)))], strict=False):
        refuse(_faults(request, path, states[bay_ids[name_of(request)]]))
    own, name = states[bay_ids[name_of(question.request)]], name_of(question.request)
    wishes = [
        AskedFor(request, own.calendar)
        for request in _with_its_visit(asked, {n: states[b] for n, b in bay_ids.items()}, clock)
    ]
    is_joint, answers = len(homes) > 1 and bool(limits), []
    named = [wish for wish in wishes if wish.request.container_id]
    for bay_id in dict.fromkeys(bay_ids[wish.name] for wish in named):
        some = [wish for wish in named if bay_ids[wish.name] == bay_id]
        home = homes[some[0].name]
        answers.append(offers_of(some, home._replace(share=None) if is_joint else home, states[bay_id], clock, stop))
    answers += (hosted_offers(w, homes[w.name], states[bay_ids[w.name]], clock) for w in wishes if w not in named)
    common = _in_common([answer.slots for answer in answers])
    slots = _rebased(_within_cranes_time(common, wishes, homes, {n: states[b] for n, b in bay_ids.items()}))
    if common and not slots:
        answers.append(pb.SuggestSlotsResponse(declined=write_decline(no_time_decline(name)), complete=True))
    if is_joint and named:
        intervals = [own.calendar.interval_at(read_time(slot.start)) for slot in slots]
        fitting = _within_shared_limits(named, intervals, list(states.values()), clock, limits, list(held))
        slots = list(compress(slots, fitting))
    for slot in slots:
        interval = own.calendar.interval_at(read_time(slot.start))
        slot.booking.CopyFrom(wishes[0].booking(interval))
        slot.further_bookings.extend(wish.booking(interval) for wish in wishes[1 : len(asked)])
    detail = "No slot suits all the containers of its visit. Widen their limits, or book them apart."
    declines = (answer.declined for answer in answers if answer.HasField("declined"))
    declined = None if slots else next(declines, write_decline(Decline(name, DeclineReason.NO_CAPACITY, detail)))
    plan = homes[name].record.plan
    return pb.SuggestSlotsResponse(
        bay_id=own.bay.id,
        slots=slots[: question.max_slots or None],
        declined=declined,
        plan_version=plan.version if plan else 0,
        time_zone=own.calendar.time_zone,
        complete=all(answer.complete for answer in answers),
    )


def _within_shared_limits(
    wishes: Sequence[AskedFor],
    intervals: Sequence[int],
    states: Sequence[BayState],
    clock: datetime | None,
    limits: Sequence[SharedLimit],
    held: Held,
) -> Iterator[bool]:
    """For each slot, whether the bays' quick plans together serve the whole visit in it, and break no promise."""
    names, visit_id = {wish.name for wish in wishes}, wishes[0].request.visit_id
    booked = (name for state in states for name, visit in state.facts.visits.items() if visit.id == visit_id)
    counted = next((name for name in booked if name not in names), wishes[0].name)
    spared = {name for s in states for name in broken_promises(problem_at(s, clock), slots_of(s.forecast.moves))}
    for interval in intervals:
        bookings = ([wish.booking(interval) for wish in wishes if state.bay.find(wish.name)] for state in states)
        problems = [
            trial_problem(s, own, clock, None, interval, counted) for s, own in zip(states, bookings, strict=True)
        ]
        plans = first_plans(problems, limits, held)
        broken = (broken_promises(problem, plan.pickups) for problem, plan in zip(problems, plans, strict=True))
        yield names.issubset(name for plan in plans for name in plan.pickups) and all(map(spared.issuperset, broken))


def _faults(request: AppointmentRequest, path: str, state: BayState) -> Iterator[Fault]:
    name, calendar = request.container_id, state.calendar
    yield from request_faults(request, path, calendar, needs_preferred=False)
    if not name:
        return
    last = next((done for done in reversed(state.done) if done.move.container_id == name), None)
    answer, visit = shown(state).get(name), state.facts.visits.get(name)
    if state.bay.find(name) is None and last and last.move.is_pickup:
        yield Fault(f"{path}.container_id", f"{name} has left: it was picked up at {calendar.clock(last.time)}")
    elif state.bay.find(name) is None:
        yield Fault(
            f"{path}.container_id",
            f"{name} is not in bay {state.bay.id} any more: send a bay_snapshot of the bay that holds it",
        )
    elif visit and visit.arrival and answer and answer.slot:
        slot = calendar.describe(calendar.interval_at(answer.slot))
        yield Fault(
            f"{path}.container_id",
            f"{name} has a slot already, {slot}, and its truck is here: cancel its request first",
        )


def _with_its_visit(
    asked: Sequence[AppointmentRequest], homes: Mapping[str, BayState], clock: datetime | None
) -> list[AppointmentRequest]:
    """The requests, and the others of their visit. Those move with a rebooking, but hold a new one to their slot."""
    first, name, names = asked[0], name_of(asked[0]), set(map(name_of, asked))
    booked = homes[name].facts.visits.get(name)
    visit_id = first.visit_id or (booked.id if booked else name)
    views = (
        view
        for other, state in homes.items()
        if other not in names
        for view in requests_of(state, clock, [other]).values()
    )
    others = [view for view in views if view.visit.id == visit_id and not (view.held or view.is_absent)]
    promised = next((view.last.slot for view in others if view.last and view.last.slot), None)
    if promised is None or (booked and booked.id == visit_id):
        moved = (write_request(view.request) if promised is None else deepcopy(first) for view in others)
        return [
            *asked,
            *(_for(request, view.request) for request, view in zip(moved, others, strict=True)),
        ]
    calendar, narrowed = homes[name].calendar, list(map(deepcopy, asked))
    for request in narrowed:
        limits = read_request(request)
        request.earliest_pickup.CopyFrom(write_time(max(promised, limits.earliest_pickup or promised)))
        end = calendar.end_of(calendar.interval_at(promised))
        request.latest_pickup.CopyFrom(write_time(min(end, limits.latest_pickup or end)))
    return narrowed


def _for(times: AppointmentRequest, request: Request) -> AppointmentRequest:
    """A request's container with the times of another."""
    own = {name: getattr(request, name) for name in ("container_id", "drop_off", "block", "group")}
    message = write_request(replace(read_request(times), **own))
    if not (times.HasField("preferred") or times.HasField("promised_start")):
        message.ClearField("preferred")
    return message


def _in_common(offers: Sequence[Sequence[pb.SuggestedSlot]]) -> list[pb.SuggestedSlot]:
    """The slots that every bay offers, with the bays' costs summed."""
    slots = list(offers[0])
    for more in offers[1:]:
        others = {slot.start.ToNanoseconds(): slot for slot in more}
        slots = [slot for slot in slots if slot.start.ToNanoseconds() in others]
        for slot, other in ((slot, others[slot.start.ToNanoseconds()]) for slot in slots):
            for cost in ("added_relocations", "added_crane_seconds", "added_gantry_seconds", "expected_seconds"):
                setattr(slot, cost, getattr(slot, cost) + getattr(other, cost))
            slot.proven = slot.proven and other.proven
        slots.sort(key=lambda slot: (slot.expected_seconds, slot.added_relocations, slot.shift_windows))
    return slots


def _within_cranes_time(
    slots: Sequence[pb.SuggestedSlot],
    wishes: Sequence[AskedFor],
    homes: Mapping[str, Home],
    states: Mapping[str, BayState],
) -> list[pb.SuggestedSlot]:
    """The slots in which each crane has time for its part of the visit."""
    calendar, taken = wishes[0].calendar, defaultdict[tuple[str, int], float](float)
    intervals = [calendar.interval_at(read_time(slot.start)) for slot in slots]
    for wish in wishes:
        if time := homes[wish.name].time:
            work = time.work_for(read_request(wish.request), states[wish.name])
            for interval, places in time.budget.places(*work, intervals).items():
                taken[time.crane_id, interval] += 1 / places if places > 0 else inf
    full = {interval for (_, interval), part in taken.items() if part > 1}
    return [slot for slot, interval in zip(slots, intervals, strict=True) if interval not in full]


def _rebased(slots: list[pb.SuggestedSlot]) -> list[pb.SuggestedSlot]:
    """The slots, with their costs counted from the cheapest."""
    least = min((slot.expected_seconds for slot in slots), default=0)
    for slot in slots:
        slot.expected_seconds = round(slot.expected_seconds - least, 1)
    return slots
