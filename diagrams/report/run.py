"""The report of one run."""

import hashlib
import math
from contextlib import suppress
from pathlib import Path

import numpy as np

from cellwire.blocks.catalogue import plugin_files
from cellwire.cells.store import CELL_LIBRARY
from cellwire.diagrams.drawing import quick_svg
from cellwire.diagrams.drawing.text import number
from cellwire.diagrams.loading.format import DIAGRAM_LIBRARY
from cellwire.diagrams.loading.portable import relative_path
from cellwire.diagrams.report.estimates import add_estimates, error_scale, estimate_name
from cellwire.diagrams.report.metrics import as_shown, metric_tables
from cellwire.diagrams.report.page import Report, Tone
from cellwire.diagrams.report.scopes import MAX_PANELS, ScopeView, in_per_cent
from cellwire.diagrams.results.data import RunData
from cellwire.diagrams.results.probes import comparisons
from cellwire.files.shell import shell_command
from cellwire.solver.errors import InputError

_MAX_KEY_FIGURES = 6
_MAX_QUOTED_BYTES = 200_000
_STATUSES: dict[str, tuple[str, Tone]] = {
    "ok": ("finished", "good"),
    "stopped": ("stopped", "plain"),
    "failed": ("failed", "bad"),
}


def run_summary(run: RunData, scopes: list[ScopeView]) -> Report:
    """What a notebook shows."""
    page = _opening(run)
    with np.errstate(all="ignore"):
        _add_scopes(page, scopes)
    return page


def run_report(run: RunData, scopes: list[ScopeView], folder: Path) -> Report:
    """`folder` is where the page will be, to which the paths in it are relative."""
    page = _opening(run)
    with np.errstate(all="ignore"):  # a failed run can hold anything
        add_estimates(page, run)
        _add_scopes(page, scopes)
    page.heading("Diagram")
    page.drawing(quick_svg(run.assembly))
    if run.assembly.subsystems and (opened := quick_svg(run.assembly, "open")):
        page.drawing(opened, "With its subsystems open")
    _add_inputs(page, run, folder)
    return page


def _opening(run: RunData) -> Report:
    status, tone = _STATUSES[run.outcome.status]
    page = Report(run.definition.title, ending(run), status=status, tone=tone)
    for warning in run.warnings:
        page.note(warning)
    if description := run.assembly.file.description:
        page.text(description)
    if figures := _key_figures(run):
        page.key_figures(figures)
    with page.side_by_side():
        for header, rows in metric_tables(*as_shown(run.outcome.metrics, run.units), apart=True):
            page.table(header, rows)
    return page


def ending(run: RunData) -> str:
    """How a run ended, in a sentence."""
    if run.outcome.status != "ok":
        return f"It {run.outcome.status} {run.outcome.reason}"
    if first := run.plan.first_tick:
        span = f"{run.plan.timeline.time(first - 1):,.12g} s to {run.outcome.end_time:,.12g} s"
        return f"It ran from a state saved at {span}, in steps of {run.plan.timeline.dt:g} s."
    return f"It ran for {run.outcome.end_time:,.12g} s, in steps of {run.plan.timeline.dt:g} s."


def _key_figures(run: RunData) -> list[tuple[str, object, str]]:
    scored = [
        (estimate_name(each), each.block, *error_scale(run.units[f"{each.block}.rmse"]))
        for each in comparisons(run.plan, run.assembly.network)
        if f"{each.block}.rmse" in run.outcome.metrics
    ]
    figures = [
        (f"RMSE of {name}", run.outcome.metrics[f"{block}.rmse"] * scale, unit)
        for name, block, scale, unit in scored
    ]
    if len(scored) == 1:
        _, block, scale, unit = scored[0]
        figures += [
            ("Largest error", run.outcome.metrics[f"{block}.max_error"] * scale, unit),
            ("Converged after", run.outcome.metrics[f"{block}.convergence_time"], "s"),
        ]
    known = [(label, value, unit) for label, value, unit in figures if math.isfinite(value)]
    shown = known if len(known) <= _MAX_KEY_FIGURES else []
    return [(label, number(value, 3), unit) for label, value, unit in shown]


def _add_scopes(page: Report, scopes: list[ScopeView]) -> None:
    if scopes:
        page.heading("Scopes")
    room = MAX_PANELS
    for scope in scopes:
        if room > 0:
            page.time_plot(*map(in_per_cent, scope.panels[:room]), title=scope.title)
        room -= len(scope.panels)
    if room < 0:
        page.note(f"{-room:,} more plots are left out. The signals file has all that was recorded.")


def _add_inputs(page: Report, run: RunData, folder: Path) -> None:
    plugins = plugin_files()
    try:
        texts = {"diagram.yaml, to be saved beside this page": run.definition.yaml(folder)}
    except InputError as error:
        texts = {"The diagram cannot be written as a file": error.message}
    digests = []
    for path in [*run.assembly.files.paths, *plugins]:
        if path.parent in (CELL_LIBRARY, DIAGRAM_LIBRARY):
            continue
        with suppress(OSError), path.open("rb") as file:
            name = relative_path(path, folder)
            digests.append(f"{hashlib.file_digest(file, 'sha256').hexdigest()}  {name}")
            if path.suffix in (".yaml", ".yml") and file.tell() <= _MAX_QUOTED_BYTES:
                with suppress(UnicodeDecodeError):
                    texts[name] = path.read_text("utf-8-sig")
    if digests:
        texts["SHA-256 of the other files that it read"] = "\n".join(digests)
    flags = [word for path in plugins for word in ("--plugin", relative_path(path, folder))]
    seed = f"seed={run.plan.seed}"
    page.rerun(shell_command("cellwire", "run", "diagram.yaml", "--set", seed, *flags), texts)
