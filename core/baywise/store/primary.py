"""Keeping all connections of a process on the primary, the one server of a replicated store that takes writes."""

import re
import threading
import time
import weakref
from typing import Any
from urllib.parse import urlsplit

import redis
import redis.asyncio

from baywise.settings import is_loopback
from baywise.store import sentinels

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
        self._named: sentinels.Address | None = None  # by the sentinels
        self._why_unnamed = redis.RedisError()
        self._sentinels = sentinels.Sentinels(url) if url.partition("://")[0] in sentinels.SCHEMES else None
        self._url = self._sentinels.primary_url if self._sentinels else url
        if self._sentinels is not None:
            self._ask_sentinels()
            threading.Thread(target=_keep_asking, args=[weakref.ref(self)], name="sentinels", daemon=True).start()

    @property
    def description(self) -> str:
        """For logs, so without the password."""
        if self._sentinels is not None:
            return self._sentinels.name + (" ({}:{})".format(*self._named) if self._named else "")
        place = redis.connection.parse_url(self._url)  # type: ignore[no-untyped-call]
        return str(place.get("path") or f"{place.get('host', 'localhost')}:{place.get('port', 6379)}")

    @property
    def is_local(self) -> bool:
        """Whether the server is on this machine."""
        if self._sentinels is not None:
            return self._named is not None and is_loopback(self._named[0])
        return self._url.startswith("unix") or is_loopback(urlsplit(self._url).hostname or "localhost")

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
        """Point a connection at the primary, just before it dials. Raises a RedisError while none is known."""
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
        assert self._sentinels is not None
        try:
            named = self._sentinels.find_primary()
        except redis.RedisError as error:
            self._why_unnamed = error.with_traceback(None)  # its frames would keep this object alive
            return
        with self._lock:
            if named != self._named:
                self._named, self.generation, self._run_id = named, self.generation + 1, None


def _keep_asking(reference: "weakref.ref[Primary]") -> None:
    """A primary that is cut off does not know that it has been replaced, so only the sentinels can tell."""
    while True:
        time.sleep(sentinels.SECONDS)
        if (primary := reference()) is None:
            return
        primary._ask_sentinels()
        del primary


class _Follower:
    """A mixin for redis-py's connections.

    A pool calls `connect` each time that it hands one out. But a command on a closed connection dials without it, so
    the address is set in `_connect`, which opens every socket.
    """

    primary: Primary
    generation = -1

    def connect(self: Any) -> None:
        if self.generation != self.primary.generation:
            self.disconnect()
        super().connect()  # type: ignore[misc]

    def _connect(self) -> Any:
        self.primary.direct(self)
        return super()._connect()  # type: ignore[misc]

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
        await super().connect()  # type: ignore[misc]

    async def _connect(self) -> None:
        self.primary.direct(self)
        await super()._connect()  # type: ignore[misc]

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
