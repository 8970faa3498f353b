"""The gateway's refusals as exceptions."""

import re
from collections.abc import Iterable
from typing import Any

import grpc
from google.protobuf.message import DecodeError
from google.rpc import error_details_pb2, status_pb2

from baywise.v1.errors_pb2 import FieldViolation
from baywise.wire.faults import Fault, InvalidInputError
from baywise.wire.transport import CONTINUED_BY, FAULTS_TOKEN


class GatewayError(Exception):
    """A call failed for another cause than bad input, which raises `baywise.InvalidInputError`.

    Attributes:
        code: The gRPC status code.
        reason: A constant for programs to match, such as "BATCH_CANCELLED"; docs/reference/api.md lists them.
            It is empty if the gateway did not answer.
    """

    def __init__(self, message: str, code: grpc.StatusCode = grpc.StatusCode.UNKNOWN, reason: str = "") -> None:
        super().__init__(message)
        self.code = code
        self.reason = reason


class GatewayUnavailableError(GatewayError):
    """The gateway cannot be reached, is shutting down, or cannot use its store. The same call may work later."""


class NotFoundError(GatewayError):
    """The batch, bay or job is unknown, has been deleted, or has expired."""


class BatchContinuedError(GatewayError):
    """Another batch has taken over from the one that the call names.

    Attributes:
        successor: The id of that batch. Send it the same events: any that the old batch has stored are repeats.
    """

    def __init__(self, message: str, successor: str = "") -> None:
        super().__init__(message, grpc.StatusCode.FAILED_PRECONDITION, "BATCH_CONTINUED")
        self.successor = successor


def translate(error: grpc.RpcError, target: str, *, tls: bool) -> GatewayError | InvalidInputError:
    """The exception for a failed RPC, with a message that says what to do. `tls` is whether the client uses TLS."""
    code, message = error.code(), error.details() or ""
    info, bad_request = _details(error)
    if bad_request.field_violations:
        return invalid_input(bad_request.field_violations)
    match code:
        case grpc.StatusCode.UNAVAILABLE:
            told = message if info.reason else _why_unreachable(message, target, tls)
            return GatewayUnavailableError(told, code, info.reason)
        case grpc.StatusCode.NOT_FOUND:
            return NotFoundError(message, code, info.reason)
        case grpc.StatusCode.FAILED_PRECONDITION if CONTINUED_BY in info.metadata:
            return BatchContinuedError(message, info.metadata[CONTINUED_BY])
        case grpc.StatusCode.DEADLINE_EXCEEDED if not info.reason:
            message = f"The gateway at {target} did not answer in time. Allow a longer timeout, or look at its log."
        case grpc.StatusCode.UNIMPLEMENTED if not info.reason:
            message = f"The server at {target} does not know this call: it is an older Baywise, or another service."
        case grpc.StatusCode.RESOURCE_EXHAUSTED if sizes := re.search(r"larger than max \((\d+) vs. (\d+)\)", message):
            message = f"The message has {int(sizes[1]):,} bytes, and the limit is {int(sizes[2]):,}. Split the batch."
        case _ if re.search(r"status\D+413", message):
            message = "A proxy refuses a request of this size. Raise its limit: in nginx, client_max_body_size."
    return GatewayError(message or code.name, code, info.reason)


def faults_token(error: grpc.RpcError) -> str:
    """The token for all of a refusal's faults, if the error lists only some. Otherwise empty."""
    return str(_details(error)[0].metadata.get(FAULTS_TOKEN, ""))


def invalid_input(violations: Iterable[FieldViolation]) -> InvalidInputError:
    return InvalidInputError(Fault(violation.field, violation.description) for violation in violations)


def _details(error: grpc.RpcError) -> tuple[Any, Any]:
    info, bad_request = error_details_pb2.ErrorInfo(), error_details_pb2.BadRequest()
    for detail in _status(error).details:
        for known in (info, bad_request):
            detail.Unpack(known)
    return info, bad_request


def _status(error: grpc.RpcError) -> status_pb2.Status:
    for key, value in error.trailing_metadata() or ():  # type: ignore[misc]
        if key == "grpc-status-details-bin":  # type: ignore[has-type]
            try:
                return status_pb2.Status.FromString(value)  # type: ignore[has-type]
            except DecodeError:
                break
    return status_pb2.Status()


def _why_unreachable(cause: str, target: str, tls: bool) -> str:
    """Advice for a failed connection. gRPC gives the cause only as text, so its phrases are matched."""

    def says(*phrases: str) -> bool:
        return any(phrase in cause.lower() for phrase in phrases)

    if says("connection refused", "no such file"):
        return f"No gateway is running at {target}. Start one with `baywise up`, or name another with --target."
    if says("dns", "resolving", "resolution"):
        return f"The host of {target} is not known. Check --target; it is written HOST:PORT."
    if says("certificate_verify_failed"):
        return f"The certificate of {target} is not trusted, or has expired. Name its authority with --tls-ca."
    if says("hostname verification", "not in peer certificate"):
        return f"The certificate of {target} is for another host. Give that name in --target or --tls-server-name."
    if says("wrong_version_number"):
        return f"The gateway at {target} does not use TLS. Leave the TLS options out."
    if says("ping timeout", "keepalive"):
        return f"The gateway at {target} has stopped answering: it is frozen, or the network is down."
    if says("socket closed", "connection reset", "end of tcp stream", "broken pipe", "handshake"):
        need = "a client certificate that it trusts (--client-cert, --client-key)" if tls else "TLS (--tls, --tls-ca)"
        return f"The gateway at {target} closed the connection. It has stopped, or it needs {need}."
    return f"The gateway at {target} cannot be reached: {cause}"
