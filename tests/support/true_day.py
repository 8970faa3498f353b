"""A random day in a small yard, with its own picture of what is true. It shares no rule with the product."""

from dataclasses import dataclass, field
from random import Random

from baywise.v1 import plan_pb2, yard_pb2
from baywise_client import events
from tests.support import desk as the
from tests.support.problems import at

WINDOWS, TIERS = 5, 3


@dataclass
class Truth:
    """All that the reports of a day should add up to. Times are in hours."""

    stacks: dict[str, list[list[str]]]
    held: set[str] = field(default_factory=set)
    visits: dict[str, set[str]] = field(default_factory=dict)  # the containers that each still asks for
    here: set[str] = field(default_factory=set)  # visits
    no_crane: set[tuple[str, float]] = field(default_factory=set)  # bays, each with a moment of an outage
    moves: list[tuple[str, str]] = field(default_factory=list)  # each container, and the bay that it was lifted in


MOMENTS = [n / 20 + 0.0001 for n in range(20 * (WINDOWS + 2))]


class TrueDay:
    """`batch` is the morning's, `reports` are true and in order of time, and `truth` holds after the last."""

    def __init__(self, seed, length=30):
        self.chance, self.now, self._names = Random(seed), 0.0, (f"c{n}" for n in range(1000))
        self.truth, self._outages, self._quay = Truth({name: self._filled() for name in "BCD"}), [], []
        wishes = [wish for _ in range(6) for wish in self._new_visit()]
        self.batch = the.batch_of(list(map(self.bay, self.truth.stacks)), wishes, windows=WINDOWS, per_window=2)
        self.batch.live.confirmation_lag.FromSeconds(self.chance.choice([0, 300]))
        if self.chance.random() < 0.5:
            self.batch.blocks.add(id="X", cranes=[{"id": "K"}])
        if self.chance.random() < 0.4:
            self.batch.rules.max_pickups_per_interval = 2
        acts = [self._arrive, self._serve] * 3 + [self._relocate, self._book] * 2
        acts += [self._estimate, self._cancel, self._rebook, self._hold, self._place, self._snapshot, self._open_bay]
        acts += [self._break_down, self._repair]
        self.reports = []
        for _ in range(length):
            self.reports += self.chance.choice(acts)()
        self.truth.no_crane = {(bay, t) for bay in self.truth.stacks for t in MOMENTS if self._is_out(bay, t)}

    def bay(self, name):
        stacks = [{"containers": [{"id": c, "held": c in self.truth.held} for c in s]} for s in self.truth.stacks[name]]
        return yard_pb2.Bay(id=name, block="X", max_tiers=TIERS, stacks=stacks)

    def mistake(self, hour):
        """A report that is probably false."""
        name, bay = f"c{self.chance.randrange(12)}", self.chance.choice("BCD")
        return self.chance.choice(
            [
                the.arrived(hour, name),
                the.cancelled(hour, name),
                the.left(hour, name),
                the.picked(hour, name),
                the.relocated(hour, name, self.chance.randint(1, 3)),
                the.held(hour, name),
                the.eta(hour, name, hour + 1),
                the.booked(hour, the.wish(name, hour + 1)),
                the.rebooked(hour, the.wish(name, hour + 1)),
                the.placed(hour, "ghost", 1, bay),
                the.snapshot(hour, the.bay_message("||", name=bay)),
                the.outage(hour, hour, hour + 1, block="X"),
                the.outage_ended(hour, block="X"),
                the.tick(min(hour + 2, WINDOWS - 0.1)),
            ]
        )

    def _later(self):
        """Reports lie more than a minute apart, so that no skew of the clocks could explain their order."""
        self.now = round(self.now + self.chance.uniform(0.02, 0.1), 3)
        return self.now

    def _filled(self):
        return [[next(self._names) for _ in range(self.chance.randint(0, 2))] for _ in range(3)]

    def _places(self):
        stacks = self.truth.stacks
        return {name: (bay, n) for bay in stacks for n, stack in enumerate(stacks[bay]) for name in stack}

    def _pick(self, options):
        options = sorted(options)
        return self.chance.sample(options, min(len(options), 1))

    def _header(self):
        return {"time": at(self._later()), "event_id": f"at {self.now}"}

    def _truck(self, visit):
        """Names a truck by its visit or by one of its containers."""
        by_container = {"container_id": self.chance.choice(sorted(self.truth.visits[visit]))}
        return self.chance.choice([by_container, {"visit_id": visit}])

    def _new_visit(self):
        free = sorted({*self._places(), *self._quay}.difference(*self.truth.visits.values()))
        names = self.chance.sample(free, min(len(free), self.chance.choice([1, 1, 2])))
        visit = f"v{next(self._names)}" if len(names) > 1 else ""
        self.truth.visits |= {visit or name: set(names) for name in names}
        hour = self.chance.uniform(self.now, WINDOWS - 0.1)
        return [the.wish(name, hour, visit_id=visit) for name in names]

    def _drop(self, visit, names):
        self.truth.visits[visit] -= set(names)
        if not self.truth.visits[visit]:
            del self.truth.visits[visit]
            self.truth.here.discard(visit)

    def _book(self):
        self._quay += [next(self._names)] * (self.chance.random() < 0.3)
        return [the.booked(self._later(), wish) for wish in self._new_visit()]

    def _arrive(self):
        for visit in self._pick(self.truth.visits.keys() - self.truth.here):
            self.truth.here.add(visit)
            yield events.truck_arrived(**self._truck(visit), **self._header())

    def _estimate(self):
        for visit in self._pick(self.truth.visits.keys() - self.truth.here):
            yield events.truck_eta(
                eta=at(self.now + self.chance.uniform(0.1, 2)), **self._truck(visit), **self._header()
            )

    def _rebook(self):
        for visit in self._pick(self.truth.visits.keys() - self.truth.here):
            yield the.rebooked(self._later(), the.wish(min(self.truth.visits[visit]), min(self.now + 1, WINDOWS - 0.1)))

    def _cancel(self):
        for visit in self._pick(self.truth.visits):
            truck = self._truck(visit)
            self._drop(visit, [truck["container_id"]] if "container_id" in truck else self.truth.visits[visit])
            yield events.cancelled(**truck, **self._header())

    def _hold(self):
        for name in self._pick([*self._places(), *self._quay, *self.truth.held, *self.truth.held]):
            self.truth.held ^= {name}
            yield the.held(self._later(), name, name in self.truth.held)

    def _serve(self):
        """Digs out and loads one container of a truck that is here."""
        wanted = ((visit, name) for visit in self.truth.here for name in self.truth.visits[visit] - self.truth.held)
        for visit, name in self._pick(pair for pair in wanted if pair[1] in self._places()):
            bay, n = self._places()[name]
            while (stack := self.truth.stacks[bay][n])[-1] != name:
                yield self._move(bay, n)
            self.truth.moves.append((stack.pop(), bay))
            self._drop(visit, [name])
            yield the.picked(self._later(), name)
            if visit not in self.truth.visits and self.chance.random() < 0.5:
                yield the.left(self._later(), name)

    def _relocate(self):
        return [self._move(*place) for place in self._pick(self._places().values())]

    def _room(self):
        return {(bay, n) for bay, stacks in self.truth.stacks.items() for n, s in enumerate(stacks) if len(s) < TIERS}

    def _move(self, bay, n):
        room = self._room() - {(bay, n)}
        near = {place for place in room if place[0] == bay}
        ((to_bay, to),) = self._pick(near if near and self.chance.random() < 0.8 else room)
        origin = plan_pb2.Slot(stack=n + 1, tier=len(self.truth.stacks[bay][n]))
        self.truth.stacks[to_bay][to].append(name := self.truth.stacks[bay][n].pop())
        self.truth.moves.append((name, bay))
        origin = self.chance.choice([origin, None])
        return the.relocated(self._later(), name, to + 1, origin=origin, destination_bay_id=to_bay * (to_bay != bay))

    def _place(self):
        for bay, n in self._pick(self._room() if len(self._places()) < 18 else ()):
            self.truth.stacks[bay][n].append(name := self._quay.pop() if self._quay else next(self._names))
            yield the.placed(self._later(), name, n + 1, bay)

    def _snapshot(self):
        return [the.snapshot(self._later(), self.bay(name)) for name in self._pick(self.truth.stacks)]

    def _open_bay(self):
        if "E" not in self.truth.stacks:
            self.truth.stacks["E"] = self._filled()
            yield the.added(self._later(), self.bay("E"))

    def _break_down(self):
        (bay,), hour = self._pick(["", *self.truth.stacks]), self._later()
        start = hour + self.chance.choice([0, 0.5, 2])
        self._outages.append((bay, start, end := start + self.chance.choice([0.2, 1]), []))
        yield the.outage(hour, start, end, **({"bay_id": bay} if bay else {"block": "X"}))

    def _repair(self):
        (bay,), hour = self._pick(["", *self.truth.stacks]), self._later()
        for _, start, end, repairs in self._outages:
            repairs += [(bay, hour)] * (start <= hour < end)
        yield the.outage_ended(hour, **({"bay_id": bay} if bay else {"block": "X"}))

    def _is_out(self, bay, hour):
        return any(
            where in ("", bay) and start <= hour < min([end, *(t for b, t in repairs if b in ("", bay))])
            for where, start, end, repairs in self._outages
        )
