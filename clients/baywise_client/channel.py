"""The gRPC channel to a gateway: its address, credentials and options."""

import re
import ssl
from dataclasses import dataclass
from functools import cache
from os import PathLike
from pathlib import Path
from types import ModuleType
from typing import Any

import grpc
from google.protobuf.message import Message
from grpc_health.v1 import health_pb2, health_pb2_grpc

from baywise.v1 import service_pb2, service_pb2_grpc
from baywise.wire.faults import Fault, InvalidInputError
from baywise.wire.transport import CHANNEL_OPTIONS, LONG_ERRORS

DEFAULT_TARGET = "127.0.0.1:50051"
DEFAULT_RECONNECT_TIMEOUT = 120.0

_TIMEOUT, _SOLVING_TIMEOUT = 60.0, 3600.0
_SOLVING = ("CompareBatch", "ExploreTradeoff")  # these answer only when every bay is solved
_HEALTH_CHECK = health_pb2.DESCRIPTOR.services_by_name["Health"].methods_by_name["Check"]
_SCHEMES = ("dns:", "ipv4:", "ipv6:", "unix:")
_THIS_MACHINE = ("127.", "localhost", "[::1]", "unix:")


@dataclass(frozen=True)
class Tls:
    """How a client secures its connection. `Tls()` trusts the public certificate authorities.

    Attributes:
        ca: A PEM file with the authority, or the self-signed certificate, to trust in their place.
        cert: A PEM file with the client's certificate, for mutual TLS.
        key: A PEM file with the unencrypted key of `cert`.
        server_name: The name in the gateway's certificate, if it is not the target's host.
    """

    ca: str | PathLike[str] | None = None
    cert: str | PathLike[str] | None = None
    key: str | PathLike[str] | None = None
    server_name: str | None = None

    def credentials(self) -> grpc.ChannelCredentials:
        """Reads the files into credentials for a gRPC channel.

        Raises:
            InvalidInputError: A file has the wrong content, or only one of `cert` and `key` is given.
            OSError: A file cannot be read.
        """
        if (self.cert is None) != (self.key is None):
            raise InvalidInputError([Fault("", "A client certificate and its key go together: give both.")])
        ca, cert, key = (None if path is None else Path(path).read_bytes() for path in (self.ca, self.cert, self.key))
        self._check()
        return grpc.ssl_channel_credentials(ca, key, cert)

    def _check(self) -> None:
        """gRPC would report a bad file only as a failed connection."""
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        try:
            if self.ca is not None:
                context.load_verify_locations(self.ca)
        except ssl.SSLError:
            raise InvalidInputError([Fault(str(self.ca), "It holds no certificate in PEM form.")]) from None
        try:
            if self.cert is not None:
                context.load_cert_chain(self.cert, self.key, password="")
        except ssl.SSLError:
            cause = f"It is not a PEM certificate whose unencrypted key is in {self.key}."
            raise InvalidInputError([Fault(str(self.cert), cause)]) from None


class Endpoint:
    """One client's settings, and whether it has ever reached its gateway."""

    def __init__(
        self, target: str, token: str | None, tls: Tls | None, timeout: float | None, reconnect_timeout: float
    ) -> None:
        token = (token or "").strip()
        if not (token.isascii() and token.isprintable()):
            raise InvalidInputError([Fault("token", "It may hold only printable ASCII characters.")])
        if not _is_target(target):
            cause = f"{target!r} is not written HOST:PORT, such as {DEFAULT_TARGET}."
            raise InvalidInputError([Fault("target", cause)])
        self.target, self.tls, self.timeout, self.reconnect_timeout = target, tls, timeout, reconnect_timeout
        self.metadata = (("authorization", f"Bearer {token}"),) if token else ()
        self.reached = False

    def timeout_for(self, method: str) -> float:
        if self.timeout is not None:
            return self.timeout
        return _SOLVING_TIMEOUT if method in _SOLVING else _TIMEOUT

    def open(self, grpc_module: ModuleType) -> Any:
        """A channel of `grpc` or of `grpc.aio`."""
        options = [
            *(option for option in CHANNEL_OPTIONS if option[1] != LONG_ERRORS),
            ("grpc.use_local_subchannel_pool", 1),  # a new client does not inherit another's back-off
            ("grpc.enable_http_proxy", not self.target.startswith(_THIS_MACHINE)),
        ]
        if self.tls is None:
            return grpc_module.insecure_channel(self.target, options)
        if self.tls.server_name:
            options.append(("grpc.ssl_target_name_override", self.tls.server_name))
        return grpc_module.secure_channel(self.target, self.tls.credentials(), options)


def _is_target(text: str) -> bool:
    """HOST:PORT, or one of gRPC's own schemes."""
    plain = re.fullmatch(r"(?:[^\s:/]+|\[[^\s/]+\]):([0-9]{1,5})", text)
    return text.isprintable() and (0 < int(plain[1]) < 2**16 if plain else text.startswith(_SCHEMES))


def stubs_by_method(channel: Any) -> dict[str, Any]:
    """The callable of each RPC on this channel, by the name of the RPC."""
    return {**vars(service_pb2_grpc.PlanningServiceStub(channel)), **vars(health_pb2_grpc.HealthStub(channel))}


def method_for(request: Message) -> str:
    """The name of the unary RPC that takes this request."""
    try:
        return _unary_methods()[request.DESCRIPTOR.full_name]
    except KeyError:
        raise TypeError(f"No unary RPC takes a {request.DESCRIPTOR.name}.") from None


@cache
def _unary_methods() -> dict[str, str]:
    methods: list[Any] = [*service_pb2.DESCRIPTOR.services_by_name["PlanningService"].methods, _HEALTH_CHECK]
    return {method.input_type.full_name: method.name for method in methods if not method.server_streaming}
