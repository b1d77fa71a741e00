"""Keeps a worker process, so that no run can hang or crash the editor. The latest job wins."""

import multiprocessing
import threading
import time
from collections.abc import Callable
from pathlib import Path

from cellwire.editor.forms import Json
from cellwire.editor.running import STOP, Job, serve
from cellwire.solver.contract.foreign import foreign_allowed

_STOP_SECONDS = 1.5
"""How long a run has to stop by itself, with what it has recorded, before its process is ended."""
_CRASHED = (
    "the run ended its process, as a block's own code can, or a lack of memory. "
    "'cellwire run --no-jit' may show the cause."
)


class Runner:
    def __init__(self, path: Path, plugins: list[Path]) -> None:
        self._path, self._plugins = path, plugins
        self._context = multiprocessing.get_context("spawn")
        self._wanted = self._context.RawValue("q", 0)
        self._turn, self._counting = threading.Lock(), threading.Lock()
        self._tickets = 0
        self._kill_at: float | None = None
        self._closed = False
        self._start()

    def ticket(self) -> int:
        """The number for a new job. Any earlier one is cut short."""
        with self._counting:
            self._wanted.value = self._tickets = self._tickets + 1
            return self._tickets

    def run(self, number: int, job: Job, tell: Callable[[Json], None]) -> None:
        """`tell` hears of progress, and last of all of the result, which is marked as done."""
        with self._turn:
            self._kill_at = None
            if self._wanted.value != number:
                tell({"done": True, "superseded": True})
                return
            try:
                self._pipe.send((number, job))
                while self._kill_at is None or time.monotonic() < self._kill_at:
                    if self._pipe.poll(0.1):
                        tell(message := self._pipe.recv())
                        if message.get("done"):
                            return
                refusal = "stopped before it had anything to show."
            except (EOFError, OSError):
                refusal = _CRASHED
            self._end()
            tell({"done": True, "refused": refusal})
            if not self._closed:
                self._start()

    def stop(self) -> None:
        self._wanted.value = STOP
        self._kill_at = time.monotonic() + _STOP_SECONDS

    def close(self) -> None:
        self._closed = True
        self.ticket()
        self._process.kill()

    def _start(self) -> None:
        self._pipe, theirs = self._context.Pipe()
        arguments = (theirs, self._path, self._plugins, foreign_allowed(), self._wanted)
        self._process = self._context.Process(target=serve, args=arguments, daemon=True)
        self._process.start()
        theirs.close()

    def _end(self) -> None:
        self._process.kill()
        self._process.join()
        self._pipe.close()
