"""Tables and progress bars. Text from users' files is never taken for markup or control codes."""

import errno
import math
import os
import re
import shutil
import sys
import textwrap
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, TextIO

from cellwire.solver.errors import listing

_QUIET_SECONDS = 1.0
_LOG_SECONDS = 5.0

LOST: list[str] = []
"""Why text that was asked for did not arrive. The command then ends with status 1."""


def printable(text: str) -> str:
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], text)


def say(text: str = "") -> None:
    _write(printable(text), sys.stdout)


def _write(line: str, stream: TextIO) -> None:
    """A reader that has left, as `head` does, or a full disk, must not cost a run its files."""
    try:
        print(line, file=stream, flush=True)
    except OSError as error:
        with Path(os.devnull).open("w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        # Windows reports a closed pipe as an invalid argument.
        if stream is sys.stdout and error.errno not in (errno.EPIPE, errno.EINVAL):
            LOST.append(f"the standard output could not be written: {error.strerror}.")


def say_wrapped(text: str) -> None:
    """Long lines are broken between words, and short ones, such as equations, are kept."""
    for line in text.splitlines():
        say(textwrap.fill(line, 100))


def print_sections(sections: Mapping[str, Mapping[str, str]]) -> None:
    """Under each heading, names with a line about each."""
    indent = 4 + max(len(name) for entries in sections.values() for name in entries)
    width = max(shutil.get_terminal_size((160, 0)).columns, indent + 30)
    for heading, entries in sections.items():
        if entries:
            say(heading)
            for name, text in entries.items():
                line = f"  {name}".ljust(indent) + text
                say(textwrap.fill(line, width, subsequent_indent=" " * indent))
            say()


def remark(text: str) -> None:
    """Something about the work, not its result. It goes to stderr."""
    _write(printable(text), sys.stderr)


def announce_compiling() -> None:
    remark("Compiling. The code is kept, so the next run starts at once.")


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Columns that hold numbers are set to the right."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    rows = list(rows)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for column, name in enumerate(header):
        numeric = any(isinstance(row[column], int | float) for row in rows)
        table.add_column(
            Text(printable(name)), justify="right" if numeric else "left", overflow="fold"
        )
    for row in rows:
        table.add_row(*(Text(printable(_cell(value))) for value in row))
    console = Console(width=None if sys.stdout.isatty() else 160)
    with console.capture() as captured:
        console.print(table)
    _write("\n".join(line.rstrip() for line in captured.get().splitlines()), sys.stdout)


def _cell(value: object) -> str:
    if isinstance(value, float):
        whole = 99_999 <= abs(value) < 1e9
        return "none" if math.isnan(value) else f"{value:.0f}" if whole else f"{value:.5g}"
    return str(value)


def print_metrics(metrics: Mapping[str, float], units: Mapping[str, str]) -> None:
    from cellwire.diagrams.report.metrics import metric_tables

    for number, (header, rows) in enumerate(metric_tables(metrics, units)):
        if number:
            say()
        print_table([name.replace(" (", "\n(") for name in header], rows)


def print_written(paths: Sequence[Path]) -> None:
    say(f"Wrote {listing(path.name for path in paths)} in {paths[0].parent}")


@contextmanager
def progress(label: str) -> Iterator[Callable[[int, int], None]]:
    """Yield a function of (done, total). It shows nothing unless the work lasts."""
    due: float | None = None
    bar: Any = None

    def report(done: int, total: int) -> None:
        nonlocal due, bar
        due = due or time.monotonic() + _QUIET_SECONDS
        if time.monotonic() < due:
            return
        if not sys.stderr.isatty():
            remark(f"{label}: {100 * done // max(total, 1)} %")
            due = time.monotonic() + _LOG_SECONDS
            return
        if bar is None:
            from rich.console import Console
            from rich.progress import Progress

            bar = stack.enter_context(Progress(console=Console(stderr=True), transient=True))
            bar.add_task(label)
        bar.update(bar.task_ids[0], completed=done, total=total)

    with ExitStack() as stack:
        yield report
