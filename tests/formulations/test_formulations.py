import math
from dataclasses import replace

import pytest

import baywise
from baywise.formulations import Formulation
from baywise.formulations.constraints import Constraints
from baywise.formulations.program import Program, total
from baywise.formulations.solving import InexpressibleError, lp_bound, solve_formulation
from baywise.formulations.variables import Variables
from baywise.solver import solve_bay
from baywise.studies.generator import Recipe, generate, generate_groups
from baywise.studies.presets import Limits, Preset, apply_preset, preset_for
from baywise.studies.printed import solve_printed
from baywise.v1.plan_pb2 import DECLINE_REASON_HELD, DECLINE_REASON_NO_CAPACITY, PLAN_STATUS_FEASIBLE
from baywise.wire.batch import read_problems
from baywise.yard import Crane, DeclineReason, Handling, Level, Request, Rules, TruckLane
from baywise.yard.replay import verified
from tests.studies.batches import batch_of
from tests.support.problems import at, bay_of, fixed, problem_of

CHAPTER_3 = [Formulation.BRPAS_1, Formulation.BRPAS_2, Formulation.BRPAS_FLEX]
ONE_TIER = Rules(Handling.ONE_TIER)


def agreed_plans(batch, formulation):
    """The plans of the bays that can serve all, once both solvers are seen to agree on every bay."""
    plans = []
    for problem in read_problems(batch):
        problem = replace(problem, time_limit=120)
        answer, ours = solve_formulation(problem, formulation), solve_bay(problem)
        assert ours.optimal
        assert answer.infeasible == (len(ours.declined) > sum(not demand.options for demand in problem.demands))
        if not answer.infeasible:
            assert answer.plan.optimal
            assert [v.value for v in answer.plan.levels] == pytest.approx([v.value for v in ours.levels])
            plans.append(answer.plan)
    return plans


@pytest.mark.parametrize("formulation", CHAPTER_3)
@pytest.mark.parametrize("shift", [0, 1])
def test_chapter_3_agrees_with_the_main_solver(formulation, shift):
    batch = generate_groups(5, 3, 3, containers=6, groups=4, seed=shift)
    apply_preset(batch, preset_for(formulation), Limits(shift=shift, queue=3 - shift, moves=4 - shift))
    assert any(plan.metrics.relocations for plan in agreed_plans(batch, formulation))


@pytest.mark.parametrize("preset", [Preset.TAS_CRP, Preset.CRANE_TIME, Preset.WEIGHTED])
def test_chapter_4_agrees_with_the_main_solver(preset):
    batch = generate(4, Recipe(stacks=3, tiers=3, containers=6, windows=5, preset=preset), seed=1)
    batch.bays[0].truck_lane = "TRUCK_LANE_BEFORE_FIRST"
    assert any(plan.metrics.relocations for plan in agreed_plans(batch, Formulation.TAS_CRP))


@pytest.mark.parametrize(("layout", "possible"), [("a|b", False), ("a|b|c", False), ("a|b|c|", True)])
def test_containers_move_up_in_a_chain_but_never_in_a_ring(layout, possible):
    problem = problem_of(bay_of(layout, 1), [], 1, 1, ONE_TIER)
    program = Program(math.inf)
    variables = Variables(program, problem, Formulation.TAS_CRP)
    Constraints(program, variables, problem, Formulation.TAS_CRP).add_all()
    program.equate(total(variables.lands.during([0])), len(variables.boxes))  # all of them, in the one interval
    solution = program.minimise([[]])
    assert (solution.values is not None) == possible
    if possible:
        assert verified(problem, list(variables.read_moves(solution.values))).metrics.relocations == 3


def test_a_container_cannot_leave_from_under_another_in_the_last_stage():
    rules = Rules(Handling.SEQUENCED, max_moves_per_window=1)
    problem = problem_of("ab|", [fixed("a", 0)], 1, 1, rules, objective=(Level(relocations=1),))
    assert all(solve_formulation(problem, formulation).infeasible for formulation in CHAPTER_3[:2])


