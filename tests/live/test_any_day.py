"""Under any sequence of events, true or not, and of solves that they overtake: no container is doubled, each request
has one answer, and every published plan can be carried out. test_any_delivery.py checks the facts themselves."""

from collections import Counter
from dataclasses import replace

from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from baywise.solver import first_plan
from baywise.v1 import plan_pb2, yard_pb2
from baywise.wire.faults import InvalidInputError
from baywise.wire.live_state import load_state
from tests.support import desk as the
from tests.support.desk import Desk, batch_of, bay_message, hours, wish
from tests.support.problems import at

WINDOWS, TIERS = 4, 3
LAYOUTS = {"B": "ab|cd|e", "C": "fg|h"}
HELD, UNSTACKABLE = "e", "d"

names = st.sampled_from("abcdefghxy")
bays = st.sampled_from(sorted(LAYOUTS))
times = st.integers(0, 4 * WINDOWS).map(lambda quarter: quarter / 4)
steps = st.sampled_from([0, 0, 0, 0.1, 0.1, 0.25, 0.5, 1, -0.3])
limits = st.none() | st.integers(1, 3)


def marked(layout, name):
    bay = bay_message(layout, TIERS, name, block="X")
    for box in (box for stack in bay.stacks for box in stack.containers):
        box.held, box.nothing_on_top = box.id == HELD, box.id == UNSTACKABLE
    return bay


def lift(stacks, move):
    source = stacks[move.origin.stack - 1]
    assert (source[-1], len(source)) == (move.container_id, move.origin.tier)
    source.pop()
    if move.kind == plan_pb2.MOVE_KIND_RELOCATION:
        target = stacks[move.destination.stack - 1]
        target.append(move.container_id)
        assert target is not source
        assert len(target) == move.destination.tier <= TIERS


