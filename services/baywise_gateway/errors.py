"""Exceptions as gRPC statuses with details, after AIP-193.

A status travels in HTTP/2 headers, which proxies and clients limit. A default nginx takes 4 KiB of them, and turns more
into a 502, which tells the sender to repeat its bad input. So a status lists only the faults that fit, and names a
token with which ListFaults gives all.
"""

from collections.abc import Awaitable, Callable, Mapping, Sequence
from contextlib import suppress
from urllib.parse import quote

import grpc
import structlog
from google.protobuf.message import Message
from google.rpc import error_details_pb2, status_pb2
from grpc import StatusCode
from grpc_status import rpc_status

from baywise import store
from baywise.wire.faults import Fault, InvalidInputError
from baywise.wire.limits import MAX_FAULTS
from baywise.wire.transport import CONTINUED_BY, ERROR_DOMAIN, FAULTS_TOKEN, LONG_ERROR_BYTES, LONG_ERRORS

KeepFaults = Callable[[Sequence[Fault]], Awaitable[str]]

_HEADER_BYTES = 3_500  # for the message and the details; the rest of 4 KiB is for other headers
_MESSAGE_BYTES = 600
_FRAME_BYTES = 320  # of the details around the faults: their type names, the ErrorInfo and the count of the rest

log = structlog.get_logger()


class RefusalError(Exception):
    """A failed call's gRPC code, with a `reason` for programs to match and a message for people."""

    def __init__(self, code: StatusCode, reason: str, message: str, **metadata: str) -> None:
        super().__init__(message)
        self.code, self.reason, self.metadata = code, reason, metadata


def invalid(path: str, message: str) -> InvalidInputError:
    """The error for one bad field of a request."""
    return InvalidInputError([Fault(path, message)])


async def status_of(error: Exception, user_agent: str, keep_faults: KeepFaults) -> grpc.Status:
    """The status for any exception. `keep_faults` stores a list that is too long, and returns its token."""
    if not isinstance(error, InvalidInputError):
        refusal = _refusal(error)
        return _status(refusal.code, refusal.reason, str(refusal), refusal.metadata)
    count = len(error.faults)
    so_many = f"More than {MAX_FAULTS:,}" if count > MAX_FAULTS else f"{count:,}"
    message = _shorten(str(error.faults[0]) if count == 1 else f"{so_many} faults. The first: {error.faults[0]}")
    listed, metadata = _bad_request(error.faults, _room(message, user_agent)), {"faults": str(count)}
    if rest := count - len(listed.field_violations):
        advice = "the store cannot keep them now"
        with suppress(store.StoreError):
            metadata[FAULTS_TOKEN], advice = await keep_faults(error.faults), "ListFaults gives all"
        listed.field_violations.add(description=f"{rest:,} more faults are not listed; {advice}")
    return _status(StatusCode.INVALID_ARGUMENT, "INVALID_INPUT", message, metadata, listed)


def _room(message: str, user_agent: str) -> int:
    """The bytes left for faults. The message travels twice: percent-encoded, and in the details, which are base64."""
    if LONG_ERRORS in user_agent and "grpc-node" not in user_agent:  # Node hangs on long headers, whatever it is told
        return LONG_ERROR_BYTES // 2
    return (_HEADER_BYTES - len(quote(message, safe=" "))) * 3 // 4 - len(message.encode()) - _FRAME_BYTES


def _refusal(error: Exception) -> RefusalError:
    match error:
        case RefusalError():
            return error
        case store.NotFoundError():
            return RefusalError(StatusCode.NOT_FOUND, f"{error.kind.upper()}_NOT_FOUND", str(error))
        case store.RequestIdReusedError():
            return RefusalError(StatusCode.ALREADY_EXISTS, "REQUEST_ID_REUSED", str(error))
        case store.BatchCancelledError():
            return RefusalError(StatusCode.FAILED_PRECONDITION, "BATCH_CANCELLED", str(error))
        case store.BatchContinuedError():
            metadata = {CONTINUED_BY: error.successor}
            return RefusalError(StatusCode.FAILED_PRECONDITION, "BATCH_CONTINUED", str(error), **metadata)
        case store.LimitError():
            return RefusalError(StatusCode.RESOURCE_EXHAUSTED, "LIMIT_REACHED", str(error), limit=error.limit)
        case store.StoreFullError():
            return RefusalError(StatusCode.RESOURCE_EXHAUSTED, "STORE_FULL", str(error))
        case store.StoreError():
            # The cause names the store's address, which is the operator's business and is in the log.
            return RefusalError(StatusCode.UNAVAILABLE, "STORE_AWAY", "The gateway cannot use its store. Try again.")
    log.error("call failed", exc_info=error)
    return RefusalError(StatusCode.INTERNAL, "INTERNAL", "The gateway failed. Its log has the cause.")


def _bad_request(faults: Sequence[Fault], room: int) -> error_details_pb2.BadRequest:
    listed = error_details_pb2.BadRequest()
    for fault in faults:
        room -= listed.field_violations.add(field=fault.path, description=fault.message).ByteSize() + 4
        if room < 0:
            del listed.field_violations[-1]
            break
    return listed


def _shorten(message: str) -> str:
    return message.encode(errors="replace")[:_MESSAGE_BYTES].decode(errors="ignore")


def _status(code: StatusCode, reason: str, message: str, metadata: Mapping[str, str], *more: Message) -> grpc.Status:
    status = status_pb2.Status(code=code.value[0], message=_shorten(message))
    for detail in (error_details_pb2.ErrorInfo(reason=reason, domain=ERROR_DOMAIN, metadata=metadata), *more):
        status.details.add().Pack(detail)
    return rpc_status.to_status(status)
