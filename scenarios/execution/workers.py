"""Shares tasks among this machine's cores, with the standard library's process pool."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, contextmanager
from itertools import islice
from multiprocessing import connection
from types import ModuleType
from typing import Any, Self, TypeVar

from cellwire.scenarios.execution.payload import WorkerPayload, pack
from cellwire.scenarios.execution.runner import Runner
from cellwire.solver.errors import RunError
from cellwire.solver.native import ahead

Task = TypeVar("Task")
T = TypeVar("T")

MAX_WORKERS = 61 if sys.platform == "win32" else 1024
RESUME = "What had finished is kept, and the same command goes on from there."

_START_SECONDS = {"fork": 0.1, "spawn": 1.5}
"""About what it takes to start workers. Work that is over by then is done without them."""

_POLL_SECONDS = 0.1
"""On Windows, Ctrl-C cannot interrupt a wait, so it is noticed only between waits."""

_runner: Runner
"""In a worker process, what it works with."""


def cores() -> int:
    return min(ahead.cores(), MAX_WORKERS)


def start_method() -> str:
    """A fork starts at once with the code compiled, but is safe only on Linux with one thread."""
    return "fork" if sys.platform == "linux" and threading.active_count() == 1 else "spawn"


class Workers:
    """Calls `function(runner, task)` for tasks: here at first, and in processes if they last."""

    def __init__(self, runner: Runner, types: Sequence[type], count: int) -> None:
        self.runner, self.types = runner, types
        # A daemonic process, such as a worker of someone else's pool, may have no children.
        self.count = 1 if multiprocessing.current_process().daemon else count
        self._stack = ExitStack()
        self._pool: ProcessPoolExecutor | None = None
        self._work_seconds = 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def expect(self, seconds: float) -> None:
        """Say that the work will take at least this long, so that workers can start at once."""
        self._work_seconds += seconds

    def map(
        self,
        function: Callable[[Runner, Task], T],
        tasks: Iterable[Task],
        ordered: bool = False,
    ) -> Iterator[T]:
        """Only a few tasks are taken ahead, so `tasks` can be endless or can follow the results."""
        tasks = iter(tasks)
        while self._runs_in_process():
            first = list(islice(tasks, 1))
            if not first:
                return
            started = time.perf_counter()
            result = function(self.runner, first[0])
            self._work_seconds += time.perf_counter() - started
            yield result
        pending: list[Future[T]] = []
        while True:
            room = max(2 * self.count - len(pending), 0)
            with self._translating_errors():
                pending += [self._submit(function, task) for task in islice(tasks, room)]
                if not pending:
                    return
                ready, _ = wait(pending[:1] if ordered else pending, _POLL_SECONDS, FIRST_COMPLETED)
                results = [future.result() for future in ready]
            pending = [future for future in pending if future not in ready]
            yield from results

    def _runs_in_process(self) -> bool:
        """Whether this process does the next task itself."""
        return not self._pool and (
            self.count == 1 or self._work_seconds < _START_SECONDS[start_method()]
        )

    def _submit(self, function: Callable[[Runner, Task], T], task: Task) -> Future[T]:
        self._pool = self._pool or self._start()
        with _main_hidden():
            return self._pool.submit(_call, function, task)

    def _start(self) -> ProcessPoolExecutor:
        context = multiprocessing.get_context(method := start_method())
        work = self.runner if method == "fork" else pack(self.runner.design, self.types, {})
        stop_reader, stop_writer = context.Pipe(duplex=False)
        pool = ProcessPoolExecutor(self.count, context, _initialize_worker, (work, stop_reader))
        self._stack.enter_context(stop_reader)
        self._stack.enter_context(stop_writer)
        self._stack.callback(pool.shutdown, cancel_futures=True)
        # Nobody reads it, so it wakes every worker. On Windows, a wait consumes an empty message.
        self._stack.callback(stop_writer.send_bytes, b"stop")
        return pool

    @contextmanager
    def _translating_errors(self) -> Iterator[None]:
        try:
            yield
        except BrokenProcessPool:
            raise RunError(
                "a worker process died: it was killed, ran out of memory, or a block crashed it. "
                f"{RESUME} If it dies again, use fewer --workers."
            ) from None


@contextmanager
def _main_hidden() -> Iterator[None]:
    """A spawned process would run the user's script again, and with it the batch."""
    main, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


def _initialize_worker(work: Runner | WorkerPayload, stop_reader: Any) -> None:
    global _runner
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to act on
    threading.Thread(target=_exit_with_parent, args=[stop_reader], daemon=True).start()
    _runner = work if isinstance(work, Runner) else Runner(work.open())


def _exit_with_parent(stop_reader: Any) -> None:
    """A pool would finish a long run after Ctrl-C, and would outlive a parent that is killed."""
    parent = multiprocessing.parent_process()
    assert parent
    connection.wait([stop_reader, parent.sentinel])
    os._exit(0)


def _call(function: Callable[[Runner, Task], T], task: Task) -> T:
    return function(_runner, task)
