"""Finds the bays in which a unit with a mistyped position may stand, so that none is planned as if it were absent.

A stray is a unit whose position cannot be read, or names a bay that looks mistyped, such as O2 for 02. It may be in
the bay that its label starts with, or else in any bay with a free position whose label is nearly the same. It is
listed in each such bay without a stack and a tier, which leaves that bay out.
"""

import re
from collections import Counter, defaultdict
from dataclasses import replace

from baywise.files.findings import Findings
from baywise.files.labels import label_schemes
from baywise.files.near import NearMatches
from baywise.files.settings import Terminal
from baywise.files.units import Unit
from baywise.wire.labels import Labels
from baywise.wire.positions import Position, number_of
from baywise.wire.spelling import some
from baywise.wire.validation.fields import quote

_LOOKALIKES = str.maketrans("OIL", "011")


def place_strays(units: list[Unit], terminal: Terminal, findings: Findings) -> list[Unit]:
    """The units, each in a bay. A stray that is near no bay is skipped with a warning if it names none."""
    odd, floating = _odd_bays(units)
    doubtful = odd | floating
    if not doubtful:
        return units
    bays = _Bays([unit for unit in units if unit.bay_id not in doubtful], terminal)
    placed = []
    for unit in units:
        homes = bays.near(unit, by_start=unit.bay_id in odd) if unit.bay_id in doubtful else {}
        detail = f"{unit.number or 'a unit'}, {quote(unit.label)}"
        if homes and unit.bay_id in odd:
            remark = "the position cannot be read, so each bay that it may mean is left out"
            findings.remark(unit.place, remark, f"{detail}: {some(list(homes), 5)}")
            placed += [replace(unit, position=home) for home in homes.values()]
        elif unit.position.bay:
            if homes:
                remark = "has nothing under it; if its bay is mistyped, another bay is planned without it"
                findings.remark(unit.place, remark, f"{detail}: it would fit in {some(list(homes), 5)}")
            placed.append(unit)
        else:
            remark = "skipped, because the position does not fit yard.position; if it is in a stack, correct it"
            findings.remark(unit.place, remark, detail)
    return placed


def _key(label: str) -> str:
    return re.sub(r"[\W_]+", "", label).translate(_LOOKALIKES)


def _odd_bays(units: list[Unit]) -> tuple[set[str], set[str]]:
    """The bays whose names look mistyped, and the others in which no unit stands on the ground."""
    names = {unit.bay_id: unit.position for unit in units}
    grounded = {unit.bay_id for unit in units if unit.position.stack and number_of(unit.position.tier) == 1}
    blocks = Counter(unit.position.block for unit in units if unit.bay_id in grounded)
    in_use = {_key(block) for block, count in blocks.items() if count > 1}
    numbered = {name for name in grounded if names[name].bay.isdecimal()}
    widest = max((len(names[name].bay) for name in numbered), default=0)
    odd = set()
    for name, (block, bay, _, _) in names.items():
        is_lookalike = blocks[block] <= 1 and _key(block) in in_use
        is_lookalike |= bool(numbered) and not bay.isdecimal() and _key(bay).isdecimal()
        is_unlike = block not in blocks or (numbered and (not bay.isdecimal() or len(bay) > max(widest, 2)))
        if not bay or is_lookalike or (name not in grounded and is_unlike):
            odd.add(name)
    floating = names.keys() - grounded - odd
    on_piles = {name for name in floating if _has_ground_beside(names[name], names, grounded)}
    return odd, floating - on_piles


def _has_ground_beside(position: Position, names: dict[str, Position], grounded: set[str]) -> bool:
    """Whether it may be a 40 ft bay whose units stand on those of the 20 ft bays on both sides."""
    if not position.bay.isdecimal():
        return False
    beside = {
        int(names[name].bay) for name in grounded if names[name].block == position.block and names[name].bay.isdecimal()
    }
    return {int(position.bay) - 1, int(position.bay) + 1} <= beside


class _Bays:
    """The sound bays, by the labels of their free positions and by what all their labels start with."""

    def __init__(self, units: list[Unit], terminal: Terminal) -> None:
        labels = Labels(label_schemes(units, terminal))
        self._positions = {unit.bay_id: Position(unit.position.block, unit.position.bay) for unit in units}
        geometries = {name: terminal.geometry(name) for name in self._positions}
        tiers: dict[tuple[str, int | None], set[int]] = defaultdict(set)
        for unit in units:
            index = geometries[unit.bay_id].stack_index(unit.position.stack)
            tiers[unit.bay_id, index].add(number_of(unit.position.tier) or 0)
        self._free: dict[str, set[str]] = defaultdict(set)
        self._starts: dict[str, str] = {}
        for name, geometry in geometries.items():
            for index in range(geometry.stack_count):
                taken = tiers[name, index]
                lowest = next(tier for tier in range(1, len(taken) + 2) if tier not in taken)
                self._free[_key(labels.position(name, index + 1, lowest))].add(name)
            block, bay, _, _ = self._positions[name]
            self._starts[name] = _key(block) + _key(bay.zfill(2))
        self._near = NearMatches(self._free)
        patterns = {geometry.position for geometry in geometries.values()}
        self._prefixes = {"", *(_key(pattern.literals[0].upper()) for pattern in patterns if pattern)}

    def near(self, unit: Unit, *, by_start: bool) -> dict[str, Position]:
        typed = _key(unit.label)
        names = set().union(*(self._free.get(prefix + typed, ()) for prefix in self._prefixes))
        if not names and by_start:
            rests = [typed.removeprefix(prefix) for prefix in self._prefixes]
            names = {name for name, start in self._starts.items() if any(rest.startswith(start) for rest in rests)}
        if not names and by_start and len(typed) > 3:  # the block may be left off
            names = {name for key, own in self._free.items() if key.endswith(typed) for name in own}
        if not names:
            names = {
                name for prefix in self._prefixes for key in self._near.to(prefix + typed) for name in self._free[key]
            }
        return {name: self._positions[name] for name in sorted(names)}
