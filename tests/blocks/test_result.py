from baywise.blocks import JointBounds, plan_together
from baywise.usecases.shared_limits import overloads_of, shared_result
from baywise.wire.batch import read_problems, read_shared_limits
from baywise.wire.plan import write_plan
from tests.support.desk import batch_of, bay_message

BAYS = [bay_message("x", name="X", block="A"), bay_message("y", name="Y", block="A"), bay_message("fa|", name="F")]


def planned():
    """The trucks of block A want the same hour, and its crane has one move in it. Bay F has a crane to itself."""
    batch = batch_of(BAYS, {"x": 1, "y": 1, "f": 1}, windows=2)
    batch.blocks.add(id="A", max_moves_per_window=1)
    problems, limits = read_problems(batch), read_shared_limits(batch)
    together = plan_together(problems, limits)
    plans = [write_plan(problem, plan, final=True) for problem, plan in zip(problems, together.plans, strict=True)]

    def shared(plans, bounds):
        return shared_result(problems[0].calendar, limits, {bay.id: bay.block for bay in BAYS}, plans, bounds)

    return batch, plans, together.bounds, shared


def levels(result):
    return [(level.value, level.bound) for level in result.levels]


def test_the_result_has_each_blocks_load_the_gates_and_the_joint_bounds():
    batch, plans, bounds, shared = planned()
    result = shared(plans, [JointBounds.load(known.dump()) for known in bounds])
    (block,) = result.blocks
    assert (block.id, list(block.moves), block.max_moves_per_window) == ("A", [1, 1], 1)
    assert (list(result.gate.moves), list(result.gate.pickups)) == ([2, 2], [1, 2])
    assert not result.gate.HasField("max_pickups_per_window")
    assert (levels(result), result.declined_bound) == ([(1, 1), (1, 1)], 0)
    assert overloads_of(batch, plans) == []
    assert overloads_of(batch, [plans[0]] * 2) != []


def test_a_joint_bound_counts_only_for_all_its_bays_and_plans_as_good_on_the_earlier_levels():
    _, plans, bounds, shared = planned()
    for plan in plans[:2]:
        plan.ClearField("status")
        plan.levels[1].bound = 0
    assert levels(shared(plans, bounds))[1] == (1, 1)
    assert levels(shared(plans, []))[1] == (1, 0)
    assert max(levels(shared([plan], bounds))[1][1] for plan in plans[:2]) == 0
    plans[0].levels[0].value = 1
    assert levels(shared(plans, bounds)) == [(2, 1), (1, 0)]


def test_a_batch_with_no_plan_yet_has_empty_loads():
    result = planned()[3]([], [])
    assert (list(result.levels), list(result.blocks[0].moves)) == ([], [0, 0])
