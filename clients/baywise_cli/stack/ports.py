"""Ports that the children are to listen on."""

import errno
import socket
import struct

from baywise.settings import StartError

_RESET = struct.pack("ii", 1, 0)  # a normal close would keep the server from its port for a minute
_WILDCARDS = {"": "127.0.0.1", "0.0.0.0": "127.0.0.1", "::": "::1"}


def free_port(host: str, port: int, flag: str) -> int:
    """The port if it is free; for 0, any free one."""
    try:
        family, _, _, _, address = socket.getaddrinfo(host.strip("[]") or None, port, type=socket.SOCK_STREAM)[0]
        with socket.socket(family) as probe:
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            probe.bind(address)
            return int(probe.getsockname()[1])
    except (OSError, UnicodeError) as error:
        if isinstance(error, OSError) and error.errno == errno.EADDRINUSE:
            raise StartError(
                f"Port {port} is in use. Stop what listens there, or choose another with {flag}."
            ) from None
        raise StartError(f"Cannot listen on {host}:{port}: {getattr(error, 'strerror', error)}.") from None


def listening(host: str, port: int) -> bool:
    """True once a server takes connections in; a bare listening socket only queues them.

    If nothing listens, the system may give the probe that very port as its own, and TCP then connects it to itself.
    """
    try:
        with socket.create_connection((_reachable(host), port), timeout=0.5) as connection:
            if connection.getsockname() == connection.getpeername():
                connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _RESET)
                return False
            connection.shutdown(socket.SHUT_WR)
            connection.recv(1)
    except OSError:
        return False
    return True


def address(host: str, port: int) -> str:
    """Where a client on this machine finds the port."""
    host = _reachable(host)
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def _reachable(host: str) -> str:
    return _WILDCARDS.get(host.strip("[]"), host.strip("[]"))
