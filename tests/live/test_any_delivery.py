"""However a true day is reported, the facts are its truth, and each truck's news adds up to its slot.

To run it long: DAYS=5000 pytest tests/live/test_any_delivery.py
"""

import os
from collections import defaultdict
from dataclasses import replace
from random import Random

import pytest

from baywise.solver import first_plan
from baywise.usecases.archive import Reader
from baywise.v1 import live_pb2, yard_pb2
from baywise.wire.faults import InvalidInputError
from baywise.wire.live_state import load_state
from tests.support import desk as the
from tests.support.desk import Desk, hours
from tests.support.problems import at
from tests.support.true_day import MOMENTS, WINDOWS, TrueDay, Truth

SEEDS = range(int(os.environ.get("DAYS", "12")))


class QuickDesk(Desk):
    solver = staticmethod(lambda problem: first_plan(replace(problem, time_limit=60)))


class Terminal:
    """Reports to a desk, and keeps each truck's slot from the plans' `changes` alone."""

    def __init__(self, batch):
        self.desk, self.moves = QuickDesk(batch), []
        self.told = {slot.container_id: hours(slot.start) for plan in self.plans for slot in plan.appointments}
        self.desk.published.clear()

    @property
    def plans(self):
        return [record.plan for record in self.desk.bays.values() if record.plan]

    @property
    def states(self):
        return {
            bay_id: state for bay_id, record in self.desk.bays.items() if not (state := load_state(record)).is_vacant
        }

    def report(self, *reported, **options):
        """Returns the events that were refused."""
        before = dict(self.desk.bays), dict(self.desk.stored_facts), self.desk.clock
        try:
            outcomes = self.desk.report(*reported, **options).outcomes
        except InvalidInputError:
            assert (self.desk.bays, self.desk.stored_facts, self.desk.clock) == before
            return list(reported)
        self.listen()
        return [e for e, o in zip(reported, outcomes, strict=True) if o.result == live_pb2.EVENT_RESULT_REFUSED]

    def change_batch(self, solve=True):
        self.desk = self.desk.continued(yard_pb2.Batch(calendar=self.desk.batch.calendar), solve=solve)
        self.listen()

    def listen(self):
        for change in (c for plan in self.desk.published for c in plan.changes if not c.HasField("move")):
            self.told[change.container_id] = hours(change.new_start) if change.HasField("new_start") else None
        self.desk.published.clear()
        if not self.desk.due:
            self.check_slots()

    def check_slots(self):
        slots = {slot.container_id: hours(slot.start) for plan in self.plans for slot in plan.appointments}
        declined = {decline.container_id for plan in self.plans for decline in plan.declined}
        by_visit = defaultdict(set)
        for name, visit in (pair for state in self.states.values() for pair in state.facts.visits.items()):
            assert (name in slots) != (name in declined), name
            assert slots.get(name) == self.told.get(name), name
            by_visit[visit.id] |= {slots.get(name)} - {None}
        assert all(len(starts) <= 1 for starts in by_visit.values()), by_visit

    def truth(self):
        states, reader = self.states, Reader(self.desk)
        visits = [visit for state in states.values() for visit in state.facts.visits.values()]
        visits += map(reader.visit, self.desk.unmatched)
        done = sorted((d.position, d.move.container_id, bay) for bay, state in states.items() for d in state.done)
        parked = [*self.desk.parked.items(), *(each for state in states.values() for each in state.facts.parked)]
        assert not parked, parked
        return Truth(
            {bay: [[c.id for c in stack.containers] for stack in state.bay.stacks] for bay, state in states.items()},
            {container.id for state in states.values() for _, container in state.bay.positions() if container.held},
            {visit.id: set(visit.container_ids) for visit in visits},
            {visit.id for visit in visits if visit.arrival},
            {
                (bay, hour)
                for bay, state in states.items()
                for hour in MOMENTS
                if any(period.start <= at(hour) < period.end for period in state.facts.outages)
            },
            [(name, bay) for _, name, bay in done],
        )


