"""Baywise plans truck appointments and yard crane moves together. This package does so with no server.

    batch = baywise.read_batch("examples/block.json")
    result = baywise.solve(batch)
    print(result.totals.relocations)

A `Batch` holds the bays' stacks, the trucks' requests and the rules. It comes from JSON (`read_batch`), from a
terminal's own files (`import_batch`) or from a random draw (`generate`). `solve` returns a `BatchResult`, with a
`BayPlan` for each bay. Bad input raises `InvalidInputError`, which lists a `Fault` for each thing that is wrong.

A study of what planning saves on random bays, under one of the thesis's models:

    batch = baywise.generate(10, baywise.Recipe(containers=baywise.Occupancy.HIGH), seed=7)
    baywise.apply_preset(batch, baywise.Preset.TAS_CRP, baywise.Limits(shift=2))  # changes the batch in place
    response = baywise.compare_plans(baywise.CompareBatchRequest(batch=batch), baywise.solve(batch).plans)
    print(response.total.saved_relocations)

The public API is the names in `__all__` and the protobuf messages in `baywise.v1`, whose fields are described in
proto/. New names in other modules are internal. `baywise_client` sends the same messages to a gateway.
"""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from baywise.version import __version__ as __version__

if TYPE_CHECKING:
    from baywise.files.importer import import_batch
    from baywise.files.messages import read_message
    from baywise.library import solve
    from baywise.studies.compare import compare_plans
    from baywise.studies.dispatch import next_move
    from baywise.studies.generator import Occupancy, Recipe, generate
    from baywise.studies.presets import Limits, Preset, apply_preset
    from baywise.v1.live_pb2 import Event
    from baywise.v1.plan_pb2 import MOVE_KIND_PICKUP, MOVE_KIND_RELOCATION, BatchResult, BayPlan, CraneStep, Move
    from baywise.v1.whatif_pb2 import CompareBatchRequest
    from baywise.v1.yard_pb2 import AppointmentRequest, Batch, Container
    from baywise.wire.faults import Fault, InvalidInputError

__all__ = [
    "MOVE_KIND_PICKUP",
    "MOVE_KIND_RELOCATION",
    "AppointmentRequest",
    "Batch",
    "BatchResult",
    "BayPlan",
    "CompareBatchRequest",
    "Container",
    "CraneStep",
    "Event",
    "Fault",
    "InvalidInputError",
    "Limits",
    "Move",
    "Occupancy",
    "Preset",
    "Recipe",
    "apply_preset",
    "compare_plans",
    "generate",
    "import_batch",
    "next_move",
    "read_batch",
    "read_message",
    "solve",
]

# Imported on first use, so that the command and the gateway start without the solver.
_EXPORTS = {
    "baywise.files.importer": "import_batch",
    "baywise.files.messages": "read_message",
    "baywise.library": "solve",
    "baywise.studies.compare": "compare_plans",
    "baywise.studies.dispatch": "next_move",
    "baywise.studies.generator": "Occupancy Recipe generate",
    "baywise.studies.presets": "Limits Preset apply_preset",
    "baywise.v1.live_pb2": "Event",
    "baywise.v1.plan_pb2": "MOVE_KIND_PICKUP MOVE_KIND_RELOCATION BatchResult BayPlan CraneStep Move",
    "baywise.v1.whatif_pb2": "CompareBatchRequest",
    "baywise.v1.yard_pb2": "AppointmentRequest Batch Container",
    "baywise.wire.faults": "Fault InvalidInputError",
}


def read_batch(path: str | Path) -> "Batch":
    """Reads a batch from a JSON file, such as `baywise import` and `baywise generate` write.

    Only the form is checked here. `solve` and the gateway check that the content makes sense.

    Args:
        path: The file, in proto3 JSON. "-" is standard input.

    Returns:
        The batch, for `solve` or `Client.submit`.

    Raises:
        InvalidInputError: The file cannot be read, is not JSON, or has an unknown field or a value of the wrong type.
    """
    from baywise import Batch, read_message

    return read_message(path, Batch)


def __getattr__(name: str) -> Any:
    for module, names in _EXPORTS.items():
        if name in names.split():
            return getattr(import_module(module), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
