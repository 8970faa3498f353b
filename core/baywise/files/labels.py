"""The label schemes of a batch, from the terminal's settings and its yard export."""

from baywise.files.settings import Terminal, Yard
from baywise.files.units import Unit
from baywise.v1.yard_pb2 import LabelScheme
from baywise.wire.labels import scope_of
from baywise.wire.positions import PLAIN_PATTERN, Pattern, Position, plain_label, split_bay_id


def label_schemes(units: list[Unit], terminal: Terminal) -> list[LabelScheme]:
    """One for the yard, and one for each block and bay whose labels differ from those around it."""
    fitted = fitted_patterns(units, terminal)

    def scheme(geometry: Yard) -> LabelScheme:
        given = geometry.position or PLAIN_PATTERN
        pattern, named = fitted.get(given, given), geometry.stacks if isinstance(geometry.stacks, tuple) else ()
        stacks = [pattern.padded("stack", label) for label in named] if _are_plain_numbers(named) else named
        return LabelScheme(pattern=str(pattern), stacks=stacks)

    schemes = [scheme(terminal.yard)]
    for block in terminal.blocks:
        if (own := scheme(terminal.geometry(f"{block}-"))) != schemes[0]:
            schemes.append(LabelScheme(block=block, pattern=own.pattern, stacks=own.stacks))
    for bay in terminal.bays:
        if (own := scheme(terminal.geometry(bay))) != scheme(terminal.geometry(f"{split_bay_id(bay).block}-")):
            schemes.append(LabelScheme(bay_id=bay, pattern=own.pattern, stacks=own.stacks))
    return list({scope_of(each): each for each in schemes}.values())  # A1-2 and A1-02 are one bay


def fitted_patterns(units: list[Unit], terminal: Terminal) -> dict[Pattern, Pattern]:
    """For each pattern of the settings that the export spells otherwise, the one with its widths and letters."""
    seen: dict[Pattern, list[Position]] = {}
    geometries = {name: terminal.geometry(name) for name in {unit.bay_id for unit in units}}
    for unit in units:
        geometry = geometries[unit.bay_id]
        is_open = not isinstance(geometry.stacks, tuple) or _are_plain_numbers(geometry.stacks)
        position = unit.position if is_open else unit.position._replace(stack="")
        seen.setdefault(geometry.position or PLAIN_PATTERN, []).append(position)
    fitted = {pattern: pattern.fitted(positions) for pattern, positions in seen.items()}
    return {pattern: own for pattern, own in fitted.items() if own != pattern}


def _are_plain_numbers(labels: tuple[str, ...]) -> bool:
    """Whether stack labels are numbers without leading zeros. The pattern pads those; others are written as given."""
    return all(label.isdecimal() and label == plain_label(label) for label in labels)
