"""Of many faults or warnings, the first few of each kind and a count of the others."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from baywise.wire.faults import Fault

_WHOLE = 20  # no more than these are all shown
_OF_A_KIND, _KINDS = 3, 20
_PARTICULARS = re.compile(r'"(?:[^"\\]|\\.)*"|\b\w*\d\w*')  # the user's text, numbers and ids
_SEE_ALL = "BAYWISE_ALL_MESSAGES=1 lists all"


def abridged(findings: Sequence[Fault]) -> Iterator[Fault]:
    """Findings are of one kind if they differ only in their particulars. So a flood of one hides no other."""
    if len(findings) <= _WHOLE or os.environ.get("BAYWISE_ALL_MESSAGES"):
        yield from findings
        return
    by_kind = defaultdict(list)
    for finding in findings:
        by_kind[_PARTICULARS.sub("", str(finding))].append(finding)
    kinds = list(by_kind.values())
    for alike in kinds[:_KINDS]:
        if len(alike) <= _OF_A_KIND + 1:
            yield from alike
        else:
            yield from alike[:_OF_A_KIND]
            yield Fault("", f"and {len(alike) - _OF_A_KIND:,} more like these; {_SEE_ALL}")
    if rest := sum(map(len, kinds[_KINDS:])):
        yield Fault("", f"and {rest:,} more; {_SEE_ALL}")
