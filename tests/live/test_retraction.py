"""Taking events back, and the two properties of a day whose feed is wrong or out of order."""

from contextlib import suppress
from dataclasses import replace
from random import Random

import pytest

from baywise.live.requests import requests_of
from baywise.solver import first_plan
from baywise.wire.faults import InvalidInputError
from baywise.wire.live_state import load_state
from tests.live.test_crane import layout
from tests.support import desk as the
from tests.support.desk import Desk, batch_of, bay_message, wish
from tests.support.problems import at

LAG = 0.2
LAYOUTS = {"A": "ab|cd|e|", "B": "fg|h|i|"}
WISHES = {"a": 1, "c": 2, "d": 4, "f": 3, "h": 5, "i": 5, "s": 4}


class QuickDesk(Desk):
    """Its plans are first plans, which take a millisecond."""

    solver = staticmethod(lambda problem: first_plan(replace(problem, time_limit=60)))


def new_desk():
    bays = [bay_message(text, name=name, block="X") for name, text in LAYOUTS.items()]
    return QuickDesk(batch_of(bays, WISHES, confirmation_lag=LAG))


def true_day(random, count):
    """Events that happen one after the other, and the yard and the holds that they leave."""
    yard = {name: [list(stack) for stack in text.split("|")] for name, text in LAYOUTS.items()}
    ship, held, happened, hour = list("stuvwxyz"), set(), [], 0
    while len(happened) < count:
        hour += random.uniform(0.01, 0.08)
        bay, to_bay, start, to = (*random.choices("AB", k=2), *random.sample(range(3), 2))
        source, kind = yard[bay][start], random.choice(["move"] * 5 + ["cross", "pick", "place", "hold", "shot"])
        target = yard[to_bay if kind == "cross" else bay][to]
        if kind in ("move", "cross") and source and len(target) < 3:
            fields = {"origin": {"stack": start + 1, "tier": len(source)}} if random.random() < 0.5 else {}
            fields |= {"destination_bay_id": to_bay} if kind == "cross" else {}
            target.append(source.pop())
            happened.append(the.relocated(hour, target[-1], to + 1, **fields))
        elif kind == "pick" and source and source[-1] not in held:
            name = source.pop()
            happened += [the.picked(hour, name), the.left(hour + 0.005, name)][: random.randint(1, 2)]
        elif kind == "place" and ship and len(target) < 3:
            target.append(ship.pop(0))
            happened.append(the.placed(hour, target[-1], to + 1, bay))
        elif kind == "hold" and source:
            held ^= {source[0]}
            happened.append(the.held(hour, source[0], source[0] in held))
        elif kind == "shot":
            shot = bay_message("|".join(map("".join, yard[bay])), name=bay)
            held |= set(source[:1])  # a hold that comes by snapshot alone
            for box in (box for stack in shot.stacks for box in stack.containers):
                box.held = box.id in held
            happened.append(the.snapshot(hour, shot))
    return happened, yard, held


def facts(desk):
    """Each bay's layout with its holds, its history, and what is parked."""
    states = {bay_id: load_state(record) for bay_id, record in desk.bays.items()}
    return {
        bay_id: (state.bay, [(d.move, d.time, d.assumed) for d in state.done], [p.event_id for p in state.facts.parked])
        for bay_id, state in states.items()
        if not state.is_vacant
    }


def everything(desk):
    states = {bay_id: load_state(desk.bays[bay_id]) for bay_id in LAYOUTS}
    trucks = {
        name: (bay_id, truck.request, truck.expected, truck.arrived, truck.missed, truck.punctual and truck.promise)
        for bay_id, state in states.items()
        for name, truck in requests_of(state, desk.clock).items()
    }
    return facts(desk), trucks, [state.closed for state in states.values()], desk.clock, desk.unmatched


