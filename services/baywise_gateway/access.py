"""Who may reach the gateway, and who may call what."""

import hmac
import ssl
from hashlib import sha256

import grpc

from baywise.settings import GatewaySettings, StartError, is_loopback
from baywise_gateway.errors import RefusalError

_OPEN_SERVICE = "/grpc.health.v1.Health/"
_REFLECTION = "/grpc.reflection."
# An RPC that is not listed needs the read-write role.
_CHANGES_NOTHING = {
    *("WatchBatch", "GetBatch", "GetBatchInput", "GetJob", "GetStatus"),
    *("ListBatches", "ListBays", "ListEvents", "ListFaults", "ListJobs", "ListPlans", "ListVisits"),
    *("EvaluatePlan", "CompareBatch", "ExploreTradeoff", "SuggestSlots"),
    *("DispatchCrane", "SuggestPlacement"),
}


class Tokens:
    """The bearer tokens that the gateway accepts, and the role of each. With none, every call is allowed."""

    def __init__(self, settings: GatewaySettings) -> None:
        for token in (secret.get_secret_value() for secret in (*settings.write_tokens, *settings.read_tokens)):
            if not (token and token.isascii() and token.isprintable()):
                raise StartError("A token may hold only printable ASCII characters, since it travels in a header.")
        self._writers = [_digest(token.get_secret_value()) for token in settings.write_tokens]
        self._readers = [_digest(token.get_secret_value()) for token in settings.read_tokens]

    def check(self, method: str, authorization: str) -> None:
        """Raises RefusalError unless this header may call this method."""
        if method.startswith(_OPEN_SERVICE) or not (self._writers or self._readers):
            return
        scheme, _, token = authorization.partition(" ")
        if scheme.lower() != "bearer":
            raise RefusalError(grpc.StatusCode.UNAUTHENTICATED, "TOKEN_MISSING", "This gateway needs a bearer token.")
        given = _digest(token.strip())
        writes, reads = _is_among(given, self._writers), _is_among(given, self._readers)
        if not (writes or reads):
            raise RefusalError(
                grpc.StatusCode.UNAUTHENTICATED, "TOKEN_UNKNOWN", "The gateway does not know this token."
            )
        name = method.rpartition("/")[2]
        if not (writes or name in _CHANGES_NOTHING or method.startswith(_REFLECTION)):
            message = f"{name} needs a read-write token; this one is read-only."
            raise RefusalError(grpc.StatusCode.PERMISSION_DENIED, "TOKEN_READ_ONLY", message)


def _digest(token: str) -> bytes:
    """Tokens are compared as digests of one length, so that the time taken does not reveal a token's length."""
    return sha256(token.encode(errors="replace")).digest()


def _is_among(given: bytes, known: list[bytes]) -> bool:
    return sum(hmac.compare_digest(given, digest) for digest in known) > 0


def check_exposure(settings: GatewaySettings) -> None:
    """Raise StartError if the gateway would listen beyond loopback without TLS and a credential, unless `insecure`."""
    if is_loopback(settings.host) or settings.insecure:
        return
    missing = []
    if settings.tls_cert is None:
        missing.append("TLS (--tls-cert and --tls-key)")
    if not (settings.write_tokens or settings.read_tokens or settings.tls_client_ca):
        missing.append("a credential (BAYWISE_WRITE_TOKENS or --tls-client-ca)")
    if missing:
        raise StartError(
            f"Listening on {settings.host} lets other machines in, so it needs {' and '.join(missing)}. "
            "On a network that you trust, pass --insecure (BAYWISE_INSECURE=true)."
        )


def server_credentials(settings: GatewaySettings) -> grpc.ServerCredentials | None:
    """The TLS credentials, or None without TLS. Raises StartError for a missing or unreadable file."""
    cert, key, client_ca = settings.tls_cert, settings.tls_key, settings.tls_client_ca
    if cert is None and key is None and client_ca is None:
        return None
    if cert is None or key is None:
        raise StartError("TLS needs both --tls-cert and --tls-key.")
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)  # gRPC would report a bad file only as a port that it cannot bind
    try:
        context.load_cert_chain(cert, key, password="")
    except OSError:
        raise StartError(f"{cert} and {key} are not a readable PEM certificate and its unencrypted key.") from None
    try:
        if client_ca is not None:
            context.load_verify_locations(client_ca)
    except OSError:
        raise StartError(f"{client_ca} is not a readable PEM certificate.") from None
    return grpc.ssl_server_credentials(
        [(key.read_bytes(), cert.read_bytes())],
        root_certificates=client_ca.read_bytes() if client_ca else None,
        require_client_auth=client_ca is not None,
    )
