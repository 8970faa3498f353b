"""Collects the faults and warnings of an import, each with its file and row."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

from baywise.v1.yard_pb2 import Batch
from baywise.wire.faults import Fault, InvalidInputError
from baywise.wire.spelling import some
from baywise.wire.validation.fields import refuse


class Imported(NamedTuple):
    """A batch from files, and the warnings about those files. Warnings about the batch come with its validation."""

    batch: Batch
    warnings: list[str]


@dataclass(frozen=True, slots=True)
class Place:
    source: str  # a file, or a sheet of one
    row: int

    def __str__(self) -> str:
        return f"{self.source}, row {self.row}"


class Findings:
    """Faults stop an import; warnings do not. Rows with the same remark share one warning."""

    def __init__(self) -> None:
        self.lines: dict[str, int] = {}  # of places that are named by a key
        self._faults: list[Fault] = []
        self._warnings: list[str] = []
        self._rows: dict[tuple[str, str], list[str]] = defaultdict(list)

    def fault(self, place: Place | str, cause: str) -> None:
        line = self.lines.get(str(place))
        self._faults.append(Fault(str(place), cause if line is None else f"{cause} (line {line})"))

    def warn(self, *warnings: str) -> None:
        self._warnings += warnings

    def remark(self, place: Place, remark: str, detail: str = "") -> None:
        """Warn about one row. Rows of a file that have the same `remark` are listed in one warning."""
        self._rows[place.source, remark].append(f"row {place.row} ({detail})" if detail else f"row {place.row}")

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Keeps the faults of a file that is refused, so that the next file's are listed with them."""
        try:
            yield
        except InvalidInputError as error:
            self._faults += error.faults

    def stop_at_faults(self) -> None:
        """Raise InvalidInputError if any fault has been recorded."""
        refuse(dict.fromkeys(self._faults))

    @property
    def warnings(self) -> list[str]:
        remarks = [f"{source}: {remark}: {some(rows)}." for (source, remark), rows in self._rows.items()]
        return [*dict.fromkeys(self._warnings), *remarks]
