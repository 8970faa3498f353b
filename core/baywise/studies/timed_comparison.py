"""Sets a batch's plans against today's practice and good rules of thumb, with timed cranes and unpunctual trucks.

The simulator plays the batch's day several times under each of the three, with the same delays. The work is bounded:
a day with many trucks or large bays is played less often, and of a large batch only some cranes' zones are played.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Set
from itertools import chain

from baywise.studies.findings import write_comparison
from baywise.studies.simulator.assumed_cranes import with_cranes
from baywise.studies.simulator.baselines import Practice, RulesOfThumb
from baywise.studies.simulator.days import Day, draw_days, draw_trucks
from baywise.studies.simulator.directed import Directed
from baywise.studies.simulator.policy import Policy
from baywise.studies.simulator.tally import Tally
from baywise.studies.simulator.timed import play_days
from baywise.v1 import whatif_pb2 as pb
from baywise.v1.plan_pb2 import BayPlan
from baywise.v1.yard_pb2 import AppointmentRequest, Batch
from baywise.wire.batch import read_calendar, read_positions, read_zones

# The unit of work is one truck at a bay of 6 × 4 under all three policies, which takes a few milliseconds.
_USUAL_WORK, _MOST_USUAL_RUNS = 1_000, 10  # over all runs, by default
_MOST_WORK, _MOST_WORK_OF_ONE_ZONE = 2_000, 8_000  # in the day that is played


def timed_job(request: pb.CompareBatchRequest, plans: Iterable[BayPlan]) -> pb.TimedComparisonJob | None:
    """What to play for a request, or None if it asks for no timed comparison. The bays do not depend on `plans`."""
    if request.HasField("timed_runs") and not request.timed_runs:
        return None
    batch, assumed = with_cranes(request.batch)
    played, work = _sample(batch)
    return pb.TimedComparisonJob(
        batch=_part(batch, played),
        plans=[plan for plan in plans if plan.bay_id in played],
        runs=request.timed_runs or min(max(round(_USUAL_WORK / max(work, 1)), 1), _MOST_USUAL_RUNS),
        seed=request.seed,
        assumed_crane_ids=sorted(assumed),
    )


def compare_timed(job: pb.TimedComparisonJob, check: Callable[[], None] = lambda: None) -> pb.TimedComparison:
    """Plays the trucks that the plans give a slot, from the layout that the batch was sent with.

    `check` is called often, and may raise to stop.
    """
    batch = _part(job.batch, {plan.bay_id for plan in job.plans})
    free = {box.id for bay in batch.bays for stack in bay.stacks for box in stack.containers if not box.held}
    slots = {slot.container_id: slot for plan in job.plans for slot in plan.appointments if slot.container_id in free}
    del batch.appointments[:]
    batch.appointments.extend(AppointmentRequest(container_id=n, preferred=slots[n].preferred) for n in sorted(slots))
    # A plan from the middle of its day is played from the start.
    plans = [
        BayPlan(bay_id=plan.bay_id, final=True, appointments=plan.appointments, moves=chain(plan.done, plan.moves))
        for plan in job.plans
    ]
    days = [Day(batch, (), draw_trucks(batch, f"{job.seed}/{run}")) for run in range(job.runs if slots else 0)]
    tallies = []
    for policy in (Practice(), RulesOfThumb(), Directed(lambda _: plans)):
        tallies.append(Tally())
        for day in days:
            tallies[-1] += play_days([day], policy, check=check)[0]
    return write_comparison(batch, set(job.assumed_crane_ids), len(days), tallies)


def compare_days(batch: Batch, baywise: Policy, days: int = 1, seed: int = 0) -> pb.TimedComparison:
    """Plays consecutive days of a valid batch, with a ship each night, under both baselines and under `baywise`.

    Cranes that are assumed are planned for like named ones. A truck whose request is declined comes as it asked to.
    """
    batch, assumed = with_cranes(batch)
    policies = Practice(), RulesOfThumb(), baywise
    return write_comparison(batch, assumed, days, [play_days(draw_days(batch, days, seed), p)[0] for p in policies])


def _sample(batch: Batch) -> tuple[set[str], float]:
    """The bays to play and their work: all zones, or else the first zones with trucks that fit the limit."""
    homes = {box.id: bay.id for bay in batch.bays for stack in bay.stacks for box in stack.containers}
    requests = Counter(homes.get(request.container_id) for request in batch.appointments)
    sizes = {bay.id: len(bay.stacks) * bay.max_tiers for bay in batch.bays}
    zones, intervals = read_zones(batch), read_calendar(batch.calendar).intervals
    bays, work, is_whole = set[str](), 0.0, True
    for zone in zones:
        if trucks := sum(requests[bay_id] for bay_id in zone.positions):
            # Measured: an idle crane's questions cost a truck's work an interval, and larger bays have more rollouts.
            own = (trucks + intervals) * max(max(sizes[bay_id] for bay_id in zone.positions) / 24, 1) ** 1.75
            if work + own <= (_MOST_WORK if bays else _MOST_WORK_OF_ONE_ZONE):
                bays.update(zone.positions)
                work += own
            else:
                is_whole = False
    return set(sizes) if is_whole else bays, work


def _part(batch: Batch, bay_ids: Set[str]) -> Batch:
    """Some bays with their requests. Each keeps its position."""
    part, positions = Batch(), read_positions(batch)
    part.CopyFrom(batch)
    del part.bays[:], part.appointments[:], part.left_out_bays[:]
    part.bays.extend(bay for bay in batch.bays if bay.id in bay_ids)
    for bay in part.bays:
        bay.position = positions[bay.id]
    names = {box.id for bay in part.bays for stack in bay.stacks for box in stack.containers}
    part.appointments.extend(request for request in batch.appointments if request.container_id in names)
    return part
