"""A bay's best plan so far, and what its solve found out. The steps that plan a group start from these."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from zlib import crc32

from baywise.solver.costs import Costs
from baywise.yard import Move, Problem

_STORED_KEYS = {"standalone": "floor", "fingerprint": "moment"}  # the other attributes are stored under their names


@dataclass(frozen=True)
class Incumbent:
    """A bay's problem, the moves still to do of its newest plan, and the `notes` of that plan's draft or settlement."""

    problem: Problem
    moves: Sequence[Move] = ()
    notes: str = ""


Standing = Incumbent  # its released name


@dataclass(frozen=True)
class SolveInfo:
    """What a solve has found out about a bay's plan. Callers see it only as JSON text, under the name `notes`."""

    standalone: Sequence[int] = ()  # the bay's standalone bound, one value for each criterion
    fingerprint: Sequence[int] = ()  # the bound holds only while fingerprint_of gives the same
    best_alone: bool = False  # the plan meets that bound
    seconds: float = 0.0  # that the bay's own solve took
    is_short: bool = False  # as in Draft
    keeps_waiting: bool = False  # a larger share might serve a deviating truck sooner

    @classmethod
    def load(cls, text: str) -> "SolveInfo":
        """Read stored notes. Missing keys get their defaults, and unknown keys are ignored."""
        stored = json.loads(text or "{}")
        return cls(**{name: stored[key] for name in asdict(cls()) if (key := _STORED_KEYS.get(name, name)) in stored})

    def dump(self) -> str:
        return json.dumps({_STORED_KEYS.get(name, name): value for name, value in asdict(self).items()})

    def bound_for(self, problem: Problem, costs: Costs) -> int:
        """The standalone bound as a packed cost, or 0 if the bay has changed since the bound was proven."""
        return costs.pack(self.standalone) if list(self.fingerprint) == fingerprint_of(problem, costs) else 0


def is_best_alone(notes: str) -> bool:
    """Whether the plan that these notes came with is proven to be the best even with no shared limit."""
    return SolveInfo.load(notes).best_alone


def is_short(notes: str) -> bool:
    """Whether the plan that these notes came with lacks shared capacity, as `Draft.is_short` defines it."""
    return SolveInfo.load(notes).is_short


def wants_room(notes: str) -> bool:
    """Whether a truck might gain from capacity that another bay gives up."""
    return (info := SolveInfo.load(notes)).is_short or info.keeps_waiting


def fingerprint_of(problem: Problem, costs: Costs) -> list[int]:
    """The facts about a bay that can change without a new solve, and so void its standalone bound."""
    present = sum(demand.truck_present for demand in problem.demands)
    prices = [option.seconds for demand in problem.demands for option in demand.options.values()]
    priced = [crc32(str(prices).encode())] if any(prices) else []  # they follow the other bays' slots
    return [problem.now, problem.spent.total(), len(problem.demands), present, costs.criteria, *priced]