def in_the_yard(truth):
    """Without the holds on containers that are still on the ship."""
    return replace(truth, held=truth.held & {name for bay in truth.stacks.values() for stack in bay for name in stack})


@pytest.mark.parametrize("seed", SEEDS)
def test_true_reports_in_order_are_all_taken_by_strict_calls(seed):
    day = TrueDay(seed)
    terminal = Terminal(day.batch)
    for report in day.reports:
        assert not terminal.report(report)
    assert terminal.truth() == in_the_yard(day.truth)


@pytest.mark.parametrize("seed", SEEDS)
def test_order_grouping_repeats_mistakes_and_changes_of_batch_make_no_difference(seed):
    day, chance = TrueDay(seed), Random(seed)
    terminal, spread = Terminal(day.batch), chance.choice([0.2, 1, 100])
    waiting = sorted(day.reports, key=lambda report: hours(report.time) + chance.uniform(0, spread))
    sent, refused, wrong = [], [], []
    while waiting:
        size, solve = chance.choice([1, 1, 1, 2, 5]), chance.random() < 0.6
        group, waiting = waiting[:size], waiting[size:]
        repeats = chance.sample(sent, min(len(sent), chance.choice([0, 0, 1])))
        unheard = terminal.report(*group, *repeats, partial=chance.random() < 0.7, solve=solve)
        refused += [report for report in group if report in unheard]
        sent += [report for report in group if report not in unheard]
        if chance.random() < 0.15:
            mistake = day.mistake(hours(group[0].time) + 0.01)
            wrong += [mistake] * (not terminal.report(mistake, partial=True, solve=solve))
        if wrong and chance.random() < 0.2:
            assert not terminal.report(the.retracted(wrong.pop(chance.randrange(len(wrong)))), partial=True)
        if chance.random() < 0.08:
            terminal.change_batch(solve)
    for mistake in wrong:
        assert not terminal.report(the.retracted(mistake), partial=True)
    for report in sorted(refused, key=lambda report: hours(report.time)):
        assert not terminal.report(report)
    terminal.report(the.tick(day.now))
    assert terminal.truth() == in_the_yard(day.truth)
    assert terminal.desk.clock == at(day.now)


@pytest.mark.parametrize("seed", SEEDS)
def test_assumed_moves_do_not_depend_on_the_calls_and_fall_with_their_causes(seed):
    day, chance = TrueDay(seed), Random(seed)
    at_once, by_steps = Terminal(day.batch), Terminal(day.batch)
    morning, planned = by_steps.truth(), sum(len(plan.moves) for plan in by_steps.plans)
    ticks = [the.tick(hour) for hour in sorted(chance.uniform(0, WINDOWS - 0.1) for _ in range(5))]
    at_once.report(*chance.sample(ticks, len(ticks)), the.tick(WINDOWS), assume=True)
    for tick in ticks:
        by_steps.report(tick, assume=True)
    by_steps.report(last := the.tick(WINDOWS), assume=True)
    evening = by_steps.truth()
    assert replace(at_once.truth(), moves=[]) == replace(evening, moves=[])
    assert len(evening.moves) == planned
    for tick in chance.sample([*ticks, last], len(ticks) + 1):
        assert not by_steps.report(the.retracted(tick))
    assert by_steps.truth() == morning


@pytest.mark.parametrize("seed", SEEDS)
def test_a_day_with_assumed_moves_and_real_reports_can_be_taken_back_whole(seed):
    day, chance = TrueDay(seed), Random(seed)
    terminal = Terminal(day.batch)
    morning, taken = terminal.truth(), []
    for report in day.reports:
        taken += [report] * (not terminal.report(report, partial=True, assume=chance.random() < 0.5))
        if chance.random() < 0.05:
            terminal.change_batch()
    for report in chance.sample(taken, len(taken)):
        assert not terminal.report(the.retracted(report), partial=True, solve=chance.random() < 0.3)
    terminal.desk.settle()
    terminal.listen()
    assert terminal.truth() == morning
