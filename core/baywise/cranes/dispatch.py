"""A crane's next steps."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from math import inf, prod
from typing import NamedTuple

from baywise.cranes.choices import Landing, by_departures, has_hints, landings
from baywise.cranes.departures import Departures
from baywise.cranes.dig_out import MOST_LAYOUTS, Digging, DigOut, Lift, digging
from baywise.cranes.obstacles import buried, doubted, no_choice
from baywise.cranes.queueing import Job, next_jobs
from baywise.cranes.replay import verify_steps
from baywise.cranes.rollouts import Rollouts
from baywise.cranes.steps import Purpose, Step, earliest_start
from baywise.cranes.way_out import way_out
from baywise.cranes.worksite import Due, Worksite
from baywise.live.problem import absent_decline
from baywise.solver.clock import Clock, OutOfTimeError
from baywise.yard import Decline, Move, Slot
from baywise.yard.demands import held_decline
from baywise.yard.rules import limits_on

_MOST_STACKS = 6  # origins, and destinations for each, that get rollouts
_MOST_DROP_OFFS = 5  # the longest waiting, whose places are worked out for one step

_SEARCHES = (500, MOST_LAYOUTS)  # every truck gets the short one first, so that a hard case hides no easy one
_PART_FOR_SEARCHES = 0.7  # of the time left; the rest is for choosing the stack

# Digging ahead spares a truck the wait. It is worth this part of a relocation, and more if the truck is due soon.
_AHEAD_WORTH, _SOON_WORTH, _SOON_SECONDS = 0.025, 0.07, 1600.0

# A free crane looks an hour ahead for the bay of the next truck.
_LOOK_STEPS, _LOOK_SECONDS = 6, 600.0
_WAIT_WORTH = 0.12  # crane seconds, for a second of a truck's waiting
_LEAST_GAIN = 2.0  # crane seconds, for a trip to be made


class Directions(NamedTuple):
    """A crane's next steps, and why waiting trucks cannot be served, by bay and container."""

    steps: list[Step]
    obstacles: dict[tuple[str, str], Decline]
    cut_short: bool  # more time could have given more or better steps, or more obstacles
    ways_out: dict[tuple[str, str], list[Move]]  # for the obstacles that only moves to other bays would clear


def dispatch(site: Worksite, zone: Sequence[str], here: str, now: float, most: int) -> list[Step]:
    """The steps of `direct` with no time limit, which are the same on every machine."""
    return direct(site, zone, here, now, most).steps


def direct(
    site: Worksite,
    zone: Sequence[str],
    here: str,
    now: float,
    most: int,
    clock: Clock | None = None,
    *,
    between_bays: bool = False,
) -> Directions:
    """Up to `most` replayed steps for the crane of a zone, supposing that no further truck comes.

    When the clock is up, the first step is the best one known, and no half-considered step follows it. With
    `between_bays`, a container that is in the way goes to another bay if its own has no room.
    """
    clock, steps = clock or Clock(inf), list[Step]()
    first = dispatcher = _Dispatcher(site, zone, here, clock, between_bays)
    while (step := dispatcher.next_step(steps[-1].end if steps else now)) and not (steps and dispatcher.hurried):
        steps.append(step)
        if len(steps) == most or dispatcher.hurried or dispatcher.is_late():
            break
        ahead = dispatcher.site.after(step.bay_id, step.move) if step.move else dispatcher.site
        dispatcher = _Dispatcher(ahead, zone, step.ends_at, clock, between_bays)
    verify_steps(site, zone, here, now, steps)
    return Directions(steps, dict(first.obstacles()), dispatcher.hurried, {} if between_bays else first.ways_out)


def _diggings(site: Worksite, zone: Sequence[str]) -> Iterator[tuple[tuple[str, str], Digging]]:
    for bay_id in zone:
        if waiting := [name for name, visit in site.bays[bay_id].coming.items() if site.is_ready(visit)]:
            layout, leaving = site.layout(bay_id), frozenset(waiting)
            yield from (((bay_id, name), digging(layout, name, leaving)) for name in waiting)


