"""Reads the bays, stacks, positions and container numbers that a person types, as the terminal's files spell them."""

import re
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from baywise.files.cells import code_of, completed, read_container_number
from baywise.files.text import refusal
from baywise.v1.yard_pb2 import Bay
from baywise.wire.labels import Labels
from baywise.wire.positions import Position, number_of, plain_label, split_bay_id
from baywise.wire.spelling import some, suggestion
from baywise.wire.validation.fields import quote
from baywise_cli.output import note, warn

_PART = re.compile(r"[^\W_]+")
_BAY_STACK_TIER = re.compile(r"(.+)[\W_]([^\W_]+)[\W_]([^\W_]+)")
_LONGEST = 200  # of a position


class Spot(NamedTuple):
    """Where a container was put down. Stack and tier count from 1; the tier is 0 if it was not given."""

    bay_id: str
    stack: int
    tier: int = 0


def find_bays(typed: str, bay_ids: Collection[str], labels: Labels) -> list[str]:
    """The bays that a text may mean: by id, by label, or by a position in them. The closest spelling wins."""
    if typed in bay_ids:
        return [typed]
    for spelling in (code_of, _parts, _bare):
        wanted = spelling(typed)
        if found := [name for name in bay_ids if wanted and wanted in map(spelling, _bay_spellings(name, labels))]:
            return found
    return [*dict.fromkeys(name for name, _ in _readings(typed, bay_ids, labels))]


def read_bay(typed: str, bay_ids: Collection[str], labels: Labels, option: str = "--bay") -> str:
    """The id of the one bay that is meant. Raises InvalidInputError if there is none, or several."""
    found = find_bays(typed, bay_ids, labels)
    if len(found) > 1:
        raise refusal(option, f"{quote(typed)} may be {some(found, separator=' or ')}: give one of these")
    if not found:
        raise refusal(option, f"the batch has no bay {quote(typed)}{suggestion(typed, map(labels.bay, bay_ids))}")
    return found[0]


def read_block(typed: str, blocks: Collection[str]) -> str:
    """The batch's own spelling of a block. An unknown one is kept, for the gateway to refuse."""
    alike = [name for name in blocks if plain_label(name) == plain_label(code_of(typed))]
    return alike[0] if len(alike) == 1 and typed not in blocks else typed


def read_spot(typed: str, bays: Iterable[Bay], own_id: str | None, labels: Labels, option: str) -> Spot:
    """A stack of the bay `own_id`, or a whole position in any bay. Raises InvalidInputError.

    A bare number counts stacks from 1, as the API does. If the terminal calls that stack otherwise, there is a warning.
    """
    by_id, code = {bay.id: bay for bay in bays}, code_of(typed)
    own = by_id.get(own_id or "")
    if own and code in map(str, range(1, len(own.stacks) + 1)):
        _warn_of_count(int(code), own, labels, option)
        return Spot(own.id, int(code))
    if own and (stack := _stack_of(code, own, labels)):
        return Spot(own.id, stack)
    readings = dict(_readings(typed, by_id, labels))
    if not readings and own:
        example = labels.position(own.id, len(own.stacks), 1)
        raise refusal(option, f"{quote(typed)} is no stack or position. {_stacks(own, labels)}, as in {example}")
    if not readings:
        example = labels.position(next(iter(by_id), "A-01"), 1, 1)
        raise refusal(option, f"{quote(typed)} is no position in a bay of this batch, such as {example}")
    if len(readings) > 1 and own_id not in readings:
        raise refusal(option, f"{quote(typed)} may be in bay {some([*readings], separator=' or ')}: name its block")
    bay = own if own and own.id in readings else by_id[next(iter(readings))]
    position = readings[bay.id]
    if not (stack := _stack_of(position.stack, bay, labels)):
        raise refusal(option, f"{quote(typed)} names no stack that exists. {_stacks(bay, labels)}")
    if not 1 <= (tier := number_of(position.tier) or 0) <= bay.max_tiers:
        tiers = f"{labels.tier(bay.id, 1)} to {labels.tier(bay.id, bay.max_tiers)}"
        raise refusal(option, f"{quote(typed)} names no tier that exists. Bay {labels.bay(bay.id)} has tiers {tiers}")
    return Spot(bay.id, stack, tier)


def find_container(typed: str, known: Collection[str]) -> str | None:
    """The batch's own spelling of a number in lower case, with spaces or dashes, or with or without its check digit."""
    if typed in known:
        return typed
    number = read_container_number(typed)
    if alike := [name for name in known if _bare(name) == _bare(number)]:
        return alike[0] if len(alike) == 1 else None
    if len(whole := completed(number)) > len(number):
        alike = [whole] if whole in known else [name for name in known if len(name) == 11 and name[:10] == number]
    elif number[:10] in known and completed(number[:10]) == number:
        alike = [number[:10]]
    if len(alike) != 1:
        return None
    note(f"{typed} is read as {alike[0]}.")  # ten characters could as well have lost another digit
    return alike[0]


def _bay_spellings(bay_id: str, labels: Labels) -> tuple[str, ...]:
    label = labels.bay(bay_id)
    return bay_id, label, labels.pattern(bay_id).literals[0] + label


def _readings(typed: str, bay_ids: Collection[str], labels: Labels) -> Iterator[tuple[str, Position]]:
    """Each bay in which the text is a position: by the bay's own pattern, or else as bay-stack-tier."""
    code = code_of(typed)[:_LONGEST]
    patterns = {name: labels.pattern(name) for name in bay_ids if labels.covers(name)}
    read = {pattern: pattern.read(code) or pattern.read_loosely(code) for pattern in set(patterns.values())}
    is_found = False
    for name, pattern in patterns.items():
        if (position := read[pattern]) and position.tier:
            block, bay = split_bay_id(name)[:2]
            if _parts(f"{position.block or block}-{position.bay}") == _parts(f"{block}-{bay}"):
                is_found = True
                yield name, position
    if not is_found and (plain := _BAY_STACK_TIER.fullmatch(code)):
        for name in bay_ids:
            if _parts(plain[1]) in map(_parts, _bay_spellings(name, labels)):
                yield name, Position("", "", plain[2], plain[3])


def _stack_of(label: str, bay: Bay, labels: Labels) -> int | None:
    """As the yard export is read: by the listed labels, or else as a number or a letter."""
    stacks = range(1, len(bay.stacks) + 1)
    if labels.named_stacks(bay.id):
        return next((n for n in stacks if plain_label(labels.stack(bay.id, n)) == plain_label(label)), None)
    number = number_of(plain_label(label))
    return number if number in stacks else None


def _warn_of_count(number: int, bay: Bay, labels: Labels, option: str) -> None:
    label = labels.stack(bay.id, number)
    if number_of(plain_label(label)) == number:
        return
    warning = f"{option} {number} counts stacks from 1, so it is the one labelled {label}."
    if other := _stack_of(str(number), bay, labels):
        own = labels.stack(bay.id, other)
        whole = labels.position(bay.id, other, min(len(bay.stacks[other - 1].containers) + 1, bay.max_tiers))
        warning += f" For the one labelled {own}, write {option} {whole if own == str(number) else own}."
    warn(warning)


def _stacks(bay: Bay, labels: Labels) -> str:
    names = ", ".join(labels.stack(bay.id, number + 1) for number in range(len(bay.stacks)))
    return f"Bay {labels.bay(bay.id)} has the stacks {names}"


def _parts(name: str) -> tuple[str, ...]:
    return tuple(map(plain_label, _PART.findall(code_of(name))))


def _bare(name: str) -> str:
    return "".join(_PART.findall(code_of(name)))