class AnyDay(RuleBasedStateMachine):
    @initialize(
        wishes=st.dictionaries(names, st.integers(0, WINDOWS - 1), min_size=4),
        handling=st.sampled_from(yard_pb2.Handling.values()),
        moves=limits,
        pickups=limits,
        notice=st.sampled_from([{}, {"reschedule_notice": 1}]),
        settled=st.booleans(),
    )
    def submit(self, wishes, handling, moves, pickups, notice, settled):
        rules = {"handling": handling, "max_moves_per_window": moves, "max_pickups_per_interval": pickups}
        yard = [marked(layout, name) for name, layout in LAYOUTS.items()]
        self.desk = Desk(batch_of(yard, wishes, windows=WINDOWS, per_window=2, rules=rules, **notice), solve=False)
        self.versions = Counter()
        self.running, self.sent, self.now = {}, [], 0
        if settled:
            self.settle()

    @property
    def facts(self):
        return {bay_id: load_state(record).facts for bay_id, record in self.desk.bays.items()}

    @property
    def stacks(self):
        return {
            bay_id: [[box.id for box in stack.containers] for stack in facts.bay.stacks]
            for bay_id, facts in self.facts.items()
        }

    @property
    def requested(self):
        return {name for facts in self.facts.values() for name in facts.visits}.union(self.desk.unmatched)

    def later(self, step):
        return max(self.now + step, 0)

    def report(self, *events, assume=False):
        before = dict(self.desk.bays), self.desk.clock
        try:
            response = self.desk.report(*events, assume=assume, solve=False)
        except InvalidInputError:
            assert (self.desk.bays, self.desk.clock) == before
            return
        self.sent += events
        self.now = hours(response.clock) if response.HasField("clock") else 0
        for bay_id in response.replanning_bay_ids:
            self.running.pop(bay_id, None)  # its revision has risen

    @rule(step=steps, name=names, expected=times, assume=st.booleans())
    def estimate(self, step, name, expected, assume):
        self.report(the.eta(self.later(step), name, expected), assume=assume)

    @rule(step=steps, name=names, assume=st.booleans())
    def arrive(self, step, name, assume):
        self.report(the.arrived(self.later(step), name), assume=assume)

    @rule(step=steps, name=names, assume=st.booleans())
    def cancel(self, step, name, assume):
        self.report(the.cancelled(self.later(step), name), assume=assume)

    @rule(step=steps, name=names, preferred=times, fixed=st.booleans())
    def book(self, step, name, preferred, fixed):
        request = wish(name, preferred, *((preferred, preferred + 1) if fixed else ()))
        self.report(the.booked(self.later(step), request))

    @rule(bay_id=bays, turn=st.integers(0, 1))
    def follow_the_plan(self, bay_id, turn):
        plan = self.desk.bays[bay_id].plan
        if plan and len(plan.moves) > turn:
            self.report(the.done(max(self.now, hours(plan.moves[turn].start)), plan.moves[turn]))

    @rule(bay_id=bays, origin=st.integers(0, 1), to=st.integers(0, 3), step=steps, assume=st.booleans())
    def move_off_plan(self, bay_id, origin, to, step, assume):
        if stack := self.stacks[bay_id][origin]:
            time = self.later(max(step, 0))
            self.report(the.relocated(time, stack[-1], to) if to else the.picked(time, stack[-1]), assume=assume)

    @rule(step=steps, add=names, drop=names, chance=st.randoms(use_true_random=False), assume=st.booleans())
    def restack(self, step, add, drop, chance, assume):
        """One container comes into bay B, perhaps from bay C, and one goes."""
        boxes = sorted({name for stack in self.stacks["B"] for name in stack} - {drop} | {add})[:8]
        chance.shuffle(boxes)
        rest = "|".join("".join(stack).replace(add, "") for stack in self.stacks["C"])
        shots = [marked("|".join("".join(boxes[n::3]) for n in range(3)), "B"), marked(rest, "C")]
        self.report(
            *(the.snapshot(self.later(max(step, 0)), bay) for bay in shots[: chance.randint(1, 2)]), assume=assume
        )

    @rule(start=times, length=st.sampled_from([0.25, 1]), place=st.sampled_from([{"block": "X"}, {"bay_id": "C"}]))
    def break_down(self, start, length, place):
        self.report(the.outage(self.now, start, start + length, **place))

    @rule(step=steps, assume=st.booleans())
    def tick(self, step, assume):
        self.report(the.tick(self.later(step)), assume=assume)

    @rule(time=times)
    def correct_the_clock(self, time):
        self.report(the.tick(time, correct=True))

    @precondition(lambda self: self.sent)
    @rule(data=st.data())
    def repeat(self, data):
        before = dict(self.desk.bays), self.desk.clock
        response = self.desk.report(data.draw(st.sampled_from(self.sent)), assume=True, solve=False)
        assert (response.accepted, response.repeated, self.desk.bays, self.desk.clock) == (0, 1, *before)

    @precondition(lambda self: self.sent)
    @rule(data=st.data())
    def retract(self, data):
        self.report(the.retracted(data.draw(st.sampled_from(self.sent))))

    @precondition(lambda self: self.desk.due)
    @rule(bay_id=bays, final=st.booleans())
    def work(self, bay_id, final):
        """One step of a worker: it starts a solve, or publishes for the one that it has started."""
        if bay_id in self.running:
            update = self.desk.publish(*self.running[bay_id], final=final)
            if update and update.plan:
                self.check_published(update.plan)
            if final:
                del self.running[bay_id]
        elif bay_id in self.desk.due:
            task = self.desk.prepare(bay_id)
            self.running[bay_id] = task, first_plan(replace(task.problem, time_limit=60))

    @rule()
    def settle(self):
        for _ in range(4):  # an overtaken result, then a fresh one
            for bay_id in LAYOUTS:
                self.work(bay_id, final=True)
        assert not self.desk.due
        plans = [record.plan for record in self.desk.bays.values()]
        assert all(plan.final for plan in plans)
        answers = [move.container_id for plan in plans for move in plan.moves if not move.HasField("destination")]
        answers += [decline.container_id for plan in plans for decline in plan.declined]
        assert sorted([*answers, *self.desk.unmatched]) == sorted(self.requested)

    def teardown(self):
        if hasattr(self, "desk"):
            self.settle()

    def check_published(self, plan):
        self.versions[plan.bay_id] += 1
        assert plan.version == self.versions[plan.bay_id]
        stacks, rules = [list(stack) for stack in self.stacks[plan.bay_id]], self.desk.batch.rules
        made, start, tops = list(plan.done), None, set()
        facts = self.facts[plan.bay_id]
        here = {name for name, visit in facts.visits.items() if visit.arrival}
        for move in plan.moves:
            name, hour = move.container_id, hours(move.start)
            assert start is None or start <= hour
            assert self.now - 0.5 < hour < WINDOWS
            assert not any(period.start <= at(hour) and at(hour + 0.5) <= period.end for period in facts.outages)
            if hour != start:
                start, tops = hour, {stack[-1] for stack in stacks if stack}
            lift(stacks, move)
            made.append(move)
            if rules.HasField("max_moves_per_window"):
                assert sum(hours(m.start) // 1 == hour // 1 for m in made) <= rules.max_moves_per_window
            if move.kind == plan_pb2.MOVE_KIND_RELOCATION:
                assert UNSTACKABLE not in stacks[move.destination.stack - 1][:-1]
                tops = set()
                continue
            assert name in self.requested - {HELD}
            assert name in tops or name in here or rules.handling == yard_pb2.HANDLING_SEQUENCED
            (told,) = (hours(slot.start) for slot in plan.appointments if slot.container_id == name)
            assert told == hour or (told < hour and name in here)  # it waits its turn
            if rules.HasField("max_pickups_per_interval"):
                assert (
                    sum(m.start == move.start and m.kind == move.kind for m in made) <= rules.max_pickups_per_interval
                )
        assert plan.metrics.relocations == sum(move.kind == plan_pb2.MOVE_KIND_RELOCATION for move in made)

    @invariant()
    def no_container_is_doubled(self):
        places = [(name, bay_id) for bay_id, stacks in self.stacks.items() for stack in stacks for name in stack]
        assert len(dict(places)) == len(places)
        assert dict(places).items() <= self.desk.homes.items()


TestAnyDay = AnyDay.TestCase
TestAnyDay.settings = settings(
    max_examples=40,
    stateful_step_count=30,
    deadline=None,
    derandomize=True,
    database=None,
    suppress_health_check=list(HealthCheck),
)
