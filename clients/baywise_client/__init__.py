"""The Python client of a Baywise gateway.

    with Client("127.0.0.1:50051") as client:
        result = client.wait(client.submit(batch).batch_id)

`Client` blocks, and `AsyncClient` has the same methods for asyncio. Both take and return the protobuf messages of
`baywise.v1`, repeat a call whose connection broke, and resume a broken watch. `events` builds the events that they
report, and `describe_changes` puts a re-plan into words.

The public API is the names in `__all__`. New names in other modules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from baywise.wire.labels import Labels
    from baywise.wire.transport import CHANNEL_OPTIONS
    from baywise_client import events
    from baywise_client.aio import AsyncClient
    from baywise_client.channel import Tls
    from baywise_client.client import Client
    from baywise_client.errors import BatchContinuedError, GatewayError, GatewayUnavailableError, NotFoundError
    from baywise_client.words import LocalTime, describe_changes, describe_step

__all__ = [
    "CHANNEL_OPTIONS",
    "AsyncClient",
    "BatchContinuedError",
    "Client",
    "GatewayError",
    "GatewayUnavailableError",
    "Labels",
    "LocalTime",
    "NotFoundError",
    "Tls",
    "describe_changes",
    "describe_step",
    "events",
]

# Imported on first use, so that the command's help starts without gRPC.
_EXPORTS = {
    "baywise.wire.transport": "CHANNEL_OPTIONS",
    "baywise_client.aio": "AsyncClient",
    "baywise_client.channel": "Tls",
    "baywise_client.client": "Client",
    "baywise_client.errors": "BatchContinuedError GatewayError GatewayUnavailableError NotFoundError",
    "baywise.wire.labels": "Labels",
    "baywise_client.words": "LocalTime describe_changes describe_step",
}


def __getattr__(name: str) -> Any:
    if name == "events":
        return import_module("baywise_client.events")
    for module, names in _EXPORTS.items():
        if name in names.split():
            return getattr(import_module(module), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