@pytest.mark.parametrize("handling", [0, 30])
def test_a_detour_costs_crane_time(handling):
    # b can only go away from the lane before it is picked up.
    bay = bay_of("|ab", 2, truck_lane=TruckLane.AFTER_LAST)
    problem = problem_of(bay, [fixed("a", 1), fixed("b", 2)], 3, 1, ONE_TIER, objective=(Level(crane_seconds=1),))
    problem = replace(problem, crane=Crane(handling_seconds=handling))
    expected = 2.4 * (1 + 1 + 2) + 7.77 * (3 + 4 + 4) + 3 * handling
    assert solve_formulation(problem, Formulation.TAS_CRP).plan.levels[0].value == pytest.approx(expected)
    assert 3 * handling < lp_bound(problem, Formulation.TAS_CRP) <= expected


def test_a_weight_that_the_program_rounds_leaves_no_proof():
    for weight, proven in ((1 / 3, True), (math.pi, False)):
        problem = problem_of("ab|", [fixed("a", 1)], 2, 1, ONE_TIER, objective=(Level(relocations=weight),))
        plan = solve_formulation(problem, Formulation.TAS_CRP).plan
        assert (plan.levels[0].value, plan.optimal) == (weight, proven)
        assert weight - 1e-6 < plan.levels[0].bound <= weight


def test_a_limit_that_cuts_a_window_in_two_is_kept():
    problem = problem_of("a", [Request("a", at(0), earliest_pickup=at(0.5))], 1, 2, ONE_TIER)
    assert solve_formulation(problem, Formulation.TAS_CRP).plan.pickups == {"a": 1}


@pytest.mark.parametrize("formulation", CHAPTER_3)
def test_the_lp_bound_is_above_nothing_and_below_the_optimum(formulation):
    batch = batch_of("abc|d|", {"a": 0, "b": 2, "c": 2, "d": 1}, windows=3)
    apply_preset(batch, preset_for(formulation), Limits(shift=0, moves=3))
    (problem,) = read_problems(batch)
    assert 0.01 < lp_bound(problem, formulation) <= 2 + 1e-6
    assert solve_formulation(problem, formulation).plan.metrics.relocations == 2


def test_when_time_runs_out_every_request_is_declined_for_that():
    problem = read_problems(generate(1, Recipe(preset=Preset.TAS_CRP, time_limit=0.001)))[0]
    answer = solve_formulation(problem, Formulation.TAS_CRP)
    assert (answer.solved, answer.infeasible, answer.plan.optimal) == (False, False, False)
    assert [decline.reason for decline in answer.plan.declined] == [DeclineReason.TIME_LIMIT] * 9
    assert lp_bound(problem, Formulation.TAS_CRP) is None


def test_an_infeasible_bay_is_declined_whole_and_the_others_are_planned():
    batch = batch_of(["ab", "c|h"], {"a": 0, "c": 0, "h": 0}, windows=1)
    batch.bays[1].stacks[1].containers[0].held = True
    apply_preset(batch, Preset.TAS_CRP)
    result = solve_printed(batch, Formulation.TAS_CRP)
    assert [plan.declined[0].reason for plan in result.plans] == [DECLINE_REASON_NO_CAPACITY, DECLINE_REASON_HELD]
    assert (result.plans[0].status, result.totals.appointments, result.totals.optimal_bays) == (
        PLAN_STATUS_FEASIBLE,
        1,
        1,
    )
    assert result.warnings == ["Formulation tas-crp declines every request of bay B1: no plan serves them all."]


def test_what_a_formulation_cannot_express_is_refused_once_with_its_remedy():
    batch = generate(3, Recipe(max_moves_per_window=None, gate_pickups_per_window=9))
    batch.bays[2].stacks[0].containers[0].needs.append("power")
    with pytest.raises(baywise.InvalidInputError) as refusal:
        solve_printed(batch, Formulation.BRPAS_2)
    paths = "gate rules.handling calendar.intervals_per_window rules.max_moves_per_window objective bays"
    assert [fault.path for fault in refusal.value.faults] == paths.split()
    assert refusal.value.faults[1].message.endswith("the preset brpas sets that")


def test_a_program_too_large_to_write_down_is_refused():
    recipe = Recipe(stacks=12, tiers=7, windows=48, preset=Preset.TAS_CRP)
    with pytest.raises(InexpressibleError, match="terms"):
        solve_formulation(read_problems(generate(1, recipe))[0], Formulation.TAS_CRP)
