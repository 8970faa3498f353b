"""What can be wrong with what a batch keeps from its files: the terminal's labels, and the import's warnings."""

from collections.abc import Iterator, Sequence

from baywise.v1 import yard_pb2 as pb
from baywise.wire import limits
from baywise.wire.faults import Fault
from baywise.wire.labels import scope_of
from baywise.wire.positions import Pattern, plain_label
from baywise.wire.validation.fields import id_faults, size_faults, text_faults


def label_faults(schemes: Sequence[pb.LabelScheme]) -> Iterator[Fault]:
    """The faults of a batch's or a result's `labels`."""
    yield from size_faults(schemes, "labels", limits.MAX_BAYS, "schemes")
    first: dict[tuple[str, str], int] = {}
    for index, scheme in enumerate(schemes[: limits.MAX_BAYS]):
        path = f"labels[{index}]"
        if (earlier := first.setdefault(scope_of(scheme), index)) != index:
            yield Fault(path, f"is for the same bays as labels[{earlier}]")
        if scheme.block and scheme.bay_id:
            yield Fault(path, "gives both a block and a bay_id: give one, or neither for the whole yard")
        for name in ("block", "bay_id", "pattern"):
            if text := getattr(scheme, name):
                yield from id_faults(text, f"{path}.{name}")
        try:
            if scheme.pattern:
                Pattern.parse(scheme.pattern)
        except ValueError as error:
            yield Fault(f"{path}.pattern", str(error))
        yield from size_faults(scheme.stacks, f"{path}.stacks", limits.MAX_STACKS, "labels")
        for number, label in enumerate(scheme.stacks[: limits.MAX_STACKS]):
            yield from id_faults(label, f"{path}.stacks[{number}]")
        if len(set(map(plain_label, scheme.stacks))) < len(scheme.stacks):
            yield Fault(f"{path}.stacks", "gives two stacks the same label")


def import_warning_faults(warnings: Sequence[str]) -> Iterator[Fault]:
    """The faults of a batch's `import_warnings`."""
    yield from size_faults(warnings, "import_warnings", limits.MAX_IMPORT_WARNINGS, "warnings")
    for index, warning in enumerate(warnings[: limits.MAX_IMPORT_WARNINGS]):
        yield from text_faults(warning, f"import_warnings[{index}]", limits.MAX_CAUSE_LENGTH)
