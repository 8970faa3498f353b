"""Exceptions as gRPC statuses with details, after AIP-193."""

from collections.abc import Mapping, Sequence

import grpc
import structlog
from google.protobuf.message import Message
from google.rpc import error_details_pb2, status_pb2
from grpc import StatusCode
from grpc_status import rpc_status

from baywise import store
from baywise.wire.faults import Fault, InvalidInputError
from baywise.wire.limits import MAX_FAULTS
from baywise.wire.transport import ERROR_DOMAIN, LONG_ERROR_BYTES, LONG_ERRORS

_SHORT_ERROR_BYTES = 3_900  # with the message, within the 8 KiB that every client takes
_MESSAGE_BYTES = 600
_FOR_ALL_FAULTS = (
    f'; a client that takes {LONG_ERROR_BYTES >> 20} MiB of metadata gets all with the user agent "{LONG_ERRORS}"'
)

log = structlog.get_logger()


class RefusalError(Exception):
    """A failed call's gRPC code, with a `reason` for programs to match and a message for people."""

    def __init__(self, code: StatusCode, reason: str, message: str, **metadata: str) -> None:
        super().__init__(message)
        self.code, self.reason, self.metadata = code, reason, metadata


def invalid(path: str, message: str) -> InvalidInputError:
    """The error for one bad field of a request."""
    return InvalidInputError([Fault(path, message)])


def status_of(error: Exception, *, long_errors: bool) -> grpc.Status:
    """The status for any exception. With `long_errors`, the client takes enough metadata for a long list of faults."""
    if isinstance(error, InvalidInputError):
        count = len(error.faults)
        so_many = f"More than {MAX_FAULTS:,}" if count > MAX_FAULTS else f"{count:,}"
        message = str(error.faults[0]) if count == 1 else f"{so_many} faults. The first: {error.faults[0]}"
        room, advice = (LONG_ERROR_BYTES // 2, "") if long_errors else (_SHORT_ERROR_BYTES, _FOR_ALL_FAULTS)
        listed = _bad_request(error.faults, room, advice)
        return _status(StatusCode.INVALID_ARGUMENT, "INVALID_INPUT", message, {"faults": str(count)}, listed)
    refusal = _refusal(error)
    return _status(refusal.code, refusal.reason, str(refusal), refusal.metadata)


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
        case store.LimitError():
            return RefusalError(StatusCode.RESOURCE_EXHAUSTED, "LIMIT_REACHED", str(error), limit=error.limit)
        case store.StoreFullError():
            return RefusalError(StatusCode.RESOURCE_EXHAUSTED, "STORE_FULL", str(error))
        case store.StoreError():
            # The cause names the store's address, which is the operator's business and is in the log.
            return RefusalError(StatusCode.UNAVAILABLE, "STORE_AWAY", "The gateway cannot use its store. Try again.")
    log.error("call failed", exc_info=error)
    return RefusalError(StatusCode.INTERNAL, "INTERNAL", "The gateway failed. Its log has the cause.")


def _bad_request(faults: Sequence[Fault], room: int, advice: str = "") -> error_details_pb2.BadRequest:
    listed = error_details_pb2.BadRequest()
    for place, fault in enumerate(faults):
        violation = listed.field_violations.add(field=fault.path, description=fault.message)
        room -= violation.ByteSize() + 4
        if room < 0:
            violation.field, violation.description = "", f"{len(faults) - place:,} more faults are not listed{advice}"
            break
    return listed


def _status(code: StatusCode, reason: str, message: str, metadata: Mapping[str, str], *more: Message) -> grpc.Status:
    short = message.encode(errors="replace")[:_MESSAGE_BYTES].decode(errors="ignore")
    status = status_pb2.Status(code=code.value[0], message=short)
    for detail in (error_details_pb2.ErrorInfo(reason=reason, domain=ERROR_DOMAIN, metadata=metadata), *more):
        status.details.add().Pack(detail)
    return rpc_status.to_status(status)
