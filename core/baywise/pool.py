"""A process pool for functions from one protobuf message to another.

1. A thread of the caller's process starts on the tasks at once.
2. If tasks are left after a moment, a child process starts for each further core. A small batch thus starts none.
3. Each child takes tasks from the same queue once it is ready. If it dies, its task is run in the caller's process.
4. The children are killed at the end, at an error and at Ctrl-C. If the caller is killed, their pipes close and they
   end after their task.

`multiprocessing` does not fit: it either forks, which hangs beside gRPC, or needs a `__main__` guard in the caller's
script. loky 3.7 has neither fault, but steps 1 to 3 would still be ours to write. With them, it used about a fifth more
CPU time on 40 bays and two cores (medians of five interleaved runs). It also starts two resource trackers beside its
worker, and with its default settings all three processes outlived a caller that was killed.
"""

import os
import subprocess
import sys
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from importlib import import_module
from queue import SimpleQueue
from threading import Event, Lock, Thread
from typing import IO, Generic, TypeVar

from google.protobuf import descriptor_pool, message_factory
from google.protobuf.message import Message

Task = TypeVar("Task", bound=Message)
Result = TypeVar("Result", bound=Message)

_CHILD_DELAY = 0.1  # seconds; work that is over by then is not worth a process


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def spread(
    function: Callable[[Task, Event | None], Result],
    tasks: Sequence[Task],
    result_type: type[Result],
    workers: int | None,
) -> Iterator[tuple[int, Result]]:
    """Call `function` on each task, and yield the task's index and the result as each is done.

    `workers` is the number of cores: None is all, and 1 is the calling thread alone. `function` must be defined at the
    top of a module, and should return soon once its Event is set. An error that it raises is raised here.
    """
    workers = cores() if workers is None else workers
    if workers == 1:
        yield from ((index, function(task, None)) for index, task in enumerate(tasks))
        return
    pool = _Pool(function, tasks, result_type)
    threads = [Thread(target=pool.work_here, daemon=True)]
    threads += [Thread(target=pool.feed_child, daemon=True) for _ in range(min(workers, len(tasks)) - 1)]
    for thread in threads:
        thread.start()
    try:
        for _ in tasks:
            index, result = pool.results.get()
            if isinstance(result, Exception):
                raise result
            yield index, result
    finally:
        pool.close()
        for thread in threads:
            thread.join()


class _Pool(Generic[Task, Result]):
    """The state that the threads of one `spread` share: the tasks not yet taken, the results, and the children."""

    def __init__(
        self, function: Callable[[Task, Event | None], Result], tasks: Sequence[Task], result_type: type[Result]
    ) -> None:
        self.function, self.tasks, self.result_type = function, tasks, result_type
        self.waiting = deque(range(len(tasks)))
        self.results: SimpleQueue[tuple[int, Result | Exception]] = SimpleQueue()
        self.stop, self.lock = Event(), Lock()
        self.children: list[subprocess.Popen[bytes]] = []

    def work_here(self) -> None:
        for index in self._take():
            self._run_here(index)

    def feed_child(self) -> None:
        if self.stop.wait(_CHILD_DELAY) or not self.waiting or not (child := self._start_child()):
            return
        with suppress(BrokenPipeError), child:
            assert child.stdin and child.stdout
            if _receive(child.stdout) is None:  # a child sends an empty message once it has started
                return
            for index in self._take():
                with suppress(BrokenPipeError):
                    _send(child.stdin, self.tasks[index].SerializeToString())
                if (reply := _receive(child.stdout)) is None:
                    self._run_here(index)  # the child died; if the task fails here too, the caller gets the error
                    return
                self.results.put((index, self.result_type.FromString(reply)))

    def close(self) -> None:
        with self.lock:
            self.stop.set()
            for child in self.children:
                child.kill()

    def _take(self) -> Iterator[int]:
        with suppress(IndexError):
            while not self.stop.is_set():
                yield self.waiting.popleft()

    def _run_here(self, index: int) -> None:
        try:
            if not self.stop.is_set():
                self.results.put((index, self.function(self.tasks[index], self.stop)))
        except Exception as error:
            self.results.put((index, error))

    def _start_child(self) -> "subprocess.Popen[bytes] | None":
        names = self.function.__module__, self.function.__name__, self.tasks[0].DESCRIPTOR.full_name
        with self.lock, suppress(OSError):
            if not self.stop.is_set():
                child = subprocess.Popen(
                    [sys.executable, "-P", "-m", __name__, *names],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.DEVNULL,
                    env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
                )
                self.children.append(child)
                return child
        return None


def _send(pipe: IO[bytes], data: bytes) -> None:
    pipe.write(len(data).to_bytes(8) + data)
    pipe.flush()


def _receive(pipe: IO[bytes]) -> bytes | None:
    """One length-prefixed message, or None if the other end has closed the pipe."""
    header = pipe.read(8)
    data = pipe.read(size := int.from_bytes(header))
    return data if len(header) == 8 and len(data) == size else None


def _serve(module: str, name: str, task_name: str) -> None:
    """The main loop of a child: read a task from standard input, write its result, and end when the pipe closes."""
    function = getattr(import_module(module), name)
    task_type = message_factory.GetMessageClass(descriptor_pool.Default().FindMessageTypeByName(task_name))
    replies, sys.stdout = sys.stdout.buffer, sys.stderr
    _send(replies, b"")
    while (task := _receive(sys.stdin.buffer)) is not None:
        _send(replies, function(task_type.FromString(task), None).SerializeToString())


if __name__ == "__main__":
    _serve(*sys.argv[1:])
