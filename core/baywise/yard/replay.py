"""Checks a plan by simulating it move by move. It shares no logic with the solver, so it can catch its faults."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto

from baywise.yard.bay import Slot
from baywise.yard.plan import Metrics, Move
from baywise.yard.problem import Demand, Problem
from baywise.yard.rules import Handling


class Rule(Enum):
    """The kinds of rule that a plan can break."""

    NOT_IN_BAY = auto()
    WRONG_SLOT = auto()
    COVERED = auto()
    STACKING = auto()
    OUT_OF_ORDER = auto()
    CLOSED = auto()
    HANDLING = auto()
    NOT_REQUESTED = auto()
    HELD = auto()
    TIME_LIMITS = auto()
    CAPACITY = auto()
    UNANSWERED = auto()


@dataclass(frozen=True, slots=True)
class Violation:
    """One broken rule, with the move or the container at fault where there is one."""

    rule: Rule
    detail: str
    container_id: str = ""
    move: int | None = None  # its index in the plan

    def __str__(self) -> str:
        place = "" if self.move is None else f"move {self.move + 1}, "
        return f"{place}{self.container_id}: {self.detail}" if self.container_id else self.detail


@dataclass(frozen=True, slots=True)
class Replay:
    """The figures of the moves replayed, and every rule that they break."""

    metrics: Metrics
    penalties: tuple[int, ...]
    levels: tuple[float, ...]
    violations: tuple[Violation, ...]


class BrokenPlanError(Exception):
    """A plan that cannot be carried out."""

    def __init__(self, bay_id: str, violations: Sequence[Violation]) -> None:
        super().__init__(bay_id, violations)
        self.bay_id, self.violations = bay_id, tuple(violations)

    def __str__(self) -> str:
        return f"the plan of bay {self.bay_id} breaks the rules: " + "; ".join(map(str, self.violations))


def replay(problem: Problem, moves: Sequence[Move], declined: Iterable[str] = ()) -> Replay:
    """Simulate the moves. It goes on past a broken rule wherever it can, so that all violations are listed."""
    walk = _Walk(problem)
    violations = [
        Violation(rule, detail, move.container_id, index)
        for index, move in enumerate(moves)
        for rule, detail in walk.make(move)
    ]
    violations += _over_capacity(problem, moves)
    violations += _unanswered(problem, walk.picked, Counter(declined))
    return Replay(*walk.figures(), tuple(violations))


def verified(problem: Problem, moves: Sequence[Move], declined: Iterable[str] = ()) -> Replay:
    """The replay of a plan that must be valid. Raises `BrokenPlanError` if it is not."""
    outcome = replay(problem, moves, declined)
    if outcome.violations:
        raise BrokenPlanError(problem.bay.id, outcome.violations)
    return outcome


def unserved(problem: Problem, moves: Iterable[Move]) -> set[str]:
    """The requested containers that the moves do not pick up."""
    return {demand.container_id for demand in problem.demands} - {move.container_id for move in moves if move.is_pickup}


def holds(problem: Problem, moves: Sequence[Move]) -> bool:
    """Whether the moves are a plan, if the requests that they do not serve are declined."""
    return not replay(problem, moves, unserved(problem, moves)).violations


_Faults = Iterator[tuple[Rule, str]]


class _Walk:
    """The simulation: the bay as the moves so far have left it. `make` applies a move and yields what it breaks."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.demands = {demand.container_id: demand for demand in problem.demands}
        self.open = set(problem.open_intervals)
        self.stacks = [list(stack.containers) for stack in problem.bay.stacks]
        self.where = {container.id: position.stack for position, container in problem.bay.positions()}
        self.picked: dict[str, int] = {}
        self.relocations, self.seconds = 0, 0.0
        self.interval: int | None = None
        self.untouched_tops: set[str] = set()
        self.digging = False  # whether this interval has had a relocation

    def make(self, move: Move) -> _Faults:
        name = move.container_id
        if name not in self.where:
            yield Rule.NOT_IN_BAY, "it has already left" if name in self.picked else "it is not in this bay"
            return
        yield from self._reach(move.interval)
        stack = self.stacks[self.where[name]]
        tier = [container.id for container in stack].index(name)
        origin = Slot(self.where[name], tier)
        if move.origin != origin:
            yield Rule.WRONG_SLOT, f"it lies in {origin}, not in {move.origin}"
        if tier < len(stack) - 1:
            yield Rule.COVERED, f"it lies under {', '.join(container.id for container in stack[tier + 1 :])}"
        else:
            yield from self._handle(move)
        self.untouched_tops.discard(name)
        if move.destination is None:
            yield from self._pick_up(move, origin)
        else:
            yield from self._relocate(origin, move.destination)

    def _reach(self, interval: int) -> _Faults:
        if interval not in self.open:
            known = 0 <= interval < self.problem.calendar.intervals
            state = "past" if interval < self.problem.now else "closed"
            when = f"{self.problem.calendar.describe(interval)} is {state}" if known else "it is outside the calendar"
            yield Rule.CLOSED, when
        if self.interval is not None and interval < self.interval:
            yield Rule.OUT_OF_ORDER, "it is earlier than the move before it"
        elif interval != self.interval:
            self.interval, self.digging = interval, False
            self.untouched_tops = {stack[-1].id for stack in self.stacks if stack}

    def _handle(self, move: Move) -> _Faults:
        handling, demand = self.problem.rules.handling, self.demands.get(move.container_id)
        dug_for = handling is Handling.ANY_ORDER and move.is_pickup and demand and demand.truck_present
        if handling is Handling.SEQUENCED or dug_for:
            return
        if (move.is_pickup or handling is Handling.ONE_TIER) and move.container_id not in self.untouched_tops:
            yield Rule.HANDLING, "it must lie on top when its interval starts, and move only once in it"
        elif move.is_pickup and self.digging:
            yield Rule.HANDLING, "an interval's pickups come before its relocations"

    def _pick_up(self, move: Move, origin: Slot) -> _Faults:
        container = self.stacks[origin.stack].pop(origin.tier)
        del self.where[container.id]
        self.picked[container.id] = move.interval
        self.seconds += self.problem.crane.seconds(self.problem.bay, origin, None)
        if container.held:
            yield Rule.HELD, "it is under a hold and may not leave"
        elif container.id not in self.demands:
            yield Rule.NOT_REQUESTED, "no truck has asked for it"
        elif move.interval in self.open:
            demand = self.demands[container.id]
            missed = list(self._missed_limits(demand, move.interval)) if demand.keeps_limits else []
            if not missed and move.interval not in demand.options:
                missed = [f"its truck cannot take {self.problem.calendar.describe(move.interval)}"]
            yield from ((Rule.TIME_LIMITS, detail) for detail in missed)

    def _missed_limits(self, demand: Demand, interval: int) -> Iterator[str]:
        calendar, request = self.problem.calendar, demand.request
        start, end, travel = calendar.start_of(interval), calendar.end_of(interval), request.travel_time
        if request.earliest_pickup and start < request.earliest_pickup:
            yield f"its interval starts before earliest_pickup, {calendar.clock(request.earliest_pickup)}"
        if request.latest_pickup and end > request.latest_pickup:
            yield f"its interval ends after latest_pickup, {calendar.clock(request.latest_pickup)}"
        if request.earliest_delivery and start + travel < request.earliest_delivery:
            yield f"it could be delivered before earliest_delivery, {calendar.clock(request.earliest_delivery)}"
        if request.latest_delivery and end + travel > request.latest_delivery:
            yield f"it could be delivered after latest_delivery, {calendar.clock(request.latest_delivery)}"
        most = self.problem.rules.max_shift_windows
        if most is not None and (shift := self._shift(demand, interval)) > most:
            yield f"its shift is {shift}, and max_shift_windows is {most}"

    def _relocate(self, origin: Slot, destination: Slot) -> _Faults:
        self.relocations += 1
        self.digging = True
        if not 0 <= destination.stack < len(self.stacks):
            yield Rule.WRONG_SLOT, f"the bay has no stack {destination.stack + 1}"
            return
        container = self.stacks[origin.stack].pop(origin.tier)
        below = self.stacks[destination.stack]
        landing = Slot(destination.stack, len(below))
        if destination.stack == origin.stack:
            yield Rule.WRONG_SLOT, "it must go to another stack"
        elif destination != landing:
            yield Rule.WRONG_SLOT, f"it would land in {landing}, not in {destination}"
        if objection := self.problem.bay.objection(container, destination.stack, below):
            yield Rule.STACKING, objection
        below.append(container)
        self.where[container.id] = destination.stack
        self.seconds += self.problem.crane.seconds(self.problem.bay, origin, landing)

    def _shift(self, demand: Demand, interval: int) -> int:
        calendar = self.problem.calendar
        return abs(calendar.window_of(interval) - calendar.window_at(demand.request.preferred))

    def figures(self) -> tuple[Metrics, tuple[int, ...], tuple[float, ...]]:
        total_shift, priced_shift, slot_seconds, penalties = 0, 0.0, 0, []
        for name, demand in self.demands.items():
            if name not in self.picked:
                penalties.append(demand.decline_penalties)
                continue
            shift, option = self._shift(demand, self.picked[name]), demand.options.get(self.picked[name])
            total_shift += shift
            priced_shift += float(option.shift) if option else shift
            slot_seconds += option.seconds if option else 0
            penalties.append(option.penalties if option else (0,) * len(demand.decline_penalties))
        count, seconds = self.problem.request_count, round(self.seconds, 6)
        measures = self.relocations, priced_shift / count, seconds, slot_seconds
        levels = tuple(level.value(*measures) for level in self.problem.objective)
        totals = tuple(map(sum, zip(*penalties, strict=True))) or (0,)
        return Metrics(self.relocations, total_shift, total_shift / count, seconds), totals, levels


