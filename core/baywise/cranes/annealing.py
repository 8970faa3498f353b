"""The slots that a zone's trucks aim for, chosen for the zone as a whole."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from threading import Event

import numpy as np
from numpy.typing import NDArray

from baywise.cranes.objective import Goals
from baywise.cranes.prices import SlotPrices
from baywise.cranes.schedule import BayWork, Lift, available_seconds, schedule
from baywise.cranes.steps import spans_of
from baywise.cranes.traffic import BayCosts, Traffic, Vector
from baywise.solver.clock import Clock
from baywise.solver.first import first_plan
from baywise.yard import Demand, Handling, Move, Problem
from baywise.yard.shared import SharedLimit

_SWEEPS, _MOST_DRAWS = 150, 16_000  # a draw gives one truck a slot
_HOT, _COLD = 0.55, 0.03  # temperatures, in lifts
_REPAIRS, _REPAIR_SWEEPS = 4, 6  # for windows that turn out to have more work than time
_OVERLOAD = 6.0  # lifts and shifts, for each truck too many in a window or an interval
_SURCHARGE_GAIN, _MOST_SURCHARGE = 0.5, 3.0  # times shift_seconds: a sweep's step for a window too much, and the most
_SPARE_WINDOWS = 2  # beyond the budget of shift, which would leave a zone with few trucks no choice
_PART_OF_LIMIT = 0.45  # of the time limit
_PART_FOR_SET_UP = 0.3  # of the search's time
_OVERTIME = 0.2  # seconds, for a sweep that has begun and for the last one
_SET_UPS_A_PLAN = 4  # pricing a bay and planning it take at least so many times as long as setting it up
_LEAST_SECONDS = 0.5  # a short limit on a bay's solve is no reason to give poor slots


@dataclass
class _Truck:
    name: str
    bay: int
    intervals: NDArray[np.intp]  # that it may take
    shifts: Vector  # in windows, for each of those
    load: Vector  # the crane's seconds, the moves and the pickups that it is expected to take


def choose_slots(
    problems: Sequence[Problem],
    positions: Sequence[float],
    goals: Goals,
    limit: SharedLimit | None = None,
    stop: Event | None = None,
) -> list[dict[str, int]]:
    """For each bay of a zone, an interval for each truck that it can serve. `limit` is the zone's part of its block's.

    1. Simulated annealing chooses all the slots, for the costs of `traffic`.
    2. Each bay in turn gets a first plan at the prices that the others' slots give. That keeps every rule and limit of
       the bay, counts its relocations exactly, and lets the batch's own levels come first.
    3. If the plans give a window more work than the crane has time, the window's capacity is lowered by the excess, and
       the steps are repeated from the slots so far.

    The search is seeded and counts its draws, so it repeats exactly unless the time limit cuts it short. Trucks for
    which no time is left get no slot here, and take one when their bay is solved.
    """
    clock = Clock(max(_PART_OF_LIMIT * max(problem.time_limit for problem in problems), _LEAST_SECONDS), stop)
    search = _Annealer(problems, positions, goals, limit, clock)
    sweeps = min(_SWEEPS, _MOST_DRAWS // max(len(search.trucks), 1) + 1)
    search.anneal(sweeps, _HOT, Clock(0.6 * clock.left, stop))
    outcomes = []
    for _ in range(_REPAIRS + 1):
        excess = search.plan_bays(clock)
        declined = len(search.trucks) - sum(map(len, search.slots))
        outcomes.append((declined, excess.sum(), [dict(slots) for slots in search.slots]))
        if not excess.any() or clock.is_up():
            break
        search.tighten(excess)
        search.anneal(_REPAIR_SWEEPS, 2 * _COLD, clock)
    return min(outcomes, key=lambda outcome: outcome[:2])[2]


class _Annealer:
    """Simulated annealing by Gibbs sampling: each truck in turn draws a slot, cheap ones being the likelier.

    Limits enter as penalties, since the bays' plans enforce them afterwards.
    """

    def __init__(
        self,
        problems: Sequence[Problem],
        positions: Sequence[float],
        goals: Goals,
        limit: SharedLimit | None,
        clock: Clock,
    ) -> None:
        self.problems, self.positions, self.goals = problems, positions, goals
        self.calendar, self.crane = problems[0].calendar, problems[0].crane
        self.lift = max(self.crane.typical_seconds(problems[0].bay), 1.0)
        self.overload = _OVERLOAD * (self.lift + goals.shift_seconds)
        self.traffic = Traffic(problems[0], positions, goals.punctuality)
        self.closed = [spans_of(self.calendar, problem.closed) for problem in problems]
        self.clock, self.own, self.trucks = clock, list[BayCosts](), list[_Truck]()
        set_up = clock.part(_PART_FOR_SET_UP)
        for bay, problem in enumerate(problems):
            if set_up.is_past(_OVERTIME):
                break
            self.own.append(BayCosts(problem, goals))
            self.trucks += (self._truck(bay, demand) for demand in problem.demands if demand.options)
        self.seconds_a_bay = set_up.elapsed / max(len(self.own), 1)
        self.slots: list[dict[str, int]] = [{} for _ in problems]
        self.windows = np.arange(self.calendar.intervals) // self.calendar.intervals_per_window
        self.capacity = np.full((self.calendar.windows, 3), np.inf)
        self.capacity[:, 0] = available_seconds(self.calendar, self.closed)
        for column, most in enumerate((limit.max_moves_per_window, limit.max_pickups_per_window) if limit else (), 1):
            self.capacity[:, column] = np.inf if most is None else most
        self.load = np.zeros_like(self.capacity)
        self.surcharge = 0.0  # on a window of shift: the Lagrange multiplier of the budget of shift
        self.rng = np.random.default_rng(0)

    def anneal(self, sweeps: int, hottest: float, clock: Clock) -> None:
        """Cools faster if time is short, and ends with a sweep that takes the cheapest slots as far as time allows."""
        budget = clock.left
        for sweep in range(sweeps + 1):
            progress = 1.0 if clock.is_up() else max(sweep / sweeps, 1 - clock.left / budget)
            temperature = 0.0 if progress >= 1 else self.lift * hottest * (_COLD / hottest) ** progress
            shift = 0.0
            for index in self.rng.permutation(len(self.trucks)):
                if self.clock.is_past(_OVERTIME):
                    return
                truck = self.trucks[index]
                self._book(truck, None)
                costs = self._costs(truck)[truck.intervals] + self.surcharge * truck.shifts
                drawn = np.argmin(costs - temperature * self.rng.gumbel(size=len(costs)))
                self._book(truck, int(truck.intervals[drawn]))
                shift += truck.shifts[drawn]
            if not temperature:
                return
            self._heed_budget(shift, temperature)

    def _heed_budget(self, shift: float, temperature: float) -> None:
        """Makes shift dearer while the trucks have too much of it. Some is allowed for, since cooling removes it."""
        if self.goals.most_mean_shift is not None and self.trucks:
            allowed = self.goals.most_mean_shift / self.calendar.window * (1 + temperature / self.lift)
            step = _SURCHARGE_GAIN * ((shift - _SPARE_WINDOWS) / len(self.trucks) - allowed)
            price = self.goals.shift_seconds
            self.surcharge = min(max(self.surcharge + step * price, 0.0), _MOST_SURCHARGE * price)

    def plan_bays(self, clock: Clock) -> Vector:
        """Moves the slots to those of the bays' first plans. Returns each window's excess of work over time."""
        works = {}
        for bay, problem in enumerate(self.problems):
            moves: Sequence[Move] = ()
            if bay < len(self.own) and clock.left > _SET_UPS_A_PLAN * self.seconds_a_bay:
                prices = SlotPrices(problem, self.goals, self.traffic, bay, self.slots[bay], len(self.problems))
                plan = first_plan(replace(prices.priced(), time_limit=clock.left))
                for truck in (truck for truck in self.trucks if truck.bay == bay):
                    self._book(truck, plan.pickups.get(truck.name))
                moves = plan.moves
            lifts = [Lift(move, self.crane.seconds(problem.bay, move.origin, move.destination)) for move in moves]
            works[problem.bay.id] = BayWork(self.positions[bay], self.closed[bay], lifts)
        day = schedule(self.calendar, self.crane, works)
        return np.maximum(np.subtract(day.busy, day.available), 0.0)

    def tighten(self, excess: Vector) -> None:
        """Leaves each overloaded window less room than it uses now."""
        used = np.minimum(self.load[:, 0], self.capacity[:, 0])
        self.capacity[:, 0] = np.where(excess > 0, used - excess - self.lift, self.capacity[:, 0])

    def _costs(self, truck: _Truck) -> Vector:
        slots, rules = self.slots[truck.bay], self.problems[truck.bay].rules
        costs = self.traffic.costs(truck.bay) + self.own[truck.bay].costs(truck.name, slots)
        # Not capped at one truck, so that an overload that cannot be avoided is spread evenly.
        too_many = np.maximum((self.load - self.capacity) / truck.load + 1, 0).sum(axis=1)[self.windows]
        if rules.max_pickups_per_interval is not None or rules.max_pickups_per_window is not None:
            taken = np.bincount(list(slots.values()), minlength=self.calendar.intervals)
            if rules.max_pickups_per_interval is not None:
                too_many += taken >= rules.max_pickups_per_interval
            if rules.max_pickups_per_window is not None:
                too_many += np.bincount(self.windows, taken)[self.windows] >= rules.max_pickups_per_window
        costs += self.overload * too_many
        return costs

    def _book(self, truck: _Truck, interval: int | None) -> None:
        slots = self.slots[truck.bay]
        for trucks, slot in ((-1, slots.pop(truck.name, None)), (1, interval)):
            if slot is not None:
                self.traffic.add(truck.bay, slot, trucks)
                self.load[self.windows[slot]] += trucks * truck.load
        if interval is not None:
            slots[truck.name] = interval

    def _truck(self, bay: int, demand: Demand) -> _Truck:
        problem, name = self.problems[bay], demand.container_id
        position, wanted = problem.bay.find(name), {other.container_id for other in problem.demands if other.options}
        assert position is not None
        above = problem.bay.stacks[position.stack].containers[position.tier + 1 :]
        # Those above the next booked container are dug away for that one's truck.
        staying = next((n for n, container in enumerate(above) if container.id in wanted), len(above))
        lifts = self.crane.seconds(problem.bay, position, None) + staying * self.lift
        seconds = lifts + self.crane.gantry_start_seconds

        kindest = min(option.penalties for option in demand.options.values())
        intervals = [k for k, option in demand.options.items() if option.penalties == kindest]
        if above and problem.rules.handling is not Handling.SEQUENCED and not demand.truck_present:
            intervals = [k for k in intervals if k != problem.open_intervals[0]] or intervals
        shifts = np.array([float(demand.options[k].shift) for k in intervals])
        return _Truck(name, bay, np.array(intervals), shifts, np.array([max(seconds, 1.0), 1 + staying, 1]))