@pytest.mark.parametrize("seed", range(25))
def test_the_same_true_events_end_in_the_same_yard_holds_and_history_in_any_order_within_the_lag(seed):
    random = Random(seed)
    happened, yard, held = true_day(random, 50)
    in_order, shuffled = new_desk(), new_desk()
    in_order.report(*happened, solve=False)
    for event in sorted(happened, key=lambda event: the.hours(event.time) + random.uniform(0, LAG)):
        response = shuffled.report(event, partial=True, solve=random.random() < 0.1)
        assert response.accepted == 1, response.warnings
    assert facts(shuffled) == facts(in_order)
    assert (shuffled.homes, shuffled.unmatched) == (in_order.homes, in_order.unmatched)
    for bay_id, (bay, _, parked) in facts(shuffled).items():
        assert [[box.id for box in stack.containers] for stack in bay.stacks] == yard[bay_id]
        assert all(box.held == (box.id in held) for _, box in bay.positions())
        assert not parked


def wrong_events(desk, hour):
    stacks = load_state(desk.bays["A"]).bay.stacks
    top = next((stack.containers[-1].id for stack in stacks if stack.containers), "a")
    return [
        the.picked(hour + 24, top),
        the.picked(hour, top),
        the.relocated(hour, top, 4, destination_bay_id="B"),
        the.left(hour, "f"),
        the.snapshot(hour, bay_message("|q|", name="B")),
        the.placed(hour, "q", 4),
        the.added(hour, bay_message("qr|", name="N", block="X")),
        the.held(hour, "h"),
        the.cancelled(hour, "h"),
        the.eta(hour, "h", 1.5),
        the.arrived(hour, "i"),
        the.booked(hour, wish("q", 3)),
        the.rebooked(hour, wish("d", 2)),
        the.outage(hour, 3, 6, block="X"),
        the.tick(hour + 4),
    ]


