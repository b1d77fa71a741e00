"""Writes a run's folder: its numbers, plots and report."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from cellwire.diagrams.report.run import run_report
from cellwire.diagrams.report.scopes import scope_views
from cellwire.diagrams.results.data import RunData
from cellwire.diagrams.results.matfile import write_mat
from cellwire.diagrams.results.writers import RESULT_VERSION, columns, write_metrics, write_table
from cellwire.files.paths import protect_inputs, replacing
from cellwire.solver.errors import InputError

_DEVICES = ("con", "prn", "aux", "nul", *(f"{n}{i}" for n in ("com", "lpt") for i in range(10)))
"""Names that Windows keeps for itself, whatever their suffix."""


def save_run(run: RunData, folder: Path, format: str, plots: str) -> list[Path]:
    """The numbers are written first, so that no fault in a picture can lose them."""
    if format not in ("csv", "parquet", "mat"):
        raise InputError(f"signals are saved as 'csv', 'parquet' or 'mat', not {format!r}.")
    if plots not in ("png", "pdf", "none"):
        raise InputError(f"plots are saved as 'png', 'pdf' or 'none', not {plots!r}.")
    signals, metrics, report = (
        folder / name for name in (f"signals.{format}", "metrics.json", "report.html")
    )
    scopes = scope_views(run)
    stems = _file_stems(scope.name for scope in scopes if plots != "none")
    pictures = [folder / f"{stem}.{plots}" for stem in stems]
    written = [signals, metrics, *pictures, report]
    protect_inputs(written, run.definition.inputs(run.assembly))
    write_metrics(metrics, run.outcome.metrics)
    if format == "mat":
        write_mat(signals, run, RESULT_VERSION)
    else:
        write_table(signals, dict(columns(run)))
    run_report(run, scopes, folder.absolute()).save(report)
    for path, scope in zip(pictures, scopes, strict=False):
        from cellwire.diagrams.report.figures import save_scope

        with replacing(path) as draft:
            save_scope(scope, draft, plots)
    return written


def _file_stems(names: Iterable[str]) -> Iterator[str]:
    """Each name, changed only if some system would refuse it or take it for an earlier one."""
    taken = set(_DEVICES)
    for name in names:
        stem = short = name.encode()[:200].decode(errors="ignore")
        number = 1
        while stem.casefold() in taken:
            number += 1
            stem = f"{short}-{number}"
        taken.add(stem.casefold())
        yield stem
