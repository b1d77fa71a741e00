"""Other processes that compile some of a loop's stages into the cache, on cores that are idle.

Nobody waits for them: a stage that is not there in time is compiled as if they did not exist.
"""

import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import TypeVar

Job = TypeVar("Job", bound=Callable[[], object])
_MOST_HELPERS = 3


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def helped(groups: Sequence[Sequence[Job]]) -> Iterator[list[Job]]:
    """The jobs in the order in which to do them here. `groups` come longest first.

    Each helper starts at a group of its own and goes on down. This process takes the first, and
    then works up from the last. Starting a helper pays only while this one has yet to load Numba.
    """
    helpers = 0 if "numba" in sys.modules else min(cores() - 1, len(groups) - 1, _MOST_HELPERS)
    with ExitStack() as running:
        for number in range(helpers):
            with suppress(Exception):  # they only save time
                _start([job for group in groups[1 + number :: helpers] for job in group], running)
        yield [job for group in [*groups[:1], *groups[:0:-1]] for job in group]


def _start(jobs: list[Job], running: ExitStack) -> None:
    with tempfile.TemporaryFile() as file:
        pickle.dump(jobs, file)
        file.seek(0)
        script = "import pickle, sys\nfor job in pickle.load(sys.stdin.buffer): job()"
        nowhere = subprocess.DEVNULL
        helper = subprocess.Popen(
            [sys.executable, "-P", "-c", script], stdin=file, stdout=nowhere, stderr=nowhere
        )
    running.callback(helper.wait)
    running.callback(helper.kill)
