import pytest

import baywise
from baywise.studies.compare import compare_plans, split_comparison
from baywise.studies.findings import conditions
from baywise.studies.generator import Recipe, generate
from baywise.studies.timed_comparison import compare_timed, timed_job
from baywise.v1.whatif_pb2 import CompareBatchRequest
from tests.studies.test_timed_days import block

PUNCTUAL = {"off_slot_share": 0, "no_show_share": 0}


def compared(batch, plans=None, **fields):
    return compare_plans(CompareBatchRequest(batch=batch, **fields), plans or baywise.solve(batch).plans)


def test_a_shift_saves_a_relocation_and_its_wait_against_both_baselines():
    timed = compared(block("ab|", {"a": 1, "b": 2}, punctuality=PUNCTUAL), timed_runs=3).timed
    sides = timed.practice, timed.rules, timed.baywise
    assert [(side.served, side.relocations_per_truck, side.crane_seconds_per_truck) for side in sides] == [
        (6, 0.5, 150),
        (6, 0.5, 150),
        (6, 0, 100),
    ]
    assert [side.mean_shift_windows for side in sides] == [0, 0, 0.5]
    assert (timed.days, timed.cranes, timed.assumed_cranes, timed.losses) == (3, 1, 0, [])


def test_a_loss_is_put_into_words():
    # With their slots swapped, the lower container's truck comes first.
    batch = block("ab|", {"b": 1, "a": 2}, punctuality=PUNCTUAL)
    plans = baywise.solve(batch).plans
    upper, lower = plans[0].appointments
    upper.start.seconds, lower.start.seconds = lower.start.seconds, upper.start.seconds
    assert compared(batch, plans, timed_runs=2).timed.losses[:2] == [
        "Baywise does worse than today's practice on relocations a truck: 0.50 against 0.00.",
        "Baywise does worse than good rules of thumb on relocations a truck: 0.50 against 0.00.",
    ]


def test_it_is_seeded_leaves_out_declined_requests_and_can_be_left_out():
    batch = block("a|b|c", {"a": 0, "b": 0, "c": 1}, punctuality={"no_show_share": 0})
    batch.bays[0].stacks[2].containers[0].held = True
    response = compared(batch, timed_runs=4)
    assert response == compared(batch, timed_runs=4)
    assert [side.served for side in (response.timed.practice, response.timed.baywise)] == [8, 8]
    assert not compared(batch, timed_runs=0).HasField("timed")
    busy = generate(2, Recipe(ratio=0.3))
    plans = baywise.solve(busy).plans
    assert compared(busy, plans, timed_runs=1).timed != compared(busy, plans, timed_runs=1, seed=1).timed


def test_a_large_batch_is_played_once_and_in_part_and_says_so():
    request = CompareBatchRequest(batch=generate(400, Recipe(blocks=40)))
    job = timed_job(request, [])
    assert job.runs == 1
    assert 1_000 < len(job.batch.appointments) < 2_000
    parts, _ = split_comparison(request)
    assert [part.batch.bays[0].id for part in parts if part.include_plans] == [bay.id for bay in job.batch.bays]
    batch = generate(2, Recipe(ratio=0.1, blocks=2))
    timed = compared(batch, baywise.solve(batch).plans[:1], timed_runs=1).timed
    assert list(conditions(timed, 2))[1:] == [
        "The batch names no crane, so one is assumed: one for each block, or more if it is long or busy.",
        "These figures are for 1 of the 2 bays.",
    ]


def test_large_bays_are_played_less_often_and_a_zone_that_would_take_minutes_not_at_all():
    recipes = Recipe(), Recipe(stacks=12, tiers=7), Recipe(stacks=24, tiers=16, containers=60, ratio=1)
    jobs = [timed_job(CompareBatchRequest(batch=generate(1, recipe)), []) for recipe in recipes]
    assert [(job.runs, len(job.batch.bays)) for job in jobs[:2]] == [(10, 1), (2, 1)]
    assert (compare_timed(jobs[2]).bays, compare_timed(jobs[2]).days) == (0, 0)


def test_the_bays_of_a_block_with_cranes_are_planned_in_one_part():
    batch = generate(4, Recipe(blocks=2))
    batch.blocks[0].cranes.add(id="C")
    parts, _ = split_comparison(CompareBatchRequest(batch=batch))
    assert [[bay.id for bay in part.batch.bays] for part in parts] == [["B001", "B002"], ["B003"], ["B004"]]


def test_plans_are_given_only_on_request():
    batch = block("a|", {"a": 0})
    plans = list(baywise.solve(batch).plans)
    assert [compared(batch, plans, timed_runs=0, include_plans=asked).plans for asked in (False, True)] == [[], plans]


@pytest.mark.parametrize("runs", [-1, 101])
def test_a_bad_number_of_timed_runs_is_refused(runs):
    with pytest.raises(
        baywise.InvalidInputError, match=f"timed_runs: is {runs}; it must be from 0 to the limit of 100"
    ):
        split_comparison(CompareBatchRequest(batch=block("a", {}), timed_runs=runs))
