"""Answers in the terms of the release that the caller was built with.

Protobuf lets a client skip fields and kinds of event that it does not know. An unknown enum value, though, reaches its
code, which may fail on it or take it for another. So no caller is sent a value that its release lacks. What each
release has is read from its recorded API, in `releases/`.
"""

import asyncio
import re
from collections.abc import Awaitable, Callable, Mapping
from functools import partial
from importlib import resources
from typing import Any

import grpc
from google.protobuf.descriptor_pb2 import FileDescriptorSet
from google.protobuf.message import Message

from baywise.store import Store
from baywise.wire.transport import LONG_ERRORS, RELEASE_AGENT
from baywise_gateway import reading
from baywise_gateway.older_api import OlderApi, StandIn

# For each enum value that came after its enum: the older value that a client gets in its place, or None to leave
# out what has the value. A test asks for the entry.
STAND_INS: Mapping[str, StandIn] = {
    "BATCH_STATE_CONTINUED": "BATCH_STATE_CANCELLED",  # both keep their plans, take no events, and end a watch
    "SLOT_CHANGE_REASON_RELEASED": "SLOT_CHANGE_REASON_NOW_POSSIBLE",
    "SLOT_CHANGE_REASON_RESTORED": "SLOT_CHANGE_REASON_YARD_WORK",
    "SLOT_CHANGE_REASON_NOT_RESTORED": "SLOT_CHANGE_REASON_YARD_WORK",
    "DECLINE_REASON_REPORT_PARKED": "DECLINE_REASON_CANNOT_BE_DUG_OUT",
    "MOVE_KIND_DROP_OFF": None,
    "STEP_PURPOSE_DROP_OFF": None,
}

Version = tuple[int, ...]

# Where a release's clients rely on something that no longer holds: by RPC, the first release that does not, and what
# mends the answer for those before it, given the store, the request and the answer.
_AMENDMENTS: Mapping[str, tuple[Version, Callable[[Store, Any, Any], None]]] = {
    "GetBatchInput": ((0, 2, 0), reading.add_opened_bays),  # they look up every listed bay in the input
}

_NAMED = re.compile(rf"(?<!\S){re.escape(RELEASE_AGENT)}([0-9]{{1,9}})\.([0-9]{{1,9}})(?:\.([0-9]{{1,9}}))?")


def recorded_apis() -> dict[Version, FileDescriptorSet]:
    """The API of each release, as `make release-api` wrote it."""
    return {
        tuple(map(int, file.name.split(".")[:-1])): FileDescriptorSet.FromString(file.read_bytes())
        for file in (resources.files("baywise_gateway") / "releases").iterdir()
    }


def release_of(user_agent: str, recorded: list[Version]) -> Version | None:
    """The recorded release to answer this caller as; None if it is newer than them all."""
    if named := _NAMED.search(user_agent):
        version = tuple(int(number) for number in named.groups("0"))
    else:  # 0.3.0 is the first to name itself; of those before, only 0.1.0's client asks for long errors
        version = (0, 1, 0) if LONG_ERRORS in user_agent else (0, 2, 0)
    if version > max(recorded):
        return None
    return max((release for release in recorded if release <= version), default=min(recorded))


class ReleaseInterceptor(grpc.aio.ServerInterceptor):
    """Fits every answer, of any RPC, to the caller's release as it is serialized."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._apis = {version: OlderApi(files, STAND_INS) for version, files in recorded_apis().items()}

    async def intercept_service(
        self, continuation: Callable[[grpc.HandlerCallDetails], Awaitable[Any]], details: grpc.HandlerCallDetails
    ) -> Any:
        handler = await continuation(details)
        if handler is None or not details.method.startswith("/baywise."):
            return handler
        user_agent = str(dict(details.invocation_metadata or ()).get("user-agent", ""))
        if (release := release_of(user_agent, list(self._apis))) is None:
            return handler
        serializer = partial(_serialize, self._apis[release])
        if handler.response_streaming:
            return grpc.unary_stream_rpc_method_handler(handler.unary_stream, handler.request_deserializer, serializer)
        respond = handler.unary_unary
        since, amend = _AMENDMENTS.get(details.method.rpartition("/")[2], ((), None))
        if amend and release < since:
            respond = partial(self._amended, respond, amend)
        return grpc.unary_unary_rpc_method_handler(respond, handler.request_deserializer, serializer)

    async def _amended(self, respond: Any, amend: Callable[[Store, Any, Any], None], request: Any, context: Any) -> Any:
        answer = await respond(request, context)
        await asyncio.to_thread(amend, self._store, request, answer)
        return answer


def _serialize(api: OlderApi, answer: Message) -> bytes:
    return api.fitted(answer).SerializeToString()
