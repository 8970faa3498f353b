"""Random blocks and random days: every step can be carried out, and every truck that can be served is.

The test keeps a yard of its own, and finds out who can be served by exhaustive search.
"""

from collections import deque
from random import Random

from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule

from baywise.v1 import plan_pb2
from baywise.wire.batch import read_bay
from baywise.wire.times import write_time
from baywise.yard import Container
from tests.support.cranes import ask_crane, ask_places, block_of
from tests.support.desk import Desk, arrived, cancelled, done, hours, outage, placed
from tests.support.problems import at

TIERS = 3
TRAITS = [{}] * 6 + [{"held": True}, {"needs": ["power"]}, {"nothing_on_top": True}]
TRAITS += [{"length_feet": 20}, {"length_feet": 40}]


def fewest_moves(bay, stacks, name, waiting):
    """Until the container is loaded; None if it cannot be."""
    start = tuple(map(tuple, stacks))
    depths, queue = {start: 1}, deque([start])
    while queue:
        layout = queue.popleft()
        for origin, pile in enumerate(layout):
            if not pile:
                continue
            if pile[-1].id == name:
                return depths[layout]
            lifted = [*layout[:origin], pile[:-1], *layout[origin + 1 :]]
            afters = [tuple(lifted)] if pile[-1].id in waiting and not pile[-1].held else []
            for to, below in enumerate(layout):
                if to != origin and not bay.objection(pile[-1], to, below):
                    afters.append((*lifted[:to], (*below, pile[-1]), *lifted[to + 1 :]))
            for after in afters:
                if after not in depths:
                    depths[after] = depths[layout] + 1
                    queue.append(after)
    return None


