"""A computer: a process that does one computation at a time for its gateway, and drops it when told to.

The two exchange frames over a socket pair. A task is a function with its arguments, and gets one reply. An empty frame
stops the task, wherever it is. When the socket closes, the computer ends at once, so none outlives its gateway.
"""

import os
import pickle
import signal
import socket
import struct
import threading
import traceback
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cached_property
from queue import SimpleQueue
from typing import Any, NoReturn

from baywise.store import Store

HEADER = struct.Struct("!Q")  # of a frame: its length
STOP = HEADER.pack(0)


def write_task(work: Callable[..., object], arguments: Iterable[object]) -> bytes:
    """`work` must be a function of a module. In place of a `Store`, it gets the computer's own."""
    return pickle.dumps((work, [Store if isinstance(each, Store) else each for each in arguments]))


def read_reply(reply: bytes) -> Any:
    """What the task returned. Raises what it raised."""
    answer, failure = pickle.loads(reply)
    if failure is None:
        return answer
    kind, arguments, attributes = failure
    error = kind.__new__(kind)  # since an error's `args` need not be those of its constructor
    error.args = arguments
    vars(error).update(attributes)
    raise error


def start_parent(store_url: str) -> socket.socket:
    """Fork the process that forks a computer for each socket that is sent over the returned one.

    Call it before any thread or gRPC has started, since neither survives a fork. Computers then start in milliseconds,
    share the gateway's memory, and run its code even if a newer release has been installed meanwhile.
    """
    ours, theirs = socket.socketpair()
    if os.fork():
        theirs.close()
        return ours
    try:
        ours.close()
        # The gateway needs its computers while it drains. Ignoring SIGCHLD reaps those that end.
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGCHLD):
            signal.signal(number, signal.SIG_IGN)
        while (received := socket.recv_fds(theirs, 1, 1))[0]:
            for descriptor in received[1]:
                with socket.socket(fileno=descriptor) as line, suppress(OSError):  # the gateway sees the line close
                    if not os.fork():
                        theirs.close()
                        _Computer(line, store_url).serve()
    finally:
        os._exit(0)


class _Stopped(BaseException):
    """Like KeyboardInterrupt, it passes the handlers of the work that it interrupts."""


class _Computer:
    def __init__(self, line: socket.socket, store_url: str) -> None:
        self._line, self._store_url = line, store_url
        self._tasks: SimpleQueue[tuple[bytes, threading.Event]] = SimpleQueue()
        self._stop: threading.Event | None = None  # of the task in hand

    def serve(self) -> NoReturn:
        try:
            signal.signal(signal.SIGUSR1, self._check)
            threading.Thread(target=self._listen, daemon=True).start()
            while True:
                reply = self._reply_unless_stopped(*self._tasks.get())
                self._line.sendall(HEADER.pack(len(reply)) + reply)
        finally:
            os._exit(1)

    @cached_property
    def _store(self) -> Store:
        return Store(self._store_url)

    def _listen(self) -> NoReturn:
        stop, frames = threading.Event(), self._line.makefile("rb")
        try:
            while header := frames.read(HEADER.size):
                if header == STOP:
                    stop.set()
                    signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGUSR1)
                else:
                    stop = threading.Event()
                    self._tasks.put((frames.read(*HEADER.unpack(header)), stop))
        finally:
            os._exit(0)

    def _check(self, *_: object) -> None:
        if self._stop is not None and self._stop.is_set():
            self._stop = None
            raise _Stopped

    def _reply_unless_stopped(self, task: bytes, stop: threading.Event) -> bytes:
        try:
            self._stop = stop
            self._check()
            reply = self._reply(task)
            self._stop = None
        except _Stopped:
            vars(self).pop("_store", None)  # a reply of the store may still be on its way
            return b""
        return reply

    def _reply(self, task: bytes) -> bytes:
        try:
            work, arguments = pickle.loads(task)
            return pickle.dumps((work(*(self._store if each is Store else each for each in arguments)), None))
        except Exception as error:
            trace = traceback.format_exc()
            error.add_note(trace)
            try:
                return pickle.dumps((None, (type(error), error.args, vars(error))))
            except Exception:
                return pickle.dumps((None, (RuntimeError, (trace,), {})))
