"""Keeping all connections of a process on the primary, the one server of a replicated store that takes writes."""

import re
import threading
import time
import weakref
from contextlib import suppress
from typing import Any
from urllib.parse import parse_qsl, unquote, urlencode, urlsplit

import redis
import redis.asyncio
from redis.backoff import NoBackoff
from redis.retry import Retry
from redis.sentinel import Sentinel

from baywise.settings import is_loopback

Address = tuple[str, int]

_SENTINEL_SCHEMES = {"redis+sentinel": "redis", "rediss+sentinel": "rediss"}
_SENTINEL_PORT = 26379
_SENTINEL_SECONDS = 0.5  # between two questions to the sentinels, and for each to answer
_INFO_LINE = re.compile(r"^(run_id|role):(\w+)", re.MULTILINE)


class Primary:
    """The server that a store's address leads to at present.

    A failover can leave connections open, and a pool would go on using them. So each connection belongs to a
    *generation*, and connects anew before its next command once that generation is over. A generation ends when:

    - a connection is told that its server has become a replica;
    - a new connection reaches another server process than the generation's first one did;
    - the sentinels name another primary.

    All commands of one generation therefore go to one server process. A connection to a replica is refused, since its
    data may be old.
    """

    def __init__(self, url: str) -> None:
        """Raises ValueError or TypeError for a malformed address."""
        self.generation = 0
        self._lock = threading.Lock()
        self._run_id: str | None = None
        self._named: Address | None = None  # by the sentinels
        self._why_unnamed = redis.RedisError()
        self._url, self._sentinels, self._name = _read_url(url)
        if self._sentinels is not None:
            self._ask_sentinels()
            threading.Thread(target=_keep_asking, args=[weakref.ref(self)], name="sentinels", daemon=True).start()

    @property
    def description(self) -> str:
        """For logs, so without the password."""
        if self._sentinels is not None:
            return self._name + (" ({}:{})".format(*self._named) if self._named else "")
        place = redis.connection.parse_url(self._url)  # type: ignore[no-untyped-call]
        return str(place.get("path") or f"{place.get('host', 'localhost')}:{place.get('port', 6379)}")

    @property
    def is_local(self) -> bool:
        """Whether the server is on this machine."""
        host = self._named[0] if self._named else urlsplit(self._url).hostname
        return self._url.startswith("unix") or is_loopback(host or "localhost")

    def client(self, **options: Any) -> Any:
        """A Redis client whose connections follow the primary."""
        return self._client(redis, _Follower, options)

    def async_client(self, **options: Any) -> Any:
        """The same for asyncio."""
        return self._client(redis.asyncio, _AsyncFollower, options)

    def _client(self, library: Any, follower: Any, options: dict[str, Any]) -> Any:
        options |= library.connection.parse_url(self._url)
        plain = options.get("connection_class", library.Connection)
        options["connection_class"] = type(plain.__name__, (follower, plain), {"primary": self})
        return library.Redis.from_pool(library.ConnectionPool(redis_connect_func=follower.greet, **options))

    def direct(self, connection: Any) -> None:
        """Point a closed connection at the primary."""
        with self._lock:
            connection.generation = self.generation
            if self._named is not None:
                connection.host, connection.port = self._named
            elif self._sentinels is not None:
                raise type(self._why_unnamed)(*self._why_unnamed.args)

    def admit(self, connection: Any, info: bytes) -> None:
        """Take a new connection into the present generation, given its server's answer to INFO."""
        server = dict(_INFO_LINE.findall(info.decode(errors="replace")))
        if server.get("role", "master") != "master":
            raise redis.ConnectionError("its address leads to a replica, not to the primary.")
        with self._lock:
            if (run_id := server.get("run_id", "")) != self._run_id:
                if connection.generation != self.generation:
                    raise redis.ConnectionError("its primary has just changed.")
                self.generation += self._run_id is not None
                self._run_id = run_id
            connection.generation = self.generation

    def notice(self, connection: Any, error: redis.ResponseError) -> None:
        """End a connection's generation if the error says that its server is no longer the primary."""
        if isinstance(error, redis.ReadOnlyError | redis.exceptions.MasterDownError) or "UNBLOCKED" in str(error):
            with self._lock:
                if connection.generation == self.generation:
                    self.generation, self._run_id = self.generation + 1, None

    def _ask_sentinels(self) -> None:
        """While no sentinel names a primary, the last one stays in use."""
        try:
            named = self._sentinels.discover_master(self._name)
        except redis.RedisError as error:
            self._why_unnamed = _explain(error, self._name)
            return
        with self._lock:
            if named != self._named:
                self._named, self.generation, self._run_id = named, self.generation + 1, None


