import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import baywise
from baywise.studies.evaluate import evaluate_plan
from baywise.studies.generator import generate
from baywise.v1 import whatif_pb2 as pb
from baywise.v1.plan_pb2 import BayPlan, Move
from baywise.v1.yard_pb2 import Block, Gate, Rules
from baywise.wire.times import write_time
from baywise.yard.replay import Rule
from tests.studies.batches import batch_of
from tests.support.problems import at


def move(name, hours, to=None, **fields):
    return Move(container_id=name, start=write_time(at(hours)), destination=to and {"stack": to}, **fields)


def evaluate(batch, *plans):
    return evaluate_plan(pb.EvaluatePlanRequest(batch=batch, plans=plans))


def broken(violations):
    return [(pb.ViolationKind.Name(v.kind).removeprefix("VIOLATION_KIND_"), v.container_id, v.move) for v in violations]


def test_every_rule_of_the_replay_has_a_kind():
    assert {f"VIOLATION_KIND_{rule.name}" for rule in Rule} <= set(pb.ViolationKind.keys())


def test_our_own_plans_are_valid_and_keep_their_figures():
    batch = generate(3)
    result = baywise.solve(batch)
    response = evaluate(batch, *result.plans)
    assert (response.valid, response.warnings) == (True, [])
    assert [bay.metrics for bay in response.bays] == [plan.metrics for plan in result.plans]
    assert response.metrics.mean_shift_windows == result.totals.mean_shift_windows


def test_a_move_needs_only_its_container_its_time_and_where_it_goes():
    plan = BayPlan(bay_id="B1", moves=[move("c", 0.1, to=2), move("b", 0.2, to=2), move("a", 2.25)])
    response = evaluate(batch_of("abc|d", {"a": 1}), plan)
    assert response.valid
    assert (response.bays[0].served, list(response.bays[0].levels)) == (1, [2, 1])


def test_every_broken_rule_is_listed_with_its_move():
    moves = [move("a", 1), move("x", 1), move("b", 0.5, to=9), move("c", 2, origin={"stack": 1}), move("b", 9)]
    batch = batch_of("ab|c|d", {"a": 1, "b": 3, "d": 1}, rules=Rules(max_relocations=0))
    response = evaluate(batch, BayPlan(bay_id="B1", moves=moves))
    assert not response.valid
    assert broken(response.bays[0].violations) == [
        ("COVERED", "a", 1),
        ("NOT_IN_BAY", "x", 2),
        ("OUT_OF_ORDER", "b", 3),
        ("WRONG_SLOT", "b", 3),
        ("WRONG_SLOT", "c", 4),
        ("NOT_REQUESTED", "c", 4),
        ("CLOSED", "b", 5),
        ("CAPACITY", "", 0),
        ("UNANSWERED", "d", 0),
    ]


def test_a_bay_without_a_plan_leaves_its_requests_unanswered():
    assert broken(evaluate(batch_of("a", {"a": 0})).bays[0].violations) == [("UNANSWERED", "a", 0)]
    assert evaluate(batch_of("a", {"a": 0}), BayPlan(bay_id="B1", declined=[{"container_id": "a"}])).valid


def test_appointments_and_stated_figures_must_match_the_moves():
    slots = [{"container_id": name, "start": write_time(at(1))} for name in "ac"]
    plan = BayPlan(bay_id="B1", moves=[move("a", 0), move("b", 0)], appointments=slots, metrics={"relocations": 2})
    response = evaluate(batch_of("a|b|c", {"a": 0, "b": 0}), plan)
    assert broken(response.bays[0].violations) == [("APPOINTMENT", name, 0) for name in "acb"]
    assert response.warnings == ["The plan of bay B1 states relocations as 2, but its moves give 0."]


def test_plans_that_are_valid_alone_can_break_a_shared_limit():
    limits = {"blocks": [Block(id="A", max_moves_per_window=1)], "gate": Gate(max_pickups_per_window=1)}
    plans = BayPlan(bay_id="B1", moves=[move("a", 1)]), BayPlan(bay_id="B2", moves=[move("b", 1.5)])
    response = evaluate(batch_of(["a", "b"], {"a": 1, "b": 1}, **limits), *plans)
    assert not response.valid
    assert [violation.detail for violation in response.violations] == [
        "max_moves_per_window of block A is 1, and the plans have 2 from 10:00",
        "max_pickups_per_window of the gate is 1, and the plans have 2 from 10:00",
    ]


def test_a_malformed_plan_is_refused_with_every_fault():
    moves = [
        Move(),
        move("a", 0, kind="MOVE_KIND_RELOCATION"),
        move("a", 0, to=2, kind="MOVE_KIND_PICKUP"),
        move("a", 0, origin={"tier": -1}, kind=7),
    ]
    with pytest.raises(baywise.InvalidInputError) as refusal:
        evaluate(batch_of("a|", {}), BayPlan(bay_id="B1", moves=moves), BayPlan(bay_id="B1"), BayPlan(bay_id="B9"))
    assert [fault.path for fault in refusal.value.faults] == [
        "plans[0].moves[0].container_id",
        "plans[0].moves[0].start",
        "plans[0].moves[1].destination.stack",
        "plans[0].moves[2].destination",
        "plans[0].moves[3].kind",
        "plans[0].moves[3].origin.tier",
        "plans[1].bay_id",
        "plans[2].bay_id",
    ]


POSITIONS = st.fixed_dictionaries({"stack": st.sampled_from([1, 2, 3, 2**31 - 1]), "tier": st.integers(0, 4)})
TIMES = (st.floats(-1, 5) | st.sampled_from([-400_000, 1_400_000])).map(lambda hours: write_time(at(hours)))
NAMES = st.sampled_from("abcdx")
MOVES = st.fixed_dictionaries(
    {"container_id": NAMES, "start": TIMES}, optional={"origin": POSITIONS, "destination": POSITIONS}
)


@settings(derandomize=True, max_examples=150, deadline=None)
@given(
    st.lists(MOVES, max_size=10), st.lists(st.fixed_dictionaries({"container_id": NAMES, "start": TIMES}), max_size=2)
)
def test_any_well_formed_plan_gets_an_answer(moves, appointments):
    plan = BayPlan(bay_id="B1", moves=moves, appointments=appointments)
    (bay,) = evaluate(batch_of("abc|d|", {"a": 1, "d": 0}), plan).bays
    assert bay.served + bay.unserved == 2
    assert bay.violations or not bay.unserved
