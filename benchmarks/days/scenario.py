"""The block, its days, and how much goes wrong."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from random import Random

from baywise.studies.generator import Recipe, generate
from baywise.studies.simulator.days import draw_days
from baywise.v1.yard_pb2 import Batch
from baywise.wire.times import write_time

MINUTE, HOUR, DAY = 60.0, 3600.0, 86400.0
FIRST_MIDNIGHT = datetime(2027, 1, 11, tzinfo=UTC)
BLOCK = "A"
OVERLAP_HOURS = 2  # a batch takes over at midnight, with the slots that the one before has promised up to 02:00
DEMAND = (1, 1, 1, 2, 3, 4, 4, 4, 4, 3, 3, 4, 4, 4, 3, 3, 2, 2, 2, 2, 3, 3, 2, 1)  # by hour, from 02:00

LAG = 5 * MINUTE  # the latest that a lift is confirmed
OUTAGE_STATED, OUTAGE_TRUE = 3 * HOUR, 40 * MINUTE


@dataclass(frozen=True)
class Scenario:
    """Bays of 6 stacks and 4 tiers with 17 containers each, and one crane. The rates are shares."""

    days: int = 3
    bays: int = 30
    trucks: int = 200  # a day
    lost: float = 0.03  # of the crane's confirmations
    misplaced: float = 0.05  # of the relocations; half of them go to the next bay
    held: float = 0.04  # of the trucks' containers
    rebooked: float = 0.05  # of the trucks
    booked_on_ship: float = 0.03  # of a ship's containers
    idle_seconds: float = 5 * MINUTE  # between an idle crane's questions
    seed: int = 0

    def first_batch(self):
        random, bays = Random(self.seed), generate(self.bays, Recipe(containers=17, ratio=0), seed=self.seed).bays
        opening = FIRST_MIDNIGHT + timedelta(hours=OVERLAP_HOURS)
        batch = Batch(
            calendar={"start": write_time(opening), "windows": len(DEMAND)},
            bays=bays,
            blocks=[{"id": BLOCK, "cranes": [{"id": "RTG-1"}]}],
            rules={"max_shift_windows": 3},
            crane={"handling_seconds": 30},
            live={"confirmation_lag": {"seconds": int(LAG)}},
        )
        for bay in batch.bays:
            bay.block = BLOCK
        for name in random.sample([box.id for bay in bays for s in bay.stacks for box in s.containers], self.trucks):
            (hour,) = random.choices(range(len(DEMAND)), DEMAND)
            batch.appointments.add(container_id=name, preferred=write_time(opening + timedelta(hours=hour)))
        return batch

    def draw(self):
        """The days, and one more, which brings the ship of the last evening."""
        days = list(draw_days(self.first_batch(), self.days + 1, self.seed))
        for day in days:
            day.batch.calendar.start.seconds -= int(OVERLAP_HOURS * HOUR)
            day.batch.calendar.windows += OVERLAP_HOURS
        return days


QUICK = Scenario(
    days=2, bays=3, trucks=12, lost=0.15, misplaced=0.3, held=0.2, rebooked=0.2, booked_on_ship=0.2, idle_seconds=HOUR
)
