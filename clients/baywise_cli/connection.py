"""How a command reaches the gateway."""

from collections.abc import Generator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

import typer
from grpc import StatusCode

from baywise.v1.service_pb2 import WatchBatchResponse
from baywise_client.channel import DEFAULT_RECONNECT_TIMEOUT, DEFAULT_TARGET, Tls
from baywise_client.client import Client
from baywise_client.errors import NotFoundError

_HEADING: dict[str, Any] = {"rich_help_panel": "Connection"}


def _option(text: str, metavar: str, **more: Any) -> Any:
    return typer.Option(help=text, metavar=metavar, **_HEADING, **more)


class _CommandClient(Client):
    """Lets "latest" stand for the id of the newest batch."""

    @cached_property
    def _latest(self) -> str:
        for batch in self.batches(page_size=1):
            return batch.batch_id
        raise NotFoundError("The gateway has no batches yet. Send one with `baywise submit`.", StatusCode.NOT_FOUND)

    def call(self, request: Any) -> Any:
        if getattr(request, "batch_id", None) == "latest":
            request.batch_id = self._latest
        if getattr(request, "continues_batch_id", None) == "latest":
            request.continues_batch_id = self._latest
        if getattr(request, "batch_ids", None) == ["latest"]:
            request.batch_ids[0] = self._latest
        return super().call(request)

    def watch(self, batch_id: str, **options: Any) -> Generator[WatchBatchResponse, None, None]:
        return super().watch(self._latest if batch_id == "latest" else batch_id, **options)


@dataclass(frozen=True)
class Connection:
    """The options of every command that may call a gateway."""

    target: Annotated[str | None, _option("The gateway.", "HOST:PORT", show_default=DEFAULT_TARGET)] = None
    token: Annotated[str | None, _option("A bearer token. Others can see options: prefer BAYWISE_TOKEN.", "TOKEN")] = (
        None
    )
    tls: Annotated[bool, typer.Option("--tls", help="Use TLS, and trust the public authorities.", **_HEADING)] = False
    tls_ca: Annotated[Path | None, _option("Use TLS, and trust this authority.", "PEM")] = None
    tls_server_name: Annotated[str | None, _option("The name in its certificate, if not HOST.", "NAME")] = None
    client_cert: Annotated[Path | None, _option("Our certificate, for mutual TLS.", "PEM")] = None
    client_key: Annotated[Path | None, _option("The key of --client-cert.", "PEM")] = None
    timeout: Annotated[float | None, _option("The longest that a call may take.", "SECONDS", min=0.001, max=1e6)] = None

    @property
    def given(self) -> bool:
        return self.target is not None

    @property
    def address(self) -> str:
        return self.target or DEFAULT_TARGET

    @property
    def tls_files(self) -> Tls | None:
        if self.tls or self.tls_ca or self.tls_server_name or self.client_cert or self.client_key:
            return Tls(ca=self.tls_ca, cert=self.client_cert, key=self.client_key, server_name=self.tls_server_name)
        return None

    def call(self, request: Any) -> Any:
        """Makes one unary RPC over a connection of its own."""
        with self.client() as client:
            return client.call(request)

    def client(self, *, reconnect_timeout: float = DEFAULT_RECONNECT_TIMEOUT) -> Client:
        return _CommandClient(
            self.address,
            token=self.token,
            tls=self.tls_files,
            timeout=self.timeout,
            reconnect_timeout=reconnect_timeout,
        )
