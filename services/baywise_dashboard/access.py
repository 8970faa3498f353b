"""Who is let in. The gateway decides what a visitor may see; the dashboard only passes their token on."""

import re
import time
from contextlib import suppress

from grpc import StatusCode

from baywise.settings import is_loopback
from baywise_client import AsyncClient, GatewayError, Tls
from baywise_dashboard.settings import DashboardSettings

_CALL_SECONDS = 15.0
_RECHECK_SECONDS = 5.0
_HOST = re.compile(r"(\[[0-9a-f:.]+\]|[^:\[\]]+)(?::[0-9]*)?")


class OpenGatewayError(Exception):
    """The dashboard faces other machines, and the gateway asks nobody for a token."""


class Access:
    def __init__(self, settings: DashboardSettings) -> None:
        self._settings = settings
        self._names = {_host_name(name) for name in settings.dashboard_names.split(",") if name.strip()}
        self.faces_strangers = bool(self._names) or not is_loopback(settings.dashboard_host)
        self._guarded_until = 0.0
        self._tls = None
        if settings.tls or settings.tls_ca or settings.tls_server_name or settings.client_cert or settings.client_key:
            self._tls = Tls(settings.tls_ca, settings.client_cert, settings.client_key, settings.tls_server_name)

    def answers_to(self, host_header: str) -> bool:
        """Whether a request's Host header is one of ours. This stops DNS rebinding by a foreign site."""
        if not (self._names or is_loopback(self._settings.dashboard_host)):
            return True
        name = _host_name(host_header)
        return bool(name) and (is_loopback(name) or name in self._names)

    def connect(self, token: str) -> AsyncClient:
        """A client with this token. It does not wait for a gateway that is down, because the page retries."""
        target = self._settings.target
        return AsyncClient(target, token=token, tls=self._tls, timeout=_CALL_SECONDS, reconnect_timeout=0)

    async def check_gateway(self) -> None:
        """Raise OpenGatewayError if only tokens keep strangers out, and the gateway demands none.

        The check is repeated every few seconds, because a gateway may restart without its tokens.
        """
        if not self._settings.relies_on_tokens or time.monotonic() < self._guarded_until:
            return
        async with self.connect("") as stranger:
            try:
                await stranger.status()
            except GatewayError as error:
                if error.code is not StatusCode.UNAUTHENTICATED:
                    raise
            else:
                raise OpenGatewayError
        self._guarded_until = time.monotonic() + _RECHECK_SECONDS

    async def check_start(self) -> None:
        """Raises StartError or InvalidInputError for settings that cannot work. A gateway that is away is no fault."""
        self._settings.check(gateway_has_tokens=True)
        await self.connect("").close()
        try:
            with suppress(GatewayError):
                await self.check_gateway()
        except OpenGatewayError:
            self._settings.check(gateway_has_tokens=False)


def bearer_token(authorization: str) -> str:
    """Empty if the header holds none that a gateway could know."""
    scheme, _, token = authorization.partition(" ")
    return token.strip() if scheme.lower() == "bearer" and token.isascii() and token.isprintable() else ""


def _host_name(host: str) -> str:
    found = _HOST.fullmatch(host.strip().lower())
    return found[1] if found else ""
