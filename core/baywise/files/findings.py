"""What reading some files brought to light."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from baywise.wire.faults import Fault, InvalidInputError
from baywise.wire.spelling import some
from baywise.wire.validation.fields import refuse


@dataclass(frozen=True, slots=True)
class Place:
    source: str  # a file, or a sheet of one
    row: int

    def __str__(self) -> str:
        return f"{self.source}, row {self.row}"


class Findings:
    """Faults stop an import; warnings do not. Rows with the same remark share one warning."""

    def __init__(self) -> None:
        self._faults: list[Fault] = []
        self._warnings: list[str] = []
        self._rows: dict[tuple[str, str], list[str]] = defaultdict(list)

    def fault(self, place: Place | str, cause: str) -> None:
        self._faults.append(Fault(str(place), cause))

    def warn(self, *warnings: str) -> None:
        self._warnings += warnings

    def remark(self, place: Place, remark: str, detail: str = "") -> None:
        self._rows[place.source, remark].append(f"row {place.row} ({detail})" if detail else f"row {place.row}")

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Keeps the faults of a file that is refused, so that the next file's are listed with them."""
        try:
            yield
        except InvalidInputError as error:
            self._faults += error.faults

    def stop_at_faults(self) -> None:
        refuse(dict.fromkeys(self._faults))

    @property
    def warnings(self) -> list[str]:
        remarks = [f"{source}: {remark}: {some(rows)}." for (source, remark), rows in self._rows.items()]
        return [*dict.fromkeys(self._warnings), *remarks]
