"""Proofs rely on the tables of stacking fields and of limits on moves, so no field may be added behind their back."""

from dataclasses import fields, replace
from datetime import UTC, datetime

import pytest

from baywise.formulations import Formulation
from baywise.formulations.scope import obstacles
from baywise.solver.capacity import Capacity
from baywise.solver.instance import Instance
from baywise.v1 import yard_pb2 as pb
from baywise.wire.batch import write_bay
from baywise.wire.validation.bay import bay_warnings
from baywise.yard import Bay, Calendar, Container, Demand, Handling, Move, Option, Problem, Request, Rules, Slot, Stack
from baywise.yard.bay import STACKING_FIELDS, stacking_traits
from baywise.yard.replay import Rule, replay
from baywise.yard.rules import COMMON_LIMITS, PICKUP_LIMITS, RELOCATION_LIMITS

CALENDAR = Calendar(datetime(2027, 1, 11, tzinfo=UTC), windows=2)
LIMITS = COMMON_LIMITS | PICKUP_LIMITS | RELOCATION_LIMITS
LOW, HIGH = Container("low"), Container("high")

# For each stacking field, a stack in which that field forbids HIGH to lie on LOW.
BROKEN = {
    "length_feet": Stack((replace(LOW, length_feet=20), replace(HIGH, length_feet=40))),
    "needs": Stack((LOW, replace(HIGH, needs=frozenset({"power"})))),
    "nothing_on_top": Stack((replace(LOW, nothing_on_top=True), HIGH)),
    "max_tiers": Stack((LOW, HIGH), max_tiers=1),
    "provides": Stack((LOW, replace(HIGH, needs=frozenset({"power"}))), provides=frozenset({"shade"})),
}


def names(kind):
    return {field.name for field in fields(kind)}


def refused_by_formulations(bay):
    problem = Problem(bay, CALENDAR, (), rules=Rules(Handling.ONE_TIER))
    return any("stacking rules" in need for _, need in obstacles(problem, Formulation.TAS_CRP))


@pytest.mark.parametrize(
    ("kind", "others"),
    [
        (Container, {"id", "held", "group", "expected_departure"}),
        (Stack, {"containers"}),
        (Bay, {"id", "max_tiers", "stacks", "block", "truck_lane"}),
    ],
)
def test_every_field_is_classified_as_a_stacking_rule_or_not(kind, others):
    assert names(kind) - others == set(STACKING_FIELDS.get(kind.__name__, ())), (
        "If the new field decides what may be put where, add it to STACKING_FIELDS and BROKEN; otherwise to `others`."
    )


def test_messages_name_the_stacking_fields_as_the_yard_does():
    for kind, listed in STACKING_FIELDS.items():
        assert set(listed) <= set(getattr(pb, kind).DESCRIPTOR.fields_by_name)


@pytest.mark.parametrize("name", [name for listed in STACKING_FIELDS.values() for name in listed])
def test_every_reader_sees_each_stacking_rule(name):
    bay = Bay("A", 3, (BROKEN[name], Stack()))
    low, high = bay.stacks[0].containers
    assert bay.objection(high, 0, [low])
    assert not Instance(Problem(bay, CALENDAR, ())).accepts(0, [0], 1)
    assert refused_by_formulations(bay)
    assert len(list(bay_warnings(write_bay(bay)))) == 1
    if name in STACKING_FIELDS["Container"]:
        assert stacking_traits(low) != stacking_traits(high)
        assert not bay.containers_stack_alike()


@pytest.mark.parametrize(
    "containers", [(), (replace(LOW, length_feet=40), replace(HIGH, held=True), Container("top", length_feet=40))]
)
def test_one_length_a_hold_and_an_unused_feature_restrict_nothing(containers):
    bay = Bay("A", 3, (Stack(containers, max_tiers=3, provides=frozenset({"power"})), Stack()))
    assert bay.containers_stack_alike()
    assert not refused_by_formulations(bay)


def test_every_rule_is_classified_as_a_limit_on_moves_or_not():
    assert names(Rules) - {"handling", "max_shift_windows"} == set(LIMITS)


@pytest.mark.parametrize("name", LIMITS)
@pytest.mark.parametrize("pickup", [True, False])
@pytest.mark.parametrize("later", [0, 1, 2])
def test_the_solver_and_the_replay_count_two_moves_against_the_same_limits(name, pickup, later):
    options = dict.fromkeys(range(CALENDAR.intervals), Option(0))
    demands = tuple(Demand(Request(box.id, CALENDAR.start), options) for box in (LOW, HIGH))
    rules = Rules(Handling.SEQUENCED, **{name: 1})
    problem = Problem(Bay("A", 2, (Stack((LOW, HIGH)), Stack())), CALENDAR, demands, rules=rules)
    moves = [
        Move("high", 0, Slot(0, 1), None if pickup else Slot(1, 0)),
        Move("low", later, Slot(0, 0), None if pickup else Slot(1, 1)),
    ]
    quotas = Capacity(problem).pickup if pickup else Capacity(problem).relocation
    broken = {violation.rule for violation in replay(problem, moves).violations}
    assert bool(set(quotas[0]) & set(quotas[later])) == (Rule.CAPACITY in broken)
