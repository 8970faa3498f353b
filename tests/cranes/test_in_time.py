"""Dispatch when its time runs out, and the shortcuts that save it searches."""

from dataclasses import replace
from math import inf
from random import Random

import pytest

from baywise.cranes.dig_out import MOST_LAYOUTS, Digging, dig_out, digging
from baywise.solver.clock import Clock, OutOfTimeError
from baywise.usecases.directing import dispatch_crane
from baywise.v1.crane_pb2 import DispatchCraneRequest
from baywise.wire.times import write_time
from baywise.yard import Bay, Container, Stack
from tests.support.cranes import ask_crane, block_of, loaded, reefer_block, told
from tests.support.desk import Desk, arrived, hours, wish
from tests.support.problems import at

POWER = frozenset({"power"})


class Looks(Clock):
    """Is up after it has been looked at so often, however fast the machine."""

    def __init__(self, looks):
        super().__init__(inf)
        self.looks = looks

    def is_up(self):
        self.looks -= 1
        return self.looks < 0

    def part(self, *_):
        return self


@pytest.fixture(autouse=True)
def nothing_known():
    digging.cache_clear()


def ask(desk, looks, steps=5):
    return dispatch_crane(DispatchCraneRequest(crane_id="K1", max_steps=steps), loaded(desk), desk.clock, Looks(looks))


def reefer_desk(bays, *easy):
    batch, arrivals = reefer_block(bays)
    batch.appointments.extend(wish(name, 1) for name in easy)
    desk = Desk(batch, solve=False)
    desk.report(*arrivals, *(arrived(1, name) for name in easy), solve=False)
    return desk


def test_with_no_time_it_serves_a_truck_that_takes_no_search_and_blames_no_other():
    answer = ask(reefer_desk(3, "B3-9-1"), 0)
    assert (told(answer.steps), answer.cut_short) == (["DIG B3-9-2"], True)
    assert [truck.HasField("obstacle") for truck in answer.waiting] == [False] * 16


def test_whenever_the_time_ends_there_is_a_step_and_only_a_whole_answer_is_unmarked():
    desk = Desk(block_of(["axy|b||", "cz|d|"], {"a": 1, "c": 1, "d": 2}), solve=False)
    desk.report(arrived(1, "a"), arrived(1, "c"), solve=False)
    whole, answers = ask_crane(desk, steps=6), [ask(desk, looks, 6) for looks in range(40)]
    assert all(answer.steps and answer.cut_short != (answer == whole) for answer in answers)
    assert all(answer.steps == whole.steps[: len(answer.steps)] for answer in answers if len(answer.steps) > 1)
    assert (answers[0].cut_short, answers[-1].cut_short) == (True, False)


def test_with_no_time_it_still_keeps_out_of_a_break():
    batch = block_of(["ax||", "by||"], {"a": 0, "b": 0})
    batch.calendar.closed.add(start=write_time(at(1)), end=write_time(at(1.2)))
    desk = Desk(batch, solve=False)
    desk.report(arrived(0.999, "a"), arrived(0.999, "b"), solve=False)
    assert [hours(step.start) for step in ask(desk, 0).steps] == [pytest.approx(1.2)]


def test_calls_that_are_each_too_short_for_one_search_add_up_to_the_whole_answer():
    desk = reefer_desk(1)
    whole = ask_crane(desk, steps=1)
    digging.cache_clear()
    assert ask(desk, 20, 1).cut_short
    assert next(answer for _ in range(1000) if not (answer := ask(desk, 20, 1)).cut_short) == whole


def test_reefers_with_no_powered_position_to_go_to_are_hopeless_without_a_search():
    def pile(name, kinds):
        return tuple(Container(f"{name}{n}", needs=POWER if k == "r" else frozenset()) for n, k in enumerate(kinds))

    powered = [Stack(pile(name, kinds), provides=POWER) for name, kinds in (("a", "rrrr"), ("b", "drr"), ("c", "drrr"))]
    bay = Bay("B", 4, (*powered, Stack(), Stack()))
    assert Digging(bay, "a1", frozenset()).is_hopeless
    assert dig_out(bay, "a2").moves == 2
    with pytest.raises(OutOfTimeError):  # once b2 has left, only a search can tell
        Digging(bay, "a1", frozenset({"b2"})).search(MOST_LAYOUTS, Looks(0))


def fewest_moves(bay, piles, name, waiting):
    """By breadth-first search over every layout."""
    seen, layer, moves = {piles}, [piles], 1
    while layer:
        if any(pile and pile[-1].id == name for layout in layer for pile in layout):
            return moves
        layer = {after for layout in layer for _, after in lifts(bay, layout, waiting)} - seen
        seen |= layer
        moves += 1
    return None


def lifts(bay, layout, waiting):
    for origin, pile in enumerate(layout):
        lifted = (*layout[:origin], pile[:-1], *layout[origin + 1 :])
        if pile and pile[-1].id in waiting:
            yield (origin, None), lifted
        elif pile:
            for to, below in enumerate(layout):
                if to != origin and bay.objection(pile[-1], to, below) is None:
                    yield (origin, to), (*lifted[:to], (*below, pile[-1]), *lifted[to + 1 :])


def test_the_shortcuts_agree_with_exhaustive_search():
    random, kinds = Random(1), set()
    for _ in range(300):
        boxes = (Container(f"c{n}", needs=POWER if random.random() < 0.6 else frozenset()) for n in range(9))
        piles = tuple(tuple(next(boxes) for _ in range(random.randint(least, 3))) for least in (2, 1, 0))
        stacks = [Stack(pile, random.choice([None, None, None, 2])) for pile in piles]
        bay = Bay("B", 3, tuple(replace(s, provides=POWER) if random.random() < 0.7 else s for s in stacks))
        waiting = frozenset(box.id for pile in piles for box in pile if random.random() < 0.15)
        known, way = Digging(bay, "c0", waiting), dig_out(bay, "c0", waiting)
        assert (way and way.moves) == fewest_moves(bay, piles, "c0", waiting)
        after = dict(lifts(bay, piles, waiting))
        assert not way or {fewest_moves(bay, after[lift], "c0", waiting) for lift in way.first} == {way.moves - 1}
        kinds.add((bool(known.way), known.is_hopeless, bool(way)))
    assert kinds >= {(True, False, True), (False, True, False), (False, False, True)}
