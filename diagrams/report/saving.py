"""Writes a run's folder: its numbers, plots and report."""

import hashlib
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from cellwire.diagrams.report.run import run_report
from cellwire.diagrams.report.scopes import scope_views
from cellwire.diagrams.results.data import RunData
from cellwire.diagrams.results.matfile import write_mat
from cellwire.diagrams.results.writers import RESULT_VERSION, columns, write_metrics, write_table
from cellwire.files.folders import REPORT, folder_for_partial, replacing_together
from cellwire.files.paths import protect_inputs, replacing
from cellwire.solver.errors import InputError

_DEVICES = (
    "con",
    "prn",
    "aux",
    "nul",
    *(f"{n}{i}" for n in ("com", "lpt") for i in "0123456789¹²³"),
)
"""Names that Windows keeps for itself, whatever follows their first dot."""


def save_run(run: RunData, folder: Path, format: str, plots: str) -> list[Path]:
    if format not in ("csv", "parquet", "mat"):
        raise InputError(f"signals are saved as 'csv', 'parquet' or 'mat', not {format!r}.")
    if plots not in ("png", "pdf", "none"):
        raise InputError(f"plots are saved as 'png', 'pdf' or 'none', not {plots!r}.")
    scopes = scope_views(run)
    stems = file_stems(scope.name for scope in scopes if plots != "none")
    pictures = [folder / f"{stem}.{plots}" for stem in stems]
    written = [folder / f"signals.{format}", folder / "metrics.json", *pictures, folder / REPORT]
    protect_inputs(written, inputs := run.definition.inputs(run.assembly))
    try:
        with replacing_together(folder, inputs, finished=run.finished, digest=_digest(run)):
            _write_numbers(run, folder, format)
            run_report(run, scopes, folder.absolute()).save(folder / REPORT)
            for path, scope in zip(pictures, scopes, strict=False):
                from cellwire.diagrams.report.figures import save_scope

                with replacing(path) as draft:
                    save_scope(scope, draft, plots)
    except InputError:
        raise
    except Exception as error:  # a fault in a picture must not lose the numbers
        with replacing_together(rescue := folder_for_partial(folder), inputs):
            _write_numbers(run, rescue, format)
        error.add_note(f"The signals and metrics were written in {rescue}.")
        raise
    return written


def _write_numbers(run: RunData, folder: Path, format: str) -> None:
    write_metrics(folder / "metrics.json", run.outcome.metrics)
    if format == "mat":
        write_mat(folder / "signals.mat", run, RESULT_VERSION)
    else:
        write_table(folder / f"signals.{format}", dict(columns(run)))


def _digest(run: RunData) -> str:
    digest = hashlib.sha256(repr((run.units, run.outcome.metrics)).encode())
    for recording, port in run.recorded.values():
        for values in (recording.time, recording.signals[port]):
            digest.update(np.ascontiguousarray(values).data)
    return digest.hexdigest()


def file_stems(names: Iterable[str]) -> Iterator[str]:
    """Each name, changed only if some system would refuse it or take it for an earlier one."""
    taken = set()
    for name in names:
        head, dot, tail = name.encode()[:200].decode(errors="ignore").partition(".")
        stem, number = head + dot + tail, 1
        while stem.casefold() in taken or stem.casefold().partition(".")[0] in _DEVICES:
            number += 1
            stem = f"{head}-{number}{dot}{tail}"
        taken.add(stem.casefold())
        yield stem
