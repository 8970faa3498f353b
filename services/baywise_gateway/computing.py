"""Runs the gateway's computations in processes. A thread could not be stopped, and would slow every other call."""

import asyncio
import socket
from collections.abc import AsyncIterator, Callable, Hashable
from contextlib import asynccontextmanager, suppress
from typing import NamedTuple, TypeVar, TypeVarTuple, cast
from weakref import WeakValueDictionary

from baywise_gateway import computer

_MOST_COMPUTERS, _MOST_IDLE = 32, 4
_LANE_WIDTH = 2
_STOPPING_SECONDS = 1.0  # a computer that takes longer to drop a task is ended
_LARGE_BYTES = 2**20  # after a larger task or reply the computer is ended, which gives its memory back

_Arguments = TypeVarTuple("_Arguments")
_Answer = TypeVar("_Answer")


class _Line(NamedTuple):
    """The gateway's end of the socket pair to one computer."""

    reader: asyncio.StreamReader
    writer: asyncio.StreamWriter

    async def read(self) -> bytes:
        return await self.reader.readexactly(*computer.HEADER.unpack(await self.reader.readexactly(len(computer.STOP))))

    def close(self) -> None:
        self.writer.transport.abort()


class Computers:
    """Starts computers as they are needed, and keeps a few. `parent` comes from `computer.start_parent`."""

    def __init__(self, parent: socket.socket) -> None:
        self._parent, self._room = parent, asyncio.Semaphore(_MOST_COMPUTERS)
        self._lanes: WeakValueDictionary[Hashable, asyncio.Semaphore] = WeakValueDictionary()
        self._idle: list[_Line] = []

    async def run(
        self, lane: Hashable, work: Callable[[*_Arguments], _Answer], *arguments: *_Arguments, wait: float | None = None
    ) -> _Answer:
        """Compute `work(*arguments)`, which must change nothing: if the call is cancelled, it stops anywhere.

        The calls of one `lane` take turns, so that they cannot crowd out the others. After `wait` seconds, a call goes
        out of turn.
        """
        async with self._turn(lane, wait), self._room:
            reply = await self._exchange(computer.write_task(work, arguments))
        return cast(_Answer, computer.read_reply(reply))

    def close(self) -> None:
        while self._idle:
            self._idle.pop().close()

    @asynccontextmanager
    async def _turn(self, lane: Hashable, wait: float | None) -> AsyncIterator[None]:
        turns, has_turn = self._lanes.setdefault(lane, asyncio.Semaphore(_LANE_WIDTH)), False
        with suppress(TimeoutError):
            async with asyncio.timeout(wait):
                has_turn = await turns.acquire()
        try:
            yield
        finally:
            if has_turn:
                turns.release()

    async def _exchange(self, task: bytes) -> bytes:
        line = await self._take()
        line.writer.writelines((computer.HEADER.pack(len(task)), task))
        reading = asyncio.create_task(line.read())
        try:
            return await asyncio.shield(reading)
        except (asyncio.IncompleteReadError, ConnectionError):
            raise RuntimeError("A computer could not start, or ended in mid-task. Memory may be short.") from None
        except asyncio.CancelledError:
            line.writer.write(computer.STOP)  # rather than ending it, which would lose what it has cached
            await asyncio.wait([reading], timeout=_STOPPING_SECONDS)
            raise
        finally:
            has_replied = not reading.cancel() and not reading.cancelled() and reading.exception() is None
            if has_replied and max(len(task), len(reading.result())) <= _LARGE_BYTES:
                self._keep(line)
            else:
                line.close()

    async def _take(self) -> _Line:
        """The computer that was used last, whose caches are the warmest, or else a new one."""
        while self._idle:
            if not (line := self._idle.pop()).reader.at_eof():
                return line
            line.close()
        ours, theirs = socket.socketpair()
        with theirs:
            socket.send_fds(self._parent, [b"+"], [theirs.fileno()])
        return _Line(*await asyncio.open_unix_connection(sock=ours))

    def _keep(self, line: _Line) -> None:
        self._idle.append(line)
        if len(self._idle) > _MOST_IDLE:
            self._idle.pop(0).close()
