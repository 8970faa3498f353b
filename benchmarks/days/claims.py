"""What must be true once the days are over."""

from typing import NamedTuple

from benchmarks.days.scenario import OUTAGE_STATED
from benchmarks.days.terminal import OUTAGE_FROM

MOST_TOLD = 0.02
NEVER = (
    "bays that differ at the end of a day",
    "snapshots without a lost relocation",
    "held containers dispatched",
    "trucks turned away without a hold",
    "true reports refused",
)


class Claim(NamedTuple):
    subject: str
    measured: str
    holds: bool
    cases: list[str]


def claims_of(terminal):
    found = [Claim(kind, str(len(c := terminal.faults[kind])), not c, list(c.values())) for kind in NEVER]
    punctual = [truck for truck in terminal.trucks.all if truck.is_punctual]
    told = [truck for truck in punctual if truck.changed_from is not None]
    slot = terminal.yard.calendar.slot_seconds
    others = [truck.name for truck in told if not OUTAGE_FROM - slot < truck.changed_from < OUTAGE_FROM + OUTAGE_STATED]
    share = len(others) / len(punctual)
    measured = f"{len(others)} of {len(punctual)}, {share:.1%}; {len(told) - len(others)} more in the outage"
    return [*found, Claim("punctual trucks told of a change, outages aside", measured, share < MOST_TOLD, others)]
