"""The dashboard's settings, and which of them are safe together. Each is also a BAYWISE_* variable."""

from typing import Any, Self

from pydantic import Field, FilePath

from baywise.settings import GatewaySettings, ProcessSettings, StartError, is_loopback
from baywise_dashboard.certificates import issued_name

# What `baywise up` cannot take from the gateway's settings.
UP_FIELDS = ("dashboard_host", "dashboard_port", "dashboard_names", "client_cert", "client_key")

_WILDCARDS = {"0.0.0.0": "127.0.0.1", "::": "::1"}


class DashboardSettings(ProcessSettings):
    """There is no token here: every call carries the visitor's."""

    dashboard_host: str = Field("127.0.0.1", min_length=1, description="The address to serve the dashboard on.")
    dashboard_port: int = Field(8051, ge=0, le=65535, description="The dashboard's port; 0 is any free one.")
    dashboard_names: str = Field("", description="Host names that the dashboard answers to, separated by commas.")
    tls_cert: FilePath | None = Field(None, description="The dashboard's certificate chain (PEM); turns HTTPS on.")
    tls_key: FilePath | None = Field(None, description="The private key of that certificate (PEM).")
    tls_client_ca: FilePath | None = Field(None, description="Demand visitors' certificates signed by this CA (PEM).")
    insecure: bool = Field(False, description="Listen beyond loopback without TLS and a credential.")
    target: str = Field("127.0.0.1:50051", description="The gateway, as HOST:PORT.")
    tls: bool = Field(False, description="Reach the gateway by TLS, and trust the public authorities.")
    tls_ca: FilePath | None = Field(None, description="Reach the gateway by TLS, and trust this authority (PEM).")
    tls_server_name: str | None = Field(None, description="The name in the gateway's certificate, if not its host's.")
    client_cert: FilePath | None = Field(
        None, description="The dashboard's certificate for a gateway that demands one."
    )
    client_key: FilePath | None = Field(None, description="The private key of --client-cert (PEM).")

    @classmethod
    def beside(cls, gateway: GatewaySettings, target: str, **given: Any) -> Self | None:
        """Settings for a dashboard on the gateway's machine, with the gateway's TLS and access rules.

        None if the gateway demands a client certificate and none is given.
        """
        if gateway.tls_client_ca and not given.get("client_cert"):
            return None
        shared = {"tls_cert", "tls_key", "tls_client_ca", "insecure", "log_level", "log_format"}
        way: dict[str, Any] = {"target": target, "tls": False, "tls_ca": None, "tls_server_name": None}
        if gateway.tls_cert and gateway.tls_key:
            way |= {"tls_ca": gateway.tls_cert, "tls_server_name": issued_name(gateway.tls_cert, gateway.tls_key)}
        if not gateway.tls_client_ca:
            way |= {"client_cert": None, "client_key": None}
        settings = cls.load(**given, **gateway.model_dump(include=shared)).model_copy(update=way)
        settings.check(gateway_has_tokens=bool(gateway.write_tokens or gateway.read_tokens))
        return settings

    @property
    def url(self) -> str:
        """Where a browser on this machine finds the dashboard."""
        host = self.dashboard_host.strip("[]")
        host = _WILDCARDS.get(host, host)
        return f"{'https' if self.tls_cert else 'http'}://{f'[{host}]' if ':' in host else host}:{self.dashboard_port}/"

    @property
    def relies_on_tokens(self) -> bool:
        """Whether only the gateway's tokens keep other machines' strangers out."""
        return not (is_loopback(self.dashboard_host) or self.insecure or self.tls_client_ca)

    def check(self, *, gateway_has_tokens: bool) -> None:
        """Raises StartError if the dashboard would let in someone whom the gateway's rules keep out."""
        if self.client_cert and not self.tls_client_ca:
            raise StartError(
                "With --client-cert the dashboard would lend its certificate to every visitor. "
                "Demand theirs with --tls-client-ca, --tls-cert and --tls-key."
            )
        missing = []
        if not (is_loopback(self.dashboard_host) or self.insecure or self.tls_cert):
            missing.append("TLS (--tls-cert and --tls-key)")
        if self.relies_on_tokens and not gateway_has_tokens:
            missing.append("a credential (a gateway that demands tokens, or --tls-client-ca)")
        if missing:
            raise StartError(
                f"A dashboard on {self.dashboard_host} lets other machines in, so it needs {' and '.join(missing)}. "
                "On a network that you trust, pass --insecure (BAYWISE_INSECURE=true)."
            )