class Shift(RuleBasedStateMachine):
    loaded = dug = turned_down = 0

    @initialize(random=st.integers(0, 10**9).map(Random))
    def open_the_block(self, random):
        names = iter("abcdefghijklmnopqrstuvwxyz")
        heights = [[random.randint(0, TIERS), random.randint(0, 2), random.randint(0, 2)] for _ in range(2)]
        layouts = ["|".join("".join(next(names) for _ in range(h)) for h in bay) for bay in heights]
        booked = [name for name in "".join(layouts) if name != "|" and random.random() < 0.7]
        quota = {"max_moves_per_window": random.choice([1, 3, 20])}
        batch = block_of(layouts, {name: random.randint(0, 2) for name in booked}, windows=3, rules=quota)
        for stack in (stack for bay in batch.bays for stack in bay.stacks):
            stack.provides.extend(random.choice([[], ["power"]]))
            for container in stack.containers:
                container.MergeFrom(type(container)(**random.choice(TRAITS)))
        batch.calendar.closed.add(start=write_time(at(1)), end=write_time(at(1.25)))
        self.desk, self.bays = Desk(batch), {bay.id: read_bay(bay) for bay in batch.bays}
        self.yard = {bay_id: [list(stack.containers) for stack in bay.stacks] for bay_id, bay in self.bays.items()}
        self.closed = {bay_id: [(1, 1.25)] for bay_id in self.bays}
        self.expected, self.waiting, self.hour, self.here, self.random = booked, set(), 0.0, "B1", random
        self.newcomers = names

    def report(self, event):
        self.desk.report(event, solve=self.random.random() < 0.3)  # dispatch must work while a re-plan is due

    @rule(minutes=st.integers(1, 70))
    def time_passes(self, minutes):
        self.hour += minutes / 60

    @rule(count=st.integers(1, 3))
    def trucks_come(self, count):
        for _ in range(min(count, len(self.expected))):
            name = self.expected.pop(self.random.randrange(len(self.expected)))
            self.waiting.add(name)
            self.report(arrived(self.hour, name))

    @rule()
    def a_request_is_cancelled(self):
        if self.expected and self.random.random() < 0.3:
            self.report(cancelled(self.hour, self.expected.pop()))

    @rule(bay_id=st.sampled_from(["B1", "B2"]), later=st.integers(0, 1))
    def a_bay_goes_out(self, bay_id, later):
        if (start := int(2 * self.hour + later) / 2) < 3:
            self.closed[bay_id].append((start, start + 0.5))
            self.report(outage(self.hour, start, start + 0.5, bay_id=bay_id))

    @rule(traits=st.sampled_from(TRAITS))
    def a_container_is_placed(self, traits):
        roomy = [bay_id for bay_id, stacks in self.yard.items() if sum(map(len, stacks)) < 7]
        for place in ask_places(self.desk, 1, roomy, **traits).places if roomy else ():
            name, below = next(self.newcomers), self.yard[place.bay_id][place.slot.stack - 1]
            container = Container(name, **traits | {"needs": frozenset(traits.get("needs", ()))})
            assert place.slot.tier == len(below) + 1
            assert not self.bays[place.bay_id].objection(container, place.slot.stack - 1, below)
            below.append(container)
            self.report(placed(self.hour, name, place.slot.stack, place.bay_id, **traits))

    @rule(most=st.integers(1, 4))
    def the_crane_works(self, most):
        for step in self.ask(most):
            self.carry_out(step)

    def teardown(self):
        if not hasattr(self, "desk"):
            return
        self.trucks_come(count=9)
        for _ in range(60):
            if not (steps := self.ask(1)):
                break
            self.carry_out(steps[0])
        assert not steps
        assert not self.servable()
        Shift.turned_down += len(self.waiting)

    def servable(self):
        return {
            container.id: bay_id
            for bay_id, stacks in self.yard.items()
            for pile in stacks
            for container in pile
            if container.id in self.waiting and not container.held
            if fewest_moves(self.bays[bay_id], stacks, container.id, self.waiting)
        }

    def is_open(self, bay_id, start, end):
        return not any(first < end - 1e-9 and start + 1e-9 < last for first, last in self.closed[bay_id])

    def ask(self, most):
        answer, servable = ask_crane(self.desk, self.hour, self.here, most), self.servable()
        assert {truck.container_id for truck in answer.waiting} == self.waiting
        assert {truck.container_id for truck in answer.waiting if not truck.HasField("obstacle")} == servable.keys()
        assert answer.steps or not servable
        if any(self.is_open(bay_id, self.hour, self.hour + 0.04) for bay_id in servable.values()):
            assert answer.steps[0].start == write_time(at(self.hour))
            assert answer.steps[0].purpose in (plan_pb2.STEP_PURPOSE_PICKUP, plan_pb2.STEP_PURPOSE_DIG)
        return answer.steps

    def carry_out(self, step):
        start, end, move = hours(step.start), hours(step.end), step.move
        assert start >= self.hour - 1e-9
        assert self.is_open(step.bay_id, start, end)
        assert abs((end - start) * 3600 - 47 * (step.bay_id != self.here) - move.crane_seconds) < 1e-3
        self.hour, self.here = end, step.bay_id
        if not step.HasField("move"):
            return
        pile = self.yard[step.bay_id][move.origin.stack - 1]
        assert (pile[-1].id, len(pile)) == (move.container_id, move.origin.tier)
        container = pile.pop()
        if move.kind == plan_pb2.MOVE_KIND_PICKUP:
            assert not container.held
            self.waiting.remove(container.id)
            Shift.loaded += 1
        else:
            below = self.yard[step.bay_id][move.destination.stack - 1]
            assert below is not pile
            assert not self.bays[step.bay_id].objection(container, move.destination.stack - 1, below)
            below.append(container)
            Shift.dug += 1
        self.report(done(end, move))


def test_every_step_can_be_made_and_every_truck_that_can_be_served_is():
    Shift.TestCase.settings = settings(
        max_examples=50,
        stateful_step_count=14,
        derandomize=True,
        deadline=None,
        database=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    Shift.TestCase().runTest()
    assert min(Shift.loaded, Shift.dug) > 50
    assert Shift.turned_down > 5
