"""Reads back a truck list that `baywise export` wrote, to tell what has changed since."""

from datetime import datetime
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

from baywise.files.cells import Cell, text_of, visible
from baywise.files.findings import Findings
from baywise.files.formula_guard import guarded
from baywise.files.grids import Grid, read_grids
from baywise.files.lists import PLANNERS_COLUMN, TRUCK_LIST
from baywise.files.settings import TableSettings
from baywise.files.text import refusal
from baywise.files.times.written import time_near
from baywise.usecases.notices import Listed
from baywise.yard.request import company

_NEEDED = {"Carrier", "Reference", "Container", "Status", "From"}


class EarlierList(NamedTuple):
    path: Path
    rows: dict[str, Listed]  # by container, as `plain_name` writes it
    carrier: str | None  # if it was written for one company

    def is_for(self, carrier: str) -> bool:
        """Whether this is that company's list, which has its name as a cell can hold it."""
        return company(text_of(guarded(visible(carrier)))) == company(self.carrier or "")


def read_earlier_list(path: Path, day: datetime) -> EarlierList:
    """`path` is the list or its folder. `day` is a local time of the planned day. Raises InvalidInputError."""
    if path.is_dir():
        found = [each for suffix in ("csv", "xlsx") if (each := path / f"{TRUCK_LIST}.{suffix}").is_file()]
        if not found:
            raise refusal(str(path), f"holds no {TRUCK_LIST}.csv or .xlsx; give the file of an earlier export")
        path = max(found, key=lambda each: each.stat().st_mtime_ns)
    zone = day.tzinfo
    assert isinstance(zone, ZoneInfo)
    for grid in read_grids(path, TableSettings(), "appointments", zone.key, Findings()):
        header = [text_of(cell) for cell in next(grid.rows(), (0, []))[1]]
        if set(header) >= _NEEDED:
            rows = _rows(grid, header, day)
            carriers = {company(row.carrier): row.carrier for row in rows.values()}
            is_for_one = len(carriers) == 1 and PLANNERS_COLUMN not in header and path.stem != TRUCK_LIST
            return EarlierList(path, rows, next(iter(carriers.values())) if is_for_one else None)
    raise refusal(str(path), f"is not a truck list of `baywise export`; give its {TRUCK_LIST}.csv or .xlsx")


def plain_name(cell: Cell) -> str:
    """A container's id, without the apostrophes that keep a CSV cell from being a formula."""
    return text_of(cell).replace("'", "")


def _rows(grid: Grid, header: list[str], day: datetime) -> dict[str, Listed]:
    rows = {}
    for number, cells in list(grid.rows())[1:]:
        row = dict.fromkeys(header, "") | dict(zip(header, cells, strict=False))
        if not (name := plain_name(row["Container"])):
            continue
        try:
            start = time_near(row["From"], day) if text_of(row["From"]) else None
        except ValueError as error:
            raise refusal(f"{grid.source}, row {number}, From", str(error)) from None
        carrier, reference = (text_of(row[column]) for column in ("Carrier", "Reference"))
        rows[name] = Listed(carrier, reference, start, text_of(row["Status"]) == "Collected")
    return rows