def _over_capacity(problem: Problem, moves: Sequence[Move]) -> Iterator[Violation]:
    """The limits that are exceeded. Done moves count, but only a limit that the plan adds to is its fault."""
    calendar, rules, share = problem.calendar, problem.rules, problem.share

    def counts(lifts: Counter[tuple[int, bool]]) -> Counter[tuple[str, int]]:
        total = Counter[tuple[str, int]]()
        for (interval, is_pickup), count in lifts.items():
            if 0 <= interval < calendar.intervals:
                window_start = interval - interval % calendar.intervals_per_window
                keys = [("max_moves_per_window", window_start)]
                if is_pickup:
                    keys += [("max_pickups_per_interval", interval), ("max_pickups_per_window", window_start)]
                else:
                    keys += [("max_relocations_per_interval", interval), ("max_relocations", 0)]
                for key in keys:
                    total[key] += count
        return total

    done = counts(problem.spent)
    shares = {"max_moves_per_window": share.moves, "max_pickups_per_window": share.pickups}
    for (name, interval), planned in counts(Counter([(m.interval, m.destination is None) for m in moves])).items():
        count, shared = planned + done[name, interval], shares.get(name)
        part = None if shared is None else shared[calendar.window_of(interval)]
        for label, limit in ((name, getattr(rules, name)), (f"the bay's share of {name}", part)):
            if limit is not None and count > limit:
                when = "" if name == "max_relocations" else f" from {calendar.clock(calendar.start_of(interval))}"
                yield Violation(Rule.CAPACITY, f"{label} is {limit}, and the plan has {count}{when}")


def _unanswered(problem: Problem, picked: dict[str, int], declined: Counter[str]) -> Iterator[Violation]:
    for demand in problem.demands:
        answers = (demand.container_id in picked) + declined.pop(demand.container_id, 0)
        if answers != 1:
            detail = "its request is answered twice" if answers else "its request is neither served nor declined"
            yield Violation(Rule.UNANSWERED, detail, demand.container_id)
    for name in declined:
        yield Violation(Rule.NOT_REQUESTED, "it is declined, but has no request in this bay", name)
