"""What keeps acknowledged work from being lost: the server's settings, its replicas, and room on its disk."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import redis

from baywise.store import keys
from baywise.store.connection import Store
from baywise.store.errors import StoreDeniedError, StoreFullError, StoreUnreplicatedError, translated

_SAFE_SETTINGS = {"appendonly": "yes", "appendfsync": "always", "maxmemory-policy": "noeviction"}
_WAIT_MILLISECONDS = 2_000
_BARRIER = "#!lua flags=allow-oom\nreturn redis.call('INCR', KEYS[1])"  # a script, so that a full store runs it
_MEGABYTE = 2**20


def weaknesses(store: Store) -> list[str]:
    """Describe each server setting under which acknowledged work can be lost."""
    info, found = _info(store, "persistence", "memory"), _config(store, *_SAFE_SETTINGS)
    if "aof_enabled" in info:
        found.setdefault("appendonly", "yes" if info["aof_enabled"] else "no")
    if "maxmemory_policy" in info:
        found.setdefault("maxmemory-policy", info["maxmemory_policy"])
    return [
        f"{name} is {found[name]}, not {safe}" for name, safe in _SAFE_SETTINGS.items() if found.get(name, safe) != safe
    ]


def check_replicas(store: Store, wanted: int) -> None:
    """Raise StoreUnreplicatedError unless so many replicas follow the primary."""
    if wanted:
        listed = (entry for entry in _info(store, "replication").values() if isinstance(entry, dict))
        if (online := sum(entry.get("state") == "online" for entry in listed)) < wanted:
            raise StoreUnreplicatedError(online, wanted)


@contextmanager
def replicated(store: Store, replicas: int) -> Iterator[None]:
    """End a block only once so many replicas have all that it wrote or read. Raises a StoreAwayError otherwise.

    Reads count because a repeated call writes nothing, but acknowledges what the first call wrote. WAIT covers only its
    own connection's last write, so one more write goes before it: replicas apply writes in order.
    """
    generation = store.primary.generation
    yield
    if replicas:
        with translated():
            barrier = store.redis.pipeline(transaction=False).eval(_BARRIER, 1, keys.BARRIER)
            _, confirmed = barrier.wait(replicas, _WAIT_MILLISECONDS).execute()
        # After a failover in between, the replicas would have confirmed the writes of another server.
        if confirmed < replicas or store.primary.generation != generation:
            raise StoreUnreplicatedError(confirmed if confirmed < replicas else 0, replicas)


class Disk:
    """The room on the store's disk.

    A server that syncs every write exits when its disk is full, so new work must be refused before that. Redis does not
    report its free space, so this works only where the store's folder can be seen from this machine. The disk must
    have room for a reserve, for a copy of the data, which Redis makes to shorten its log, and for the plans to come.
    """

    BYTES_A_JOB = 32_000  # in the log; a small bay's first solve writes a third of that

    def __init__(self, store: Store, folder: Path | None, reserve_megabytes: int) -> None:
        self._store, self._given, self._reserve = store, folder, reserve_megabytes * _MEGABYTE
        self._folder, self._needed = folder, self._reserve

    def locate(self) -> None:
        """Unless a folder was given, use the one that the server names, if its log is there on this machine too."""
        if self._given is None:
            found = _config(self._store, "dir", "appenddirname") if self._store.primary.is_local else {}
            self._folder = None
            with suppress(KeyError, OSError):
                if Path(found["dir"], found["appenddirname"]).is_dir():
                    self._folder = Path(found["dir"])

    def measure(self, queued_jobs: int) -> None:
        """Work out how much room the store needs at present."""
        if self._folder is not None:
            data = _info(self._store, "memory").get("used_memory", 0)
            self._needed = self._reserve + data + queued_jobs * self.BYTES_A_JOB

    def check(self, more_jobs: int = 0) -> None:
        """Raise StoreFullError if the disk has too little room. It does not call the store, which may have exited."""
        if (folder := self._folder) is None:
            return
        with suppress(OSError):
            free, needed = shutil.disk_usage(folder).free, self._needed + more_jobs * self.BYTES_A_JOB
            if free < needed:
                raise StoreFullError(
                    f"The store's disk is nearly full: {free // _MEGABYTE:,} MB are free, and new work needs "
                    f"{-(-needed // _MEGABYTE):,} MB. Free some space there."
                )


def _info(store: Store, *sections: str) -> dict[str, Any]:
    with translated():
        return dict(store.redis.info(*sections))


def _config(store: Store, *names: str) -> dict[str, str]:
    """Empty where CONFIG is hidden, as on managed servers."""
    with suppress(redis.ResponseError, StoreDeniedError), translated():
        return dict(store.redis.config_get(*names))
    return {}
