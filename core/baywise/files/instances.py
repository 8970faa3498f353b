"""Instance files of the container relocation literature, as BRPAS batches.

A file has optional `#` lines; the numbers of stacks and containers; then a line for each stack with its height and
its priorities, bottom first. It does not hold the height limit, which the two public sets put into their names.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from baywise.files.findings import Imported
from baywise.files.text import file_name, read_text, refusal
from baywise.studies.generator import priority_batch
from baywise.studies.presets import Limits, Preset, apply_preset
from baywise.v1 import yard_pb2 as pb
from baywise.wire.faults import Fault
from baywise.wire.limits import MAX_STACKS, MAX_TIERS, MAX_WINDOWS
from baywise.wire.validation.fields import is_id, quote, refuse

_CASERTA_FILE = re.compile(r"data(\d{1,3})-(\d{1,3})-\d+", re.IGNORECASE)  # tiers filled, stacks, number
_TANAKA_FOLDER = re.compile(r"(\d{1,3})-(\d{1,3})-(\d{1,4})")  # height limit, stacks, containers
_SPARE_TIERS = 2  # Caserta's convention
_SEPARATORS = re.compile(r"[\s,;]+")
_WHOLE_NUMBER = re.compile(r"""["']?(\d{1,9})(?:\.0+)?["']?""")


class _Line(NamedTuple):
    place: str
    numbers: list[int]


def is_instance(text: str) -> bool:
    """Whether a text is meant as an instance file and not as JSON."""
    first = next(_content(text), None)
    return first is not None and _WHOLE_NUMBER.fullmatch(first[1][0]) is not None


def read_instance(
    path: str | Path, *, max_tiers: int | None = None, preset: Preset = Preset.BRPAS, limits: Limits | None = None
) -> Imported:
    """A priority becomes a preferred window. Limits that are not given are those of the thesis's section 3.6."""
    return parse_instance(read_text(path), path, max_tiers=max_tiers, preset=preset, limits=limits)


def parse_instance(
    text: str, path: str | Path, *, max_tiers: int | None, preset: Preset, limits: Limits | None
) -> Imported:
    stacks = _stacks(text, file_name(path))
    tallest, warnings = max(map(len, stacks)), []
    if max_tiers is None:
        max_tiers = _named_height(Path(path), stacks)
    if max_tiers is None:
        max_tiers = min(tallest + _SPARE_TIERS, MAX_TIERS)
        warnings.append(f"{file_name(path)} has no height limit in its name; {max_tiers} is assumed. Set --max-tiers.")
    if tallest > max_tiers:
        raise refusal(file_name(path), f"has a stack of {tallest}, above the height limit of {max_tiers}")
    bay = pb.Bay(id=Path(path).stem if str(path) != "-" and is_id(Path(path).stem) else "bay", max_tiers=max_tiers)
    priorities: dict[str, int] = {}
    for index, stack in enumerate(stacks, 1):
        named = {f"s{index}t{tier}": priority for tier, priority in enumerate(stack, 1)}
        bay.stacks.add(containers=[pb.Container(id=name) for name in named])
        priorities |= named
    if min(priorities.values(), default=1) == 0:  # some sets count from 0
        priorities = {name: priority + 1 for name, priority in priorities.items()}
    batch = priority_batch([bay], priorities, max(priorities.values(), default=1))
    _set_model(batch, preset, limits or Limits(), tallest)
    return Imported(batch, warnings)


def _set_model(batch: pb.Batch, preset: Preset, limits: Limits, tallest: int) -> None:
    rules = batch.rules
    if not preset.has_stages:
        batch.calendar.intervals_per_window = 2  # as in chapter 4
    if limits.queue is not None:
        rules.max_pickups_per_window = limits.queue * batch.calendar.intervals_per_window
        rules.max_moves_per_window = rules.max_pickups_per_window + 2
    if rules.max_pickups_per_window == 1:  # as for Table 3.6: a window must do to dig a stack out
        rules.max_moves_per_window = max(rules.max_moves_per_window, tallest)
    if limits.queue is not None and not preset.has_stages:
        rules.ClearField("max_pickups_per_window")
    apply_preset(batch, preset, limits)


def _named_height(path: Path, stacks: list[list[int]]) -> int | None:
    """A name counts only if its other figures fit the file."""
    count = sum(map(len, stacks))
    if (named := _CASERTA_FILE.fullmatch(path.stem)) and int(named[2]) == len(stacks):
        return int(named[1]) + _SPARE_TIERS
    named = _TANAKA_FOLDER.fullmatch(path.absolute().parent.name)
    return int(named[1]) if named and (int(named[2]), int(named[3])) == (len(stacks), count) else None


def _content(text: str) -> Iterator[tuple[int, list[str]]]:
    for number, line in enumerate(text.split("\n"), 1):
        if words := [word for word in _SEPARATORS.split(line.partition("#")[0]) if word.strip("\"'")]:
            yield number, words


def _lines(text: str, name: str) -> list[_Line]:
    lines, faults = [], []
    for number, words in _content(text):
        place, found = f"{name}, line {number}", [_WHOLE_NUMBER.fullmatch(word) for word in words]
        if None in found:
            word = quote(words[found.index(None)])
            faults.append(Fault(place, f"{word} is not a whole number of 0 or more; a comment starts with #"))
        lines.append(_Line(place, [int(match[1]) for match in found if match]))
    refuse(faults)
    return lines


def _stacks(text: str, name: str) -> list[list[int]]:
    lines = _lines(text, name)
    if not lines or len(lines[0].numbers) != 2:
        raise refusal(lines[0].place if lines else name, "must start with two numbers: stacks and containers")
    head, *rows = lines
    refuse(_faults(head, rows))
    return [row.numbers[1:] for row in rows]


def _faults(head: _Line, rows: list[_Line]) -> Iterator[Fault]:
    stacks, containers = head.numbers
    if not 1 <= stacks <= MAX_STACKS:
        yield Fault(head.place, f"gives {stacks} stacks; a bay has from 1 to the limit of {MAX_STACKS}")
    elif stacks != len(rows):
        yield Fault(
            head.place, f"gives {stacks} stacks, but the file lists {len(rows)}; an empty stack is a line with 0"
        )
    elif containers != (total := sum(row.numbers[0] for row in rows)):
        yield Fault(head.place, f"gives {containers} containers, but the stacks' heights add up to {total}")
    for place, (height, *priorities) in rows:
        if height != len(priorities):
            yield Fault(place, f"gives a height of {height}, but the priorities after it number {len(priorities)}")
        elif max(priorities, default=0) > MAX_WINDOWS:
            yield Fault(place, f"priority {max(priorities)} is past the limit of {MAX_WINDOWS} windows")