@pytest.mark.parametrize("seed", range(45))
def test_an_event_and_its_retraction_leave_the_state_as_without_it(seed):
    """Between the two come other events, and plans that answer the wrong one."""
    random = Random(seed)
    before, _, _ = true_day(random, random.choice([1, 6, 18]))
    hour = the.hours(before[-1].time) + 0.01
    between = [the.held(hour + 0.01, "g"), the.eta(hour + 0.02, "s", 5), the.outage(hour, 0, 0.01, block="X")]
    desks = plain, misled = new_desk(), new_desk()
    for desk in desks:
        desk.report(*before)
    kinds = wrong_events(misled, hour)
    wrong = kinds[seed % len(kinds)]
    if not misled.report(wrong, partial=True).accepted:
        wrong = kinds[0]
        misled.report(wrong)
    for event in random.sample(between, seed // len(kinds)):
        if misled.report(event, partial=True).accepted:
            plain.report(event, partial=True)
    misled.report(the.retracted(wrong))
    assert everything(misled) == everything(plain)
    assert all(record.plan.final for record in misled.bays.values())


@pytest.mark.parametrize("assume", [False, True])
def test_a_lift_with_tomorrows_date_is_mended_in_one_call(assume):
    desk = Desk(batch_of([bay_message("a|b|c"), bay_message("d|", name="C")], {"a": 0, "b": 0, "c": 4, "d": 3}))
    desk.report(wrong := the.picked(24.4, "a"), assume=assume)
    desk.report(the.picked(0.5, "b"))
    assert not desk.plan.moves
    desk.report(the.retracted(wrong), the.picked(0.4, "a"))
    assert (desk.clock, desk.slots, layout(desk), layout(desk, "C")) == (at(0.5), {"a": 0, "b": 0, "c": 4}, "||c", "d|")
    assert [the.hours(slot.start) for slot in desk.bays["C"].plan.appointments] == [3]


def test_a_later_event_that_needs_the_wrong_one_is_named_and_both_can_go_together():
    desk = Desk(batch_of("ab|", {"a": 1}))
    desk.report(dig := the.relocated(0.5, "b", 2))
    desk.report(pickup := the.picked(1.5, "a"))
    with pytest.raises(InvalidInputError, match=rf"retracted.event_id: later events need it: {pickup.event_id}"):
        desk.report(the.retracted(dig))
    desk.report(the.retracted(dig), the.retracted(pickup))
    assert (layout(desk), desk.clock, desk.slots, list(desk.plan.done)) == ("ab|", None, {"a": 1}, [])
    again = the.retracted(dig)
    assert "retracted already" in desk.report(again).warnings[0]
    for event, cause in ((again, "itself a retraction"), (the.tick(0), "no earlier call")):
        with pytest.raises(InvalidInputError, match=cause):
            desk.report(the.retracted(event))


def test_an_event_from_long_ago_is_taken_back_under_a_long_history():
    desk = QuickDesk(batch_of("a||b|", {}))
    lifts = [the.relocated(n / 100, "a", 2 - n % 2) for n in range(120)]
    desk.report(*lifts[:50])
    desk.report(wrong := the.relocated(0.495, "b", 4))
    for start in range(50, 120, 10):
        desk.report(*lifts[start : start + 10])
    desk.report(the.retracted(wrong))
    assert layout(desk).startswith("a||b|")
    assert [move.destination.stack for move in desk.plan.done] == [e.move_done.destination.stack for e in lifts]


@pytest.mark.parametrize("seed", range(12))
def test_no_mix_of_late_lost_wrong_and_retracted_events_loses_or_doubles_a_container_or_a_request(seed):
    random, desk, stored = Random(seed), new_desk(), []
    happened, _, _ = true_day(random, 40)
    for event in sorted(happened, key=lambda event: the.hours(event.time) + random.expovariate(1 / LAG)):
        sent = [event] * (random.random() < 0.9)
        if random.random() < 0.3:
            sent += random.sample(wrong_events(desk, the.hours(event.time)), 1)
        if stored and random.random() < 0.3:
            sent.append(the.retracted(random.choice(stored[-6:])))
        options = {
            name: random.random() < chance for name, chance in (("partial", 0.8), ("assume", 0.1), ("solve", 0.3))
        }
        with suppress(InvalidInputError):
            desk.report(*sent, **options)
            stored += [each for each in sent if each.event_id in desk.known]
        states = {bay_id: load_state(record) for bay_id, record in desk.bays.items()}
        places = [(box.id, bay_id) for bay_id, state in states.items() for _, box in state.bay.positions()]
        trucks = [(name, bay_id) for bay_id, state in states.items() for name in state.facts.visits]
        assert len(dict(places)) == len(places)
        assert {*places, *trucks} <= desk.homes.items()
        assert not desk.unmatched.keys() & dict(trucks).keys()
        served = [done.move.container_id for state in states.values() for done in state.done if done.visit]
        cancelled = [e.cancelled.container_id for e in stored if not desk.known[e.event_id].retracted]
        assert WISHES.keys() <= {*dict(trucks), *served, *cancelled, *desk.unmatched}
    desk.settle()


@pytest.mark.parametrize("partial", [False, True])
def test_a_move_that_needs_a_misdated_lift_rests_on_the_right_one_of_the_same_call(partial):
    desk = Desk(batch_of("ab|c|", {"a": 1, "b": 0, "c": 3}))
    wrong, later = the.picked(24.2, "b"), the.picked(0.3, "a")
    desk.report(wrong, partial=partial)
    assert desk.report(later, partial=partial).outcomes[0].reason == "NOT_POSSIBLE_YET"
    response = desk.report(the.retracted(wrong), the.picked(0.2, "b"), partial=partial)
    assert (response.accepted, the.hours(response.clock)) == (2, 0.3)
    assert [move.container_id for move in desk.plan.done] == ["b", "a"]
    assert (desk.slots["c"], list(desk.plan.parked)) == (3, [])
