"""The connection to the store, and the running of its Lua scripts."""

import asyncio
import json
from collections.abc import Awaitable, Iterable, Sequence
from functools import cache
from importlib.resources import files
from typing import Any

import redis
from redis.asyncio.retry import Retry as AsyncRetry
from redis.backoff import NoBackoff
from redis.commands.core import Script
from redis.retry import Retry

from baywise.settings import Settings, StartError
from baywise.store import keys, tickets
from baywise.store.errors import UNFIT_MODES, StoreDeniedError, StoreError, StoreUnfitError, translated
from baywise.store.primary import Primary

FORMAT_VERSION = 3

_OLDEST_SERVER = 7
_TIMEOUT_SECONDS = 5
_MANY_BAYS, _MANY_BAYS_TIMEOUT_SECONDS = 2_000, 60
_LIBRARY = ("keys", "feed", "queues", "ledger", "jobs", "log")  # every script starts with these
_RETURN = "return with_outbox(main())"  # and ends with this
_NEW_WORK = {"probe", "submit", "report", "ask"}  # a full store refuses these scripts, but runs the others
_READING = {"read", "status"}  # these run even while the store refuses every write
_OPTIONS: dict[str, Any] = {
    "protocol": 2,
    "socket_connect_timeout": 2,
    "max_connections": 2**20,  # the gateway limits its streams itself
}


class Store:
    """A Redis or Valkey server, version 7 or later, or the primary of several. Threads may share it."""

    def __init__(self, url: str) -> None:
        self.primary = Primary(url)
        self.redis = self.connect()
        self.redis.connection_pool.make_connection()  # raises for a misspelt option; opens nothing
        self._slow = self.connect(_MANY_BAYS_TIMEOUT_SECONDS)
        self._scripts: dict[str, Script] = {}

    @property
    def address(self) -> str:
        """For logs, so without the password."""
        return self.primary.description

    def connect(self, timeout: float = _TIMEOUT_SECONDS) -> Any:
        """A new Redis client, whose commands time out after `timeout` seconds."""
        # No retries: a script whose answer was lost must not run twice, and callers want to fail fast.
        return self.primary.client(retry=Retry(NoBackoff(), 0), socket_timeout=timeout, **_OPTIONS)

    def connect_async(self) -> Any:
        """A new asyncio Redis client. It has no timeout of its own, so await its commands through `reply_to`."""
        # With a socket timeout, on Python 3.11, it can swallow a cancellation and keep a quiet watch open for ever.
        return self.primary.async_client(retry=AsyncRetry(NoBackoff(), 0), socket_timeout=None, **_OPTIONS)

    def run(self, script: str, *, size: int = 0, **arguments: Any) -> Any:
        """Run lua/do_<script>.lua with `arguments` as its `args`. Bytes travel beside the JSON, as `blob(n)`.

        `size` is the number of bays that the script goes through. A script over many bays gets a longer timeout.
        """
        blobs: list[bytes] = []

        def set_aside(blob: bytes) -> int:
            blobs.append(blob)
            return len(blobs) + 1

        header = json.dumps(arguments, default=set_aside, ensure_ascii=False, separators=(",", ":"))
        if script not in self._scripts:
            self._scripts[script] = self.redis.register_script(_source(script))
        with translated():
            client = self._slow if size > _MANY_BAYS else None
            outbox, reply = self._scripts[script](args=[header, *blobs], client=client)
        tickets.dispatch(self.redis, outbox)
        return reply

    def read(self, commands: Iterable[Sequence[str]]) -> list[Any]:
        """The raw replies to commands that only read, which all see the same moment."""
        return list(self.run("read", commands=list(commands)))

    def now(self) -> float:
        """The store's clock, in milliseconds."""
        with translated():
            seconds, microseconds = self.redis.time()
        return float(seconds * 1000 + microseconds / 1000)

    def check_format(self) -> None:
        """Mark a new store with its format, or migrate an older one. Raises a StoreError if it cannot be used."""
        with translated():
            server = self.redis.info("server")
            version, mode = str(server["redis_version"]), server.get("server_mode", server.get("redis_mode"))
            if mode in UNFIT_MODES:
                raise StoreUnfitError(UNFIT_MODES[mode])
            if int(version.partition(".")[0]) < _OLDEST_SERVER:
                raise StoreUnfitError(f"The store runs Redis {version}; Baywise needs {_OLDEST_SERVER}.0 or later.")
            found = self.redis.get(keys.FORMAT)
            if found is None:
                self.redis.set(keys.FORMAT, FORMAT_VERSION, nx=True)
            elif not found.isdigit() or int(found) > FORMAT_VERSION:
                raise StoreUnfitError(
                    f"The store has format {found.decode(errors='replace')}, and this release of Baywise reads "
                    f"format {FORMAT_VERSION} at most. Upgrade Baywise, or use another store."
                )
            elif int(found) < FORMAT_VERSION:
                from baywise.store.migration import migrate  # it needs the whole of the day's code

                migrate(self)

    def check_room(self) -> int:
        """Raises a StoreError unless the store would take new work. Returns the number of queued jobs."""
        return int(self.run("probe"))


async def reply_to(command: Awaitable[Any]) -> Any:
    """Await a command of a client from `Store.connect_async`, with a timeout and with the store's errors."""
    with translated():
        try:
            async with asyncio.timeout(_TIMEOUT_SECONDS):
                return await command
        except TimeoutError as error:
            raise redis.TimeoutError("no reply") from error


def open_store(settings: Settings) -> Store:
    """Connect to the store that the settings name. A store that is down is no error, since it may come up later.

    Raises StartError for what waiting would not mend: a bad address or password, an unfit server or a newer format.
    """
    try:
        store = Store(settings.redis_url.get_secret_value())
    except (ValueError, TypeError):
        raise StartError(
            "BAYWISE_REDIS_URL is not a valid redis://, rediss:// or unix:// address, "
            "nor one like redis+sentinel://HOST:PORT,HOST:PORT/NAME."
        ) from None
    try:
        store.check_format()
    except (StoreDeniedError, StoreUnfitError) as error:
        raise StartError(str(error)) from None
    except StoreError:
        pass
    return store


@cache
def _source(script: str) -> str:
    folder = files("baywise.store") / "lua"
    flags = "" if script in _NEW_WORK else " flags=no-writes" if script in _READING else " flags=allow-oom"
    parts = [(folder / f"{name}.lua").read_text("utf-8") for name in (*_LIBRARY, f"do_{script}")]
    return "\n".join([f"#!lua{flags}", *parts[:-1], "local function main()", parts[-1], "end", _RETURN])
