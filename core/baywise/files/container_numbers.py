"""Matches the container numbers of the two files, without making one up.

Ten characters may be a number without its check digit, or one that lost another digit. So the check digit is added
only where something confirms it: the other file, another row, or a yard export that leaves it off as a rule.
"""

from collections.abc import Collection
from dataclasses import replace
from difflib import get_close_matches

from baywise.files.cells import completed, number_warning, read_container_number
from baywise.files.findings import Findings, Place
from baywise.files.near import NearMatches
from baywise.files.tables import Row
from baywise.files.units import Unit
from baywise.wire.spelling import some

_MOST_COMPARED = 50  # malformed numbers in the yard; beyond that they are its custom, and no slips


def lack_check_digits(numbers: Collection[str]) -> bool:
    """Whether a file leaves them off as a rule."""
    return 2 * sum(completed(number) != number for number in numbers) > len(numbers)


def confirm_numbers(units: list[Unit], requests: list[Row], findings: Findings) -> list[Unit]:
    """The units, with the check digits that the requests confirm. A doubtful number gets a warning."""
    requested = {read_container_number(row["container"]) for row in requests}
    confirmed = []
    for unit in units:
        if (whole := completed(unit.number)) != unit.number and whole in requested:
            unit = replace(unit, number=whole)
        elif unit.number and (warning := number_warning(unit.number)):
            findings.remark(unit.place, warning, unit.number)
        confirmed.append(unit)
    return confirmed


class YardNumbers:
    """Tells which of the yard's containers a request means."""

    def __init__(self, in_yard: set[str], typed: Collection[str], findings: Findings) -> None:
        self._in_yard, self._findings = in_yard, findings
        self._by_serial = {number[:10]: number for number in sorted(in_yard) if len(number) == 11}
        self._near = NearMatches(in_yard)
        self._near_unsound = NearMatches(filter(number_warning, in_yard))
        self._is_custom = lack_check_digits(typed)
        self._malformed = sorted(number for number in in_yard if len(number) != 11)[:_MOST_COMPARED]

    def meant_by(self, typed: str, place: Place) -> str:
        """A number without its check digit means the yard's container, even if that one's digit is wrong."""
        if typed in self._in_yard or not typed:
            return typed
        whole = completed(typed)
        if whole != typed and typed in self._by_serial:
            number = whole if whole in self._in_yard else self._by_serial[typed]
            if not self._is_custom and (others := [other for other in self._near.to(typed) if other[:10] != typed]):
                remark = "taken to lack its check digit, but it could lack another"
                self._findings.remark(
                    place, remark, f"{typed} is read as {number}; the yard also has {some(others, 3)}"
                )
            return number
        warning = number_warning(typed)
        near = (self._near if warning else self._near_unsound).to(typed)  # a sound number is no slip
        near = near or get_close_matches(typed, self._malformed, 1, 0.84)
        if warning or near:
            like = f"; the yard has {some(near, 3)}" if near else ""
            self._findings.remark(place, warning or "not in the yard export, which has a number like it", typed + like)
        return typed