def _explain(error: redis.RedisError, name: str) -> redis.RedisError:
    """Why no sentinel named a primary. redis-py's own text lists all options of the connections."""
    if isinstance(error, redis.ResponseError):
        return redis.ConnectionError(f"a sentinel answers: {error}")
    if "AuthenticationError" in str(error):
        return redis.AuthenticationError("a sentinel wants another sentinel_password in the address.")
    silent = ", and some do not answer" if "Error" in str(error) else ""
    return redis.ConnectionError(f"no sentinel names a working primary {name!r}{silent}.")


def _keep_asking(reference: "weakref.ref[Primary]") -> None:
    """A primary that is cut off does not know that it has been replaced, so only the sentinels can tell."""
    while True:
        time.sleep(_SENTINEL_SECONDS)
        if (primary := reference()) is None:
            return
        with suppress(OSError, ValueError, KeyError):  # a garbled answer must not end the thread
            primary._ask_sentinels()
        del primary


class _Follower:
    """A mixin for redis-py's connections. A pool calls `connect` each time that it hands one out."""

    primary: Primary
    generation = -1

    def connect(self: Any) -> None:
        if self.generation != self.primary.generation:
            self.disconnect()
            self.primary.direct(self)
        super().connect()  # type: ignore[misc]

    def greet(self: Any) -> None:
        self.on_connect()
        self.send_command("INFO")
        self.primary.admit(self, self.read_response(disable_decoding=True))

    def read_response(self, *arguments: Any, **options: Any) -> Any:
        try:
            return super().read_response(*arguments, **options)  # type: ignore[misc]
        except redis.ResponseError as error:
            self.primary.notice(self, error)
            raise


class _AsyncFollower:
    """The same for asyncio."""

    primary: Primary
    generation = -1

    async def connect(self: Any) -> None:
        if self.generation != self.primary.generation:
            await self.disconnect(nowait=True)
            self.primary.direct(self)
        await super().connect()  # type: ignore[misc]

    async def greet(self: Any) -> None:
        await self.on_connect()
        await self.send_command("INFO")
        self.primary.admit(self, await self.read_response(disable_decoding=True))

    async def read_response(self, *arguments: Any, **options: Any) -> Any:
        try:
            return await super().read_response(*arguments, **options)  # type: ignore[misc]
        except redis.ResponseError as error:
            self.primary.notice(self, error)
            raise


def _read_url(url: str) -> tuple[str, Any, str]:
    """An address that redis-py reads and, if it lists sentinels, their client and their name for the primary.

    Such an address is `redis+sentinel://USER:PASSWORD@HOST:PORT,HOST:PORT/NAME/DB?OPTIONS`.
    """
    scheme, _, rest = url.partition("://")
    if scheme not in _SENTINEL_SCHEMES:
        return url, None, ""
    authority, _, rest = rest.partition("/")
    credentials, at, hosts = authority.rpartition("@")
    path, _, query = rest.partition("?")
    name, _, database = path.partition("/")
    places = [urlsplit(f"//{host}") for host in hosts.split(",")]
    if not name or not all(place.hostname for place in places):
        raise ValueError("The address lacks a sentinel, or the primary's name.")
    options = dict(parse_qsl(query))
    login = {part: options.pop(f"sentinel_{part}", None) for part in ("username", "password")}
    plain = f"{_SENTINEL_SCHEMES[scheme]}://{credentials}{at}primary/{int(database or 0)}?{urlencode(options)}"
    tls = {key: value for key, value in redis.connection.parse_url(plain).items() if key.startswith("ssl_")}  # type: ignore[no-untyped-call]
    sentinels = Sentinel(  # type: ignore[no-untyped-call]
        [(place.hostname, place.port or _SENTINEL_PORT) for place in places],
        sentinel_kwargs={
            "protocol": 2,
            "retry": Retry(NoBackoff(), 0),
            "socket_timeout": _SENTINEL_SECONDS,
            "socket_connect_timeout": _SENTINEL_SECONDS,
            "ssl": plain.startswith("rediss"),
            **tls,
            **login,
        },
    )
    return plain, sentinels, unquote(name)
