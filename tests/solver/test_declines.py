from datetime import timedelta

import pytest

from baywise.solver import solve_bay
from baywise.solver.declines import explain
from baywise.solver.instance import Instance
from baywise.yard import Bay, Container, DeclineReason, Handling, Period, Request, Rules, Share, Stack
from tests.support.problems import at, bay_of, fixed, problem_of


def only_decline(problem):
    plan = solve_bay(problem)
    assert plan.optimal
    (decline,) = plan.declined
    assert len(plan.pickups) == len(problem.demands) - 1
    return decline.reason, decline.detail


def test_limits_that_hold_no_interval_name_the_nearest():
    request = Request("a", at(1), earliest_delivery=at(2.1), latest_delivery=at(2.6), travel_time=timedelta(hours=1))
    assert only_decline(problem_of("a", [request])) == (
        DeclineReason.NO_OPEN_INTERVAL,
        "Its limits allow a pickup from 10:06 until 10:36, which holds no whole open interval. "
        "The nearest is 10:00–10:30: widen the limits to include it.",
    )


def test_the_shift_limit_is_named():
    problem = problem_of("a", {"a": 0}, rules=Rules(max_shift_windows=1), closed=(Period(at(0), at(2)),))
    reason, detail = only_decline(problem)
    assert reason is DeclineReason.NO_OPEN_INTERVAL
    assert "max_shift_windows is 1" in detail
    assert "11:00–11:30" in detail


def test_a_bay_that_is_closed_all_day():
    assert only_decline(problem_of("a", {"a": 0}, closed=(Period(at(0), at(9)),)))[0] is DeclineReason.NO_OPEN_INTERVAL


def test_a_hold():
    bay = Bay("B", 2, (Stack((Container("a"), Container("b", held=True))), Stack()))
    assert only_decline(problem_of(bay, {"a": 1, "b": 0}))[0] is DeclineReason.HELD


def test_a_full_window_names_its_limit():
    problem = problem_of("a|b|c", [fixed(name, 0) for name in "abc"], rules=Rules(max_pickups_per_interval=1))
    reason, detail = only_decline(problem)
    assert reason is DeclineReason.NO_CAPACITY
    assert "from 09:00 to 10:00, at max_pickups_per_interval 1" in detail


def test_a_used_up_share():
    problem = problem_of("a|b", [fixed("a", 0), fixed("b", 0)], share=Share(pickups=(1, 1, 1, 1)))
    assert only_decline(problem)[0] is DeclineReason.NO_SHARED_CAPACITY


def test_too_deep_for_its_time_names_the_cover_and_the_first_possible_slot():
    reason, detail = only_decline(problem_of("abc||", [fixed("a", 0)], rules=Rules(Handling.ONE_TIER)))
    assert reason is DeclineReason.CANNOT_BE_DUG_OUT
    assert "under b, c" in detail
    assert "Ask for 10:00–10:30 or later" in detail


def test_no_room_to_dig():
    reason, detail = only_decline(problem_of(bay_of("ab|cd", 2), {"a": 1}))
    assert reason is DeclineReason.CANNOT_BE_DUG_OUT
    assert "no room" in detail
    assert "later" not in detail


def test_a_limit_that_is_used_up_is_not_blamed_where_room_is_what_lacks():
    _, detail = only_decline(problem_of(bay_of("ab|cd", 2), {"a": 1}, rules=Rules(max_relocations=0)))
    assert "no room" in detail
    assert "max_relocations" not in detail


def test_room_that_a_later_pickup_frees_is_a_reason_to_come_later():
    problem = problem_of(bay_of("ab|cd", 2), [fixed("a", 1), fixed("d", 2)])
    assert "Ask for a later time" in only_decline(problem)[1]


@pytest.mark.parametrize(
    ("cover", "other", "rule"),
    [
        (Container("b", needs=frozenset(["power"])), Stack(), "stack 2 does not provide power"),
        (Container("b", 20), Stack((Container("c", 40),)), "it is 20 ft long and c below it is 40 ft"),
        (Container("b"), Stack((Container("c", nothing_on_top=True),)), "nothing may go on c"),
        (Container("b"), Stack(max_tiers=0), "stack 2 is closed"),
    ],
)
def test_the_stacking_rule_that_binds_is_named(cover, other, rule):
    bay = Bay("B", 4, (Stack((Container("a"), cover), provides=frozenset(["power"])), other))
    assert only_decline(problem_of(bay, {"a": 1}, rules=Rules(max_moves_per_window=1))) == (
        DeclineReason.CANNOT_BE_DUG_OUT,
        f"It lies under b, which the stacking rules keep out of every other stack with room: {rule}. "
        "Have b taken to another bay, or make a stack fit for it.",
    )


def test_of_two_limits_that_are_used_up_the_one_that_binds_is_named():
    rules = Rules(max_relocations_per_interval=1, max_relocations=1)
    _, detail = only_decline(problem_of("abc||", [fixed("a", 3)], rules=rules))
    assert "within max_relocations 1. Raise the limit." in detail


def test_a_share_is_not_blamed_where_the_bay_s_own_limit_binds():
    problem = problem_of("ab|", [fixed("a", 2)], rules=Rules(max_relocations=0), share=Share(moves=(0, 1, 1, 1)))
    reason, detail = only_decline(problem)
    assert reason is DeclineReason.CANNOT_BE_DUG_OUT
    assert "max_relocations 0" in detail


def test_a_share_that_leaves_no_move_for_digging_is_blamed():
    problem = problem_of("ab|", [fixed("a", 1)], rules=Rules(max_moves_per_window=4), share=Share(moves=(0, 1, 0, 0)))
    assert only_decline(problem)[0] is DeclineReason.NO_SHARED_CAPACITY


def test_no_relocations_left_to_dig():
    reason, detail = only_decline(problem_of("ab|", {"a": 1}, rules=Rules(max_relocations=0)))
    assert reason is DeclineReason.CANNOT_BE_DUG_OUT
    assert "max_relocations 0" in detail


def test_a_decline_that_is_not_proven_says_so():
    instance = Instance(problem_of("ab|", {"a": 1}))
    assert explain(instance, [], proven=False)[0].reason is DeclineReason.TIME_LIMIT
