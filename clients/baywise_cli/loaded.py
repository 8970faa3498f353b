"""A batch that a command has read, with the warnings about its files."""

from copy import deepcopy
from typing import NamedTuple, TypeVar

from baywise.v1.plan_pb2 import BatchResult
from baywise.v1.whatif_pb2 import CompareBatchResponse, EvaluatePlanResponse, ExploreTradeoffResponse
from baywise.v1.yard_pb2 import Batch

_Answer = TypeVar("_Answer", BatchResult, CompareBatchResponse, EvaluatePlanResponse, ExploreTradeoffResponse)


class LoadedBatch(NamedTuple):
    batch: Batch
    warnings: list[str]

    def unsaid(self, answer: _Answer) -> _Answer:
        """A copy of the answer without the files' warnings, which were printed when the files were read."""
        rest = deepcopy(answer)
        rest.warnings[:] = [warning for warning in answer.warnings if warning not in self.warnings]
        return rest

    def with_warnings(self, answer: _Answer) -> _Answer:
        """A copy of the answer with the files' warnings first, for JSON and reports, whose readers miss stderr."""
        whole = deepcopy(answer)
        known: set[str] = set(answer.warnings)  # a result that was read from a file may have them already
        whole.warnings[:] = [*(warning for warning in self.warnings if warning not in known), *answer.warnings]
        return whole
