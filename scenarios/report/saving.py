"""Writes a batch's folder: its tables, its record, its verdicts and its report."""

import json
import shutil
from contextlib import closing
from pathlib import Path

from cellwire.files.folders import replacing_together
from cellwire.files.paths import write_text
from cellwire.scenarios.analysis.data import BatchData
from cellwire.scenarios.analysis.require import junit
from cellwire.scenarios.analysis.tables import run_rows, summary_rows, write_csv
from cellwire.scenarios.report.page import batch_report
from cellwire.scenarios.storage.folder import JUNIT, OUTPUTS, RECORD, REPORT, RUNS, SUMMARY, claim
from cellwire.scenarios.storage.store import STORE


def save_batch(batch: BatchData, folder: Path, overwrite: bool) -> list[Path]:
    source = batch.current().path
    if source and source.exists() and (folder / STORE).exists() and source.samefile(folder / STORE):
        return write_outputs(batch, folder)
    with closing(claim(folder, batch.manifest, batch.grid.drawn, overwrite)) as store:
        store.copy_from(batch.store)
        if source and (source.parent / "traces").is_dir():
            shutil.copytree(source.parent / "traces", folder / "traces", dirs_exist_ok=True)
        return write_outputs(batch, folder)


def write_outputs(batch: BatchData, folder: Path) -> list[Path]:
    record = json.dumps(batch.manifest, indent=2, ensure_ascii=False) + "\n"
    with replacing_together():
        write_csv(folder / RUNS, run_rows(batch.store, batch.grid))
        write_csv(folder / SUMMARY, summary_rows(batch.store, batch.grid))
        write_text(folder / RECORD, record)
        if batch.requirements:
            write_text(folder / JUNIT, junit(batch.title, batch.requirements))
        batch_report(batch, folder).save(folder / REPORT)
    if not batch.requirements:
        (folder / JUNIT).unlink(missing_ok=True)
    return [path for name in OUTPUTS if (path := folder / name).exists()]
