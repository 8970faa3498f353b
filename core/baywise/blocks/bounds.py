"""What is proven for a group of bays together."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass


@dataclass(frozen=True)
class JointBounds:
    """Lower bounds on a group's lexicographic objective.

    `bays` holds the bays' ids. `least` and `given` have one value for each criterion: the requests declined, and then
    each level summed over the bays. Plans that keep the shared limits, and cost at most `given[j]` in every criterion j
    before k, cost at least `least[k]` in criterion k. All three are empty if nothing is proven.
    """

    bays: Sequence[str] = ()
    least: Sequence[float] = ()
    given: Sequence[float] = ()

    @classmethod
    def load(cls, text: str | bytes) -> "JointBounds":
        stored = json.loads(text)
        return cls(tuple(stored["bays"]), tuple(stored["least"]), tuple(stored["given"]))

    def dump(self) -> str:
        return json.dumps(asdict(self))
