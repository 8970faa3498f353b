"""A timed comparison as a message and in words, for the commands, the dashboard and the benchmarks."""

from collections.abc import Iterator, Sequence, Set
from typing import NamedTuple

from baywise.studies.simulator.tally import Tally
from baywise.v1 import whatif_pb2 as pb
from baywise.v1 import yard_pb2
from baywise.wire.batch import read_punctuality, read_zones
from baywise.wire.times import read_span, write_span


class Figure(NamedTuple):
    """A field of PolicyFigures, on which less is better."""

    field: str
    label: str
    decimals: int
    unit: str = ""

    def of(self, figures: pb.PolicyFigures) -> float:
        value: float = getattr(figures, self.field)
        return value

    def text(self, figures: pb.PolicyFigures) -> str:
        return f"{self.of(figures):,.{self.decimals}f} {self.unit}".rstrip()

    def change(self, ours: pb.PolicyFigures, theirs: pb.PolicyFigures) -> str:
        """Such as "-12%"; empty if there is nothing to take a share of."""
        if not self.of(theirs):
            return ""
        percent = round(100 * (self.of(ours) / self.of(theirs) - 1))
        return f"{percent:+}%" if percent else "0%"


RELOCATIONS = Figure("relocations_per_truck", "Relocations a truck", 2)
CRANE_TIME = Figure("crane_seconds_per_truck", "Crane time a truck", 0, "s")
TRAVEL = Figure("gantry_seconds_per_truck", "Gantry travel a truck", 0, "s")
MEAN_WAIT = Figure("mean_wait_minutes", "Mean wait", 1, "min")
LONG_WAIT = Figure("p95_wait_minutes", "95th percentile of waits", 1, "min")
SHIFT = Figure("mean_shift_windows", "Mean shift, windows", 2)
UNSERVED = Figure("unserved", "Trucks not served", 0)
DECLINED = Figure("declined", "Trucks without a slot", 0)
MAIN_FIGURES = RELOCATIONS, CRANE_TIME, MEAN_WAIT, LONG_WAIT

TOO_LARGE = "No crane's day is small enough for the timed comparison. `baywise simulate --timed` plays any."


def write_comparison(
    batch: yard_pb2.Batch, assumed: Set[str], days: int, tallies: Sequence[Tally]
) -> pb.TimedComparison:
    """`tallies` are those of today's practice, the rules of thumb and Baywise. `assumed` are ids of cranes."""
    practice, rules, baywise = (tally.figures() for tally in tallies)
    cranes = {zone.crane_id for zone in read_zones(batch) if zone.positions}
    punctuality = read_punctuality(batch.punctuality)
    return pb.TimedComparison(
        practice=practice,
        rules=rules,
        baywise=baywise,
        days=days,
        bays=len(batch.bays),
        cranes=len(cranes),
        assumed_cranes=len(cranes & assumed),
        punctuality=yard_pb2.Punctuality(
            off_slot_share=punctuality.off_slot_share,
            late_share=punctuality.late_share,
            mean_miss=write_span(punctuality.mean_miss),
            no_show_share=punctuality.no_show_share,
        ),
        losses=_losses(baywise, {"today's practice": practice, "good rules of thumb": rules}),
    )


def price(timed: pb.TimedComparison) -> str:
    """A sentence on what the trucks give up."""
    return (
        f"Baywise moves a truck by {SHIFT.text(timed.baywise)} windows from its wish on average, "
        f"against {SHIFT.text(timed.rules)} for the others."
    )


def conditions(timed: pb.TimedComparison, bays: int) -> Iterator[str]:
    """Sentences on what was played, for a batch of so many bays."""
    late = timed.punctuality
    yield (
        f"All three meet the same trucks: {late.no_show_share:.0%} never come, and {late.off_slot_share:.0%} of the "
        f"others miss their slot, by {read_span(late.mean_miss).total_seconds() / 60:.0f} min on average."
    )
    if timed.assumed_cranes:
        which = "no crane" if timed.assumed_cranes == timed.cranes else "no crane for some bays"
        number = "one is" if timed.assumed_cranes == 1 else f"{timed.assumed_cranes} are"
        yield f"The batch names {which}, so {number} assumed: one for each block, or more if it is long or busy."
    if timed.bays < bays:
        yield f"These figures are for {timed.bays:,} of the {bays:,} bays."


def _losses(ours: pb.PolicyFigures, others: dict[str, pb.PolicyFigures]) -> Iterator[str]:
    """Every difference that shows in the figures as they are printed counts."""
    for figure in (*MAIN_FIGURES, TRAVEL, UNSERVED, DECLINED):
        for name, theirs in others.items():
            if figure.of(ours) > figure.of(theirs) and figure.text(ours) != figure.text(theirs):
                yield (
                    f"Baywise does worse than {name} on {figure.label.lower()}: "
                    f"{figure.text(ours)} against {figure.text(theirs)}."
                )
