"""Asking the sentinels of a replicated store which of its servers is the primary."""

from typing import Any
from urllib.parse import parse_qsl, unquote, urlencode, urlsplit

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

Address = tuple[str, int]

SCHEMES = {"redis+sentinel": "redis", "rediss+sentinel": "rediss"}
SECONDS = 0.5  # between two questions to the sentinels, and for each to answer

_PORT = 26379


class Sentinels:
    """Those of an address like `redis+sentinel://USER:PASSWORD@HOST:PORT,HOST:PORT/NAME/DB?OPTIONS`.

    redis-py's own discovery does not say which sentinel failed how, and in 8.1 it stops at the first error reply.
    """

    def __init__(self, url: str) -> None:
        """Raises ValueError or TypeError for a malformed address."""
        scheme, _, rest = url.partition("://")
        authority, _, rest = rest.partition("/")
        credentials, at, hosts = authority.rpartition("@")
        path, _, query = rest.partition("?")
        name, _, database = path.partition("/")
        places = [urlsplit(f"//{host}") for host in hosts.split(",")]
        if not name or not all(place.hostname for place in places):
            raise ValueError("The address lacks a sentinel, or the primary's name.")
        options = dict(parse_qsl(query))
        login = {part: options.pop(f"sentinel_{part}", None) for part in ("username", "password")}
        self.name = unquote(name)
        # How to talk to the primary, as redis-py reads it. It has no host: only a sentinel can give that.
        self.primary_url = f"{SCHEMES[scheme]}://{credentials}{at}/{int(database or 0)}?{urlencode(options)}"
        parsed = redis.connection.parse_url(self.primary_url)  # type: ignore[no-untyped-call]
        common: dict[str, Any] = {
            "protocol": 2,
            "retry": Retry(NoBackoff(), 0),
            "socket_timeout": SECONDS,
            "socket_connect_timeout": SECONDS,
            "ssl": SCHEMES[scheme] == "rediss",
            **{key: value for key, value in parsed.items() if key.startswith("ssl_")},
            **login,
        }
        self._clients = [
            (place.netloc, redis.Redis(str(place.hostname), place.port or _PORT, **common)) for place in places
        ]

    def find_primary(self) -> Address:
        """The first that a sentinel names. Otherwise raises a RedisError, which gives each sentinel's cause."""
        causes, refusals = [], 0
        for number, (place, client) in enumerate(self._clients):
            try:
                found = self._ask(client)
            except redis.AuthenticationError:
                found, refusals = "wants another sentinel_password in the address", refusals + 1
            except redis.ResponseError as error:
                found = f'answers "{str(error).strip()}"'
            except (redis.ConnectionError, redis.TimeoutError, OSError) as error:
                found = f"does not answer ({str(error).rstrip('.')})"
            except (redis.RedisError, ValueError, LookupError, TypeError):
                found = "does not answer as a sentinel would"
            if not isinstance(found, str):
                self._clients.insert(0, self._clients.pop(number))  # so that a silent one delays only one question
                return found
            causes.append(f"{place} {found}")
        # A refused password ends a process at its start. That is wrong while another sentinel may yet take it.
        kind = redis.AuthenticationError if refusals == len(causes) else redis.ConnectionError
        raise kind(f"no sentinel names a working primary {self.name!r}: {'; '.join(causes)}.")

    def _ask(self, client: Any) -> Address | str:
        """The primary, or why this sentinel names none."""
        watched = client.sentinel_masters()
        if (state := watched.get(self.name)) is None:
            return f"knows only {', '.join(map(repr, sorted(watched)))}" if watched else "knows no primary"
        if not state["is_master"] or state["is_sdown"] or state["is_odown"]:
            return f"finds {state['ip']}:{state['port']} down"
        return state["ip"], state["port"]
