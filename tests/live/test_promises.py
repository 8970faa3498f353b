"""On tiny bays, exhaustive search confirms that no plan treats the trucks better than a re-plan does."""

from collections import Counter
from dataclasses import replace
from random import Random

from baywise.v1 import plan_pb2, yard_pb2
from baywise.wire.batch import read_bay, read_problem, read_request
from baywise.wire.live_state import current_bay
from baywise.wire.plan import read_move
from baywise.yard import Demand, Handling, Level, Option, Period
from tests.support.desk import Desk, arrived, batch_of, booked, cancelled, eta, hours, outage, wish
from tests.support.exhaustive import best_score
from tests.support.problems import at

WINDOWS = 4


def tiny_desk(chance):
    names = list("abcde")[: chance.randint(4, 5)]
    width = chance.choice((2, 3, 3))
    homes = chance.sample([stack for stack in range(width) for _ in range(3)], len(names))
    layout = "|".join("".join(n for n, home in zip(names, homes, strict=True) if home == s) for s in range(width))
    wishes = []
    for name in chance.sample(names, 4):
        hour = chance.randrange(WINDOWS)
        wishes.append(wish(name, hour, *((hour - 1, hour + 2) if chance.random() < 0.5 else ())))
    rules = {
        "handling": chance.choice(yard_pb2.Handling.values()),
        "max_moves_per_window": chance.choice((1, 2, 2)),
        "max_pickups_per_interval": chance.randint(1, 2),
    }
    return Desk(batch_of(layout, wishes, windows=WINDOWS, rules=rules)), names


class Story:
    """Some events at one moment, and who is owed what afterwards, in the words of docs/reference/events.md."""

    def __init__(self, chance, desk, names):
        self.now = chance.randint(0, 1)
        self.requests = {request.container_id: request for request in desk.batch.appointments}
        served = {name for name, hour in desk.slots.items() if hour < self.now}
        self.promised = {name: hour for name, hour in desk.slots.items() if name not in served}
        self.hopeful = set(desk.declined)
        self.expected, self.here, self.closed, self.events = {}, set(), (), []
        for name in chance.sample(sorted(self.promised), min(chance.randint(1, 2), len(self.promised))):
            self.deviate(chance, name)
        if (free := sorted(set(names) - self.requests.keys())) and chance.random() < 0.5:
            hour = chance.randrange(self.now, WINDOWS)
            self.requests[free[0]] = wish(free[0], hour, hour, hour + 2)
            self.hopeful.add(free[0])
            self.events.append(booked(self.now, self.requests[free[0]]))
        if not self.events or chance.random() < 0.3:
            hour = chance.randrange(self.now, WINDOWS)
            self.closed = (Period(at(hour), at(hour + 1)),)
            self.events.append(outage(self.now, hour, hour + 1))

    def deviate(self, chance, name):
        slot, luck = self.promised.pop(name), chance.random()
        if luck < 0.15:
            self.events.append(cancelled(self.now, name))
        elif luck < 0.4 and slot > self.now:
            self.expected[name] = self.now
            self.here.add(name)
            self.events.append(arrived(self.now, name))
        else:
            self.expected[name] = chance.choice([hour for hour in range(self.now, WINDOWS) if hour != slot])
            self.events.append(eta(self.now, name, self.expected[name]))

    def price(self, name, hour):
        """Unserved promises, broken ones, deviating trucks declined, bookings declined, hours of overlong waiting."""
        if name in self.promised:
            return int(hour is None), int(hour not in (None, self.promised[name])), 0, 0, 0
        if name in self.here and hour is None:
            return 0, 0, 1, 0, WINDOWS - self.now
        if name in self.expected:
            return 0, 0, int(hour is None), 0, 0 if hour is None else max(hour - self.expected[name] - 1, 0)
        return 0, 0, 0, int(hour is None), 0

    def may_come(self, name, hour):
        request = self.requests[name]
        if name in self.expected:
            return hour >= self.expected[name]
        return not request.HasField("latest_pickup") or hours(request.earliest_pickup) <= hour < hours(
            request.latest_pickup
        )

    def problem(self, desk):
        first = read_problem(desk.bays["B"].part)
        deep = Handling.SEQUENCED if first.rules.handling is Handling.SEQUENCED else Handling.ANY_ORDER
        problem = replace(
            first,
            bay=read_bay(current_bay(desk.bays["B"])),
            rules=replace(first.rules, handling=deep),
            closed=self.closed,
            now=self.now,
            done=tuple(read_move(first.calendar, move) for move in desk.plan.done),
            objective=(Level(relocations=1),),
        )
        demands = [
            Demand(
                read_request(self.requests[name]),
                {k: Option(0, self.price(name, k)) for k in problem.open_intervals if self.may_come(name, k)},
                self.price(name, None),
                truck_present=name in self.here,
            )
            for name in sorted({*self.promised, *self.expected, *self.hopeful})
        ]
        return replace(problem, demands=tuple(demands))


def replay_story(seed):
    """Returns the re-plan's score, once it has proved to be the least."""
    chance = Random(seed)
    desk, names = tiny_desk(chance)
    story = Story(chance, desk, names)
    desk.report(*story.events, assume=True)
    assert desk.plan.status == plan_pb2.PLAN_STATUS_OPTIMAL, seed
    problem = story.problem(desk)
    prices = [story.price(d.container_id, desk.slots.get(d.container_id)) for d in problem.demands]
    score = [sum(column) for column in zip(*prices, strict=True)] or [0]
    flagged = {change.container_id for change in desk.plan.changes if change.broken_promise}
    assert flagged == {name for name, hour in story.promised.items() if desk.slots.get(name) != hour}, seed
    *least, relocations = best_score(problem)
    assert score == least, seed
    if not any(story.requests[name].HasField("latest_pickup") for name in story.expected):
        assert sum(move.kind == plan_pb2.MOVE_KIND_RELOCATION for move in desk.plan.moves) == relocations, seed
    return score


def test_no_plan_breaks_fewer_promises():
    scores = [replay_story(seed) for seed in range(150)]
    hard_cases = Counter(level for score in scores for level, value in enumerate(score) if value)
    assert hard_cases.keys() == {0, 1, 2, 3, 4}, "the stories must put every level to the test"
