"""The folder of a batch: what is in it, and when it may be reused."""

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from cellwire.files.paths import protect_inputs
from cellwire.scenarios.storage.manifest import changes
from cellwire.scenarios.storage.store import STORE, Store
from cellwire.solver.contract.values import Array
from cellwire.solver.errors import InputError, Place

RUNS, SUMMARY, RECORD, JUNIT, REPORT = OUTPUTS = (
    "runs.csv", "summary.csv", "batch.json", "junit.xml", "report.html",
)  # fmt: skip
_REMEDY = "Choose another folder with --out, or discard them with --overwrite."


def trace_path(folder: Path, run: int) -> Path:
    return folder / "traces" / f"run-{run}.csv"


def inputs_of(manifest: Mapping[str, Any]) -> list[Path]:
    return [*map(Path, manifest["sources"]), *(Path(file["path"]) for file in manifest["files"])]


def claim(
    folder: Path | None, manifest: dict[str, Any], drawn: Mapping[str, Array], overwrite: bool
) -> Store:
    """The store to fill, locked, and holding whatever runs of this very batch are on disk."""
    if folder is None:
        store = Store(None, writing=True)
        store.begin(manifest, drawn, keep_runs=False)
        return store
    traces = [p for p in folder.glob("traces/run-*.csv") if re.fullmatch(r"run-\d+", p.stem)]
    outputs = [path for name in OUTPUTS if os.path.lexists(path := folder / name)] + traces
    protect_inputs([*outputs, folder / STORE], inputs_of(manifest))
    if outputs and not (overwrite or os.path.lexists(folder / STORE)):
        message = f"already holds results that are not this batch's: {outputs[0].name}. {_REMEDY}"
        raise InputError(message, Place(str(folder)))
    store = Store(folder / STORE, writing=True)
    try:
        differences = changes(store.manifest, manifest) if len(store) else []
        if differences and not overwrite:
            raise InputError(
                f"holds {len(store):,} runs of {store.manifest['title']!r}, which cannot be mixed "
                f"with these, since there are changes to {' and '.join(differences)}. {_REMEDY}",
                Place(str(folder)),
            )
        keep_runs = len(store) > 0 and not overwrite
        # Until the batch ends, no finished-looking file may speak for it.
        for path in () if keep_runs else outputs:
            with suppress(OSError):
                path.unlink()
        store.begin(manifest, drawn, keep_runs)
    except BaseException:
        store.close()
        raise
    return store