class _Dispatcher:
    """Chooses one step. In order of precedence:

    1. It works for a waiting truck, whatever that truck's slot, the quotas or the calendar's end. A container in the
       way goes where the rollouts expect the least cost.
    2. It digs ahead in the bay where it stands, if the rollouts say that this costs next to nothing over digging later.
    3. It goes to the bay of the likeliest next truck, if the waiting saved outweighs the travel risked.
    4. If the waiting trucks' bays are all closed, it waits for the first to open.
    """

    def __init__(self, site: Worksite, zone: Sequence[str], here: str, clock: Clock, between_bays: bool) -> None:
        self.site, self.zone, self.here, self.clock = site, zone, here, clock
        self.hurried = False  # something was left out for lack of time
        self.diggings, self._landings = dict(_diggings(site, zone)), dict[str, list[Landing]]()
        self._search(clock.part(_PART_FOR_SEARCHES))
        self.ways = {truck: found.way for truck, found in self.diggings.items() if found.way}
        hopeless = (truck for truck, found in self.diggings.items() if found.is_hopeless)
        self.ways_out = {truck: moves for truck in hopeless if (moves := way_out(site, zone, *truck))}
        if between_bays:
            self.ways |= {truck: DigOut(len(moves) + 1, ()) for truck, moves in self.ways_out.items()}

    def is_late(self) -> bool:
        """Whether the time is up. Ask only before work that is then left out."""
        late = self.clock.is_up()
        self.hurried |= late
        return late

    def obstacles(self) -> Iterator[tuple[tuple[str, str], Decline]]:
        """Why trucks that are here cannot be served."""
        for bay_id in self.zone:
            bay = self.site.bays[bay_id]
            for name in (name for name, visit in bay.visits.items() if visit.is_here):
                if name in bay.coming:
                    found = self.diggings.get((bay_id, name))
                    if found and found.is_hopeless and (bay_id, name) not in self.ways:
                        yield (bay_id, name), buried(bay_id, name, self.ways_out.get((bay_id, name), []))
                elif name in bay.in_reach:
                    yield (bay_id, name), held_decline(name)
                else:
                    yield (bay_id, name), (doubted if bay.bay.find(name) else absent_decline)(name, bay_id)
        for name, hosted in ((name, hosted) for name, hosted in self.site.hosted.items() if hosted.due.is_here):
            if not (hosted.container and any(self.site.open_stacks(bay_id, hosted.container) for bay_id in self.zone)):
                yield ("", name), no_choice(hosted)

    def next_step(self, now: float) -> Step | None:
        if step := self._serve(now):
            return step
        wanted = self.zone if any(each.due.is_here for each in self.site.hosted.values()) else dict(self.ways.keys())
        openings = sorted({end for bay_id in wanted for _, end in self.site.bays[bay_id].closed if end > now})
        later = next(filter(None, map(self._serve, openings)), None)
        if self.hurried:  # no spare work, since a waiting truck may yet turn out to need the crane
            return later
        spare = self._dig_ahead(self.here, now) or self._move_on(now)
        return spare if spare and (later is None or spare.end <= later.start) else later

    def _search(self, clock: Clock) -> None:
        """The longest waiting trucks come first, so that a lack of time starves none."""
        trucks = sorted(self.diggings, key=lambda truck: self.site.bays[truck[0]].visits[truck[1]].time)
        try:
            for layouts in _SEARCHES:
                for truck in trucks:
                    self.diggings[truck].search(layouts, clock)
        except OutOfTimeError:
            self.hurried = True

    def _serve(self, now: float) -> Step | None:
        """A step for a waiting truck that can start now."""
        jobs = [job for job in self._jobs(now) if earliest_start(self.site.bays[job.bay_id].closed, now, 1e-6) == now]
        while jobs:
            in_turn = next_jobs(jobs, self.here, self.site.travel)
            if step := self._work_for(in_turn, now):
                return step
            jobs.remove(in_turn[0])
            if self.is_late():  # ranking them again for each one that would run into a closed period takes long
                ways = ((job, self.ways.get((job.bay_id, job.container_id))) for job in jobs)
                jobs = [job for job, way in ways if way is None or self._first_step(job, way.first, now)]
        return None

    def _jobs(self, now: float) -> Iterator[Job]:
        for (bay_id, name), way in self.ways.items():
            bay = self.site.bays[bay_id]
            seconds, visit = way.moves * self.site.crane.typical_seconds(bay.bay), bay.visits[name]
            yield self._job(name, bay_id, seconds, visit, now)
        site, departures = self.site, None
        waiting = sorted((each for each in site.hosted.values() if each.due.is_here), key=lambda each: each.due.time)
        placed = 0
        for hosted in (each for each in waiting if placed < _MOST_DROP_OFFS):
            if hosted.container is not None:
                departures = departures or Departures(site, now)
                bays = [b for b in self.zone if earliest_start(site.bays[b].closed, now, 1e-6) == now]
                self._landings[hosted.name] = sorted(landings(site, bays, self.here, hosted.container, departures))
                for best in self._landings[hosted.name][:1]:
                    seconds, placed = site.crane.typical_seconds(site.bays[best.bay_id].bay), placed + 1
                    yield self._job(hosted.name, best.bay_id, seconds, hosted.due, now)

    def _job(self, name: str, bay_id: str, seconds: float, due: Due, now: float) -> Job:
        weight = self.site.tractor_weight if due.is_tractor else 1.0
        return Job(name, bay_id, seconds, max(now - due.time, 0.0), due.in_slot, weight)

    def _drop_off(self, name: str, now: float) -> Step | None:
        """To the best place that it can reach before that closes."""
        site = self.site
        for _, _, bay_id, stack in self._landings[name]:
            bay, trip = site.bays[bay_id].bay, site.travel(self.here, bay_id)
            landing = Slot(stack, len(bay.stacks[stack].containers))
            end = now + trip + site.crane.seconds(bay, bay.truck_position, landing)
            if earliest_start(site.bays[bay_id].closed, now, end - now) == now:
                move = Move(name, site.calendar.interval_at(site.calendar.time_at(end)), bay.truck_position, landing)
                return Step(bay_id, move, now, end, Purpose.DROP_OFF, trip, name, site.hosted[name].due.visit_id)
        return None

    def _work_for(self, in_turn: Sequence[Job], now: float) -> Step | None:
        name, bay_id = in_turn[0].container_id, in_turn[0].bay_id
        if name in self.site.hosted:
            return self._drop_off(name, now)
        found = self.diggings[bay_id, name]
        if found.way is None:
            return self._first_step(in_turn[0], (), now)
        try:
            found.widen(self.clock)
        except OutOfTimeError:
            self.hurried = True
        lifts = list(found.way.first)
        if len(lifts) > 1 and (self.site.counts_relocations or has_hints(self.site.bays[bay_id].bay)):
            lifts = by_departures(self.site, bay_id, lifts, now)
        elif len(lifts) > 1:
            coming = self.site.bays[bay_id].coming
            visits = {
                job.container_id: coming[job.container_id] for job in in_turn if job.container_id in coming
            } | coming
            rollouts = Rollouts(self.site, self.site.layout(bay_id), visits, now)
            origin, allowed = lifts[0][0], {to for _, to in lifts}
            stacks = [to for to in rollouts.promising(origin, len(rollouts.piles)) if to in allowed][:_MOST_STACKS]
            stacks.sort(key=lambda to: inf if self.is_late() else rollouts.cost_after(origin, to))
            lifts = [(origin, to) for to in stacks]
        return self._first_step(in_turn[0], lifts, now)

    def _first_step(self, job: Job, lifts: Sequence[Lift], now: float) -> Step | None:
        if moves := self.ways_out.get((job.bay_id, job.container_id)):
            origin, to = moves[0].origin.stack, moves[0].destination
            return self._step(job.bay_id, origin, to and to.stack, now, Purpose.DIG, job.container_id, moves[0].to_bay)
        steps = (self._step(job.bay_id, *lift, now, Purpose.DIG, job.container_id) for lift in lifts)
        return next(filter(None, steps), None)

    def _dig_ahead(self, bay_id: str, now: float) -> Step | None:
        site, bay = self.site, self.site.bays[bay_id]
        if bay_id not in self.zone or not bay.coming or not self._has_quota(bay_id, now) or self.is_late():
            return None
        departures = Departures(site, now)
        ripe = {n for n, stack in enumerate(bay.bay.stacks) if departures.is_ripe(stack.containers)}
        if not ripe:
            return None
        rollouts = Rollouts(site, site.layout(bay_id), {n: v for n, v in bay.coming.items() if not v.is_here}, now)
        trucks = len(rollouts.booked)
        buried = {n: [box for box in pile[:-1] if box < trucks] for n, pile in enumerate(rollouts.piles) if n in ripe}
        origins = sorted(filter(buried.__getitem__, buried), key=lambda stack: min(buried[stack]))[:_MOST_STACKS]
        if not origins:
            return None
        as_it_is, best_gain, best = rollouts.cost(rollouts.piles), 0.0, None
        for origin in origins:
            names = [rollouts.booked[box] for box in sorted(buried[origin])]
            soon = 1 - prod(1 - site.chance_of_arrival(bay.coming[name], now, _SOON_SECONDS) for name in names)
            for to in rollouts.promising(origin, _MOST_STACKS):
                if self.is_late():
                    return best
                gain = _AHEAD_WORTH + _SOON_WORTH * soon - (rollouts.cost_after(origin, to) - as_it_is)
                if gain > best_gain and (step := self._step(bay_id, origin, to, now, Purpose.DIG_AHEAD, names[0])):
                    best_gain, best = gain, step
        return best

    def _move_on(self, now: float) -> Step | None:
        chances = self._next_truck(now)
        if (somebody := sum(chances.values())) < 0.5 or (there := max(chances, key=chances.__getitem__)) == self.here:
            return None
        travel, closed = self.site.travel, self.site.bays[there].closed
        trip = travel(self.here, there)
        saved = sum(chance * (travel(self.here, b) - travel(there, b)) for b, chance in chances.items()) / somebody
        gain = _WAIT_WORTH * saved - (trip - saved)
        digging = _WAIT_WORTH * self.site.crane.typical_seconds(self.site.bays[there].bay) * chances[there]
        if gain + digging > _LEAST_GAIN and (step := self._dig_ahead(there, now)):
            return step
        if gain > _LEAST_GAIN and earliest_start(closed, now, trip) == now:
            return Step(there, None, now, now + trip, Purpose.MOVE_ON, trip)
        return None

    def _next_truck(self, now: float) -> dict[str, float]:
        """For each bay, the chance that the next truck comes for it, and does so within the look ahead."""
        site, horizon = self.site, now + 2 * _LOOK_STEPS * _LOOK_SECONDS
        visits = [(b, v) for b in self.zone for v in site.bays[b].coming.values() if not v.is_here and v.time < horizon]
        chances: dict[str, float] = defaultdict(float)
        nobody_yet = 1.0
        for look in range(_LOOK_STEPS):
            rates = [site.chance_of_arrival(visit, now + look * _LOOK_SECONDS, _LOOK_SECONDS) for _, visit in visits]
            if total := sum(rates):
                somebody = nobody_yet * (1 - prod(1 - rate for rate in rates))
                for (bay_id, _), rate in zip(visits, rates, strict=True):
                    chances[bay_id] += somebody * rate / total
                nobody_yet -= somebody
        return chances

    def _has_quota(self, bay_id: str, now: float) -> bool:
        """Whether one more relocation fits the calendar and the limits, beside the pickups that are planned."""
        site, calendar = self.site, self.site.calendar
        interval = calendar.interval_at(calendar.time_at(now))
        if not 0 <= interval < calendar.intervals:
            return False

        def drawn(move: Move) -> list[tuple[str, int]]:
            return limits_on(move.interval, calendar.window_of(move.interval), pickup=move.is_pickup)

        def used(some: str) -> Counter[tuple[str, int]]:
            bay = site.bays[some]
            planned = (move for move in bay.state.forecast.moves if move.is_pickup and move.container_id in bay.visits)
            return Counter(limit for move in (*bay.done, *planned) for limit in drawn(move))

        window, rules, own = calendar.window_of(interval), site.bays[bay_id].state.first.rules, used(bay_id)
        for name, index in limits_on(interval, window, pickup=False):
            if (most := getattr(rules, name)) is not None and own[name, index] >= most:
                return False
        most = site.max_moves_per_window
        return most is None or sum(used(other)["max_moves_per_window", window] for other in site.bays) < most

    def _step(
        self, bay_id: str, origin: int, to: int | None, now: float, why: Purpose, name: str, to_bay: str = ""
    ) -> Step | None:
        """None if it would run into a closed period."""
        site, bay, calendar = self.site, self.site.bays[bay_id], self.site.calendar
        target, pile = site.bays[to_bay or bay_id], bay.bay.stacks[origin].containers
        trip = site.travel(self.here, bay_id) + (site.travel(bay_id, to_bay) if to_bay else 0.0)
        source = Slot(origin, len(pile) - 1)
        destination = None if to is None else Slot(to, len(target.bay.stacks[to].containers))
        end = now + trip + site.crane.seconds(bay.bay, source, destination)
        if any(earliest_start(each.closed, now, end - now) > now for each in (bay, target)):
            return None
        move = Move(pile[-1].id, calendar.interval_at(calendar.time_at(end)), source, destination, to_bay)
        if why is Purpose.DIG_AHEAD and not self._has_quota(bay_id, end):
            return None
        if to is None:
            name = move.container_id
            return Step(bay_id, move, now, end, Purpose.PICKUP, trip, name, bay.visits[name].visit_id)
        return Step(bay_id, move, now, end, why, trip, name)
