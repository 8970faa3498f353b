"""Writes a bay, stack and tier as the position label that the terminal uses."""

from dataclasses import dataclass, field

from baywise.files.positions import PLAIN_PATTERN, Pattern, Position, plain_label, split_bay_id
from baywise.files.settings import Terminal, Yard
from baywise.files.units import Unit


@dataclass(frozen=True)
class Labels:
    terminal: Terminal | None = None
    patterns: dict[Pattern, Pattern] = field(default_factory=dict)  # from the settings' to the one fitted to the export

    @classmethod
    def as_in(cls, units: list[Unit], terminal: Terminal) -> "Labels":
        """With the widths and letters that a yard export shows."""
        seen: dict[Pattern, list[Position]] = {}
        geometries = {name: terminal.geometry(name) for name in {unit.bay_id for unit in units}}
        for unit in units:
            geometry = geometries[unit.bay_id]
            is_open = not isinstance(geometry.stacks, tuple) or _are_plain_numbers(geometry.stacks)
            position = unit.position if is_open else unit.position._replace(stack="")
            seen.setdefault(geometry.position or PLAIN_PATTERN, []).append(position)
        fitted = {pattern: pattern.fitted(positions) for pattern, positions in seen.items()}
        return cls(terminal, {pattern: own for pattern, own in fitted.items() if own != pattern})

    def label(self, bay_id: str, stack: int, tier: int) -> str:
        """Stack and tier count from 1."""
        geometry = self.terminal.geometry(bay_id) if self.terminal else Yard()
        given = geometry.position or PLAIN_PATTERN
        pattern, (block, bay, _, _) = self.patterns.get(given, given), split_bay_id(bay_id)
        named = geometry.stacks if isinstance(geometry.stacks, tuple) else ()
        stack_label = named[stack - 1] if 0 < stack <= len(named) else pattern.spell("stack", stack)
        if named and _are_plain_numbers(named):
            stack_label = pattern.padded("stack", stack_label)
        if self.terminal is None:
            return f"{bay_id}-{stack_label}-{tier}"
        if bay.isdecimal():
            bay = pattern.spell("bay", int(bay))
        label = pattern.write(Position(block, bay, stack_label, pattern.spell("tier", tier)))
        return label if block or geometry.position else label.removeprefix("-")


def _are_plain_numbers(labels: tuple[str, ...]) -> bool:
    """Whether stack labels are numbers without leading zeros. The pattern pads those; others are written as given."""
    return all(label.isdecimal() and label == plain_label(label) for label in labels)
