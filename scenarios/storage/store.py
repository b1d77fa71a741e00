"""A batch's rows on disk. SQLite commits each chunk whole, so a kill loses only unfinished work."""

import json
import math
import sqlite3
import sys
import weakref
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from cellwire.scenarios.design.grid import Grid
from cellwire.scenarios.execution.runner import ChunkResult
from cellwire.scenarios.storage.manifest import BATCH_VERSION
from cellwire.solver.contract.values import Array
from cellwire.solver.errors import InputError, Place

STORE = "batch.sqlite"

_TABLES = f"""
BEGIN;
CREATE TABLE IF NOT EXISTS manifest (json TEXT);
CREATE TABLE IF NOT EXISTS draws (name TEXT, drawn BLOB);
CREATE TABLE IF NOT EXISTS runs (
    run INTEGER PRIMARY KEY, status TEXT, reason TEXT, end_time REAL, seconds_a_step REAL,
    metrics BLOB
);
CREATE TABLE IF NOT EXISTS errors (run INTEGER, score TEXT, samples BLOB, PRIMARY KEY (run, score));
PRAGMA user_version = {BATCH_VERSION};
COMMIT;
"""
_FLOATS = np.dtype("<f8")
_OPEN_FILES_LOCK = sys.platform == "win32"


class Store:
    """Without a path it is a temporary file, which goes when the store does."""

    def __init__(self, path: Path | None, writing: bool) -> None:
        self.path, self._detached = path, False
        with self._translating_errors():
            if path and writing:
                path.parent.mkdir(parents=True, exist_ok=True)
            self._db = sqlite3.connect(path or "", timeout=1, check_same_thread=False)
            self.close = weakref.finalize(self, self._db.close)
            if writing:
                self._db.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT")
            (version,) = self._db.execute("PRAGMA user_version").fetchone()
            if version > BATCH_VERSION:
                raise InputError(
                    f"these results have version {version}, and this release reads up to version "
                    f"{BATCH_VERSION}. Upgrade Cellwire, or choose another folder.",
                    Place(str(path)),
                )
            if writing:
                self._db.executescript(f"PRAGMA synchronous = NORMAL; {_TABLES}")
            stored = self._db.execute("SELECT json FROM manifest").fetchone()
        self.manifest: dict[str, Any] = json.loads(stored[0]) if stored else {}

    def detach(self) -> None:
        """Where an open file would keep its folder from being moved or deleted, read a copy."""
        if _OPEN_FILES_LOCK:
            with self._translating_errors():
                self._db.backup(copy := sqlite3.connect("", check_same_thread=False))
            self.close()
            self._db, self.close, self._detached = copy, weakref.finalize(self, copy.close), True

    def is_current(self) -> bool:
        """Whether no other batch has taken its place since it was opened."""
        if self._detached and self.path and self.path.exists():
            with closing(Store(self.path, writing=False)) as on_disk:
                return bool(on_disk.manifest.get("digests") == self.manifest["digests"])
        stored = [json.loads(text)["digests"] for (text,) in self._select("json FROM manifest")]
        return stored == [self.manifest["digests"]]

    def __len__(self) -> int:
        with self._translating_errors():
            return int(self._db.execute("SELECT count(*) FROM runs").fetchone()[0])

    def begin(self, manifest: dict[str, Any], drawn: Mapping[str, Array], keep_runs: bool) -> None:
        with self._translating_errors(), self._db as db:
            for table in ("manifest", "draws", *(() if keep_runs else ("runs", "errors"))):
                db.execute(f"DELETE FROM {table}")
            db.execute("INSERT INTO manifest VALUES (?)", [json.dumps(manifest)])
            db.executemany("INSERT INTO draws VALUES (?, ?)", [(n, _blob(drawn[n])) for n in drawn])
        self.manifest = manifest

    def add(self, result: ChunkResult) -> None:
        """They are on disk after the next `commit`."""
        names = list(self.manifest["metrics"])
        values = [[row.metrics.get(name, math.nan) for name in names] for row in result.rows]
        rows = (
            (*row[:2], row.reason.encode(errors="replace").decode(), *row[3:5], metrics.tobytes())
            for row, metrics in zip(result.rows, np.array(values, _FLOATS), strict=True)
        )
        errors = [
            (r, s, _blob(e)) for r, scores in result.errors.items() for s, e in scores.items()
        ]
        with self._translating_errors():
            self._db.executemany("INSERT OR REPLACE INTO errors VALUES (?, ?, ?)", errors)
            self._db.executemany("INSERT INTO runs VALUES (?, ?, ?, ?, ?, ?)", rows)

    def commit(self) -> None:
        with self._translating_errors():
            self._db.commit()

    def copy_from(self, source: "Store") -> None:
        with self._translating_errors():
            source.backup(self._db)
        self.manifest = source.manifest

    def backup(self, target: sqlite3.Connection) -> None:
        self._db.backup(target)

    def grid(self) -> Grid:
        seeds = self.manifest["seeds"]
        if isinstance(seeds, dict):
            seeds = range(seeds["first"], seeds["first"] + seeds["count"])
        stored = self._select("name, drawn FROM draws ORDER BY rowid")
        return Grid(self.manifest["axes"], {n: np.frombuffer(b, _FLOATS) for n, b in stored}, seeds)

    def finished(self) -> "Finished":
        flags = bytearray(self.manifest["runs"])
        for (run,) in self._select("run FROM runs"):
            flags[run] = 1
        return Finished(flags)

    def rows(self, first: int, last: int) -> tuple[list[tuple[Any, ...]], Array]:
        """The status, reason, end time and cost a step of some runs, and a row of metrics each."""
        rows = list(
            self._select(
                "status, reason, end_time, seconds_a_step, metrics FROM runs "
                "WHERE run >= ? AND run < ? ORDER BY run",
                first,
                last,
            )
        )
        metrics = np.frombuffer(b"".join([row[4] for row in rows]), _FLOATS)
        return rows, metrics.reshape(len(rows), len(self.manifest["metrics"]))

    def errors(self, score: str, first: int, last: int) -> list[Array]:
        """The times and errors of those among some runs that were sampled and did not fail."""
        query = (
            "samples FROM errors JOIN runs USING (run) "
            "WHERE run >= ? AND run < ? AND score = ? AND status != 'failed' ORDER BY run"
        )
        found = self._select(query, first, last, score)
        return [np.frombuffer(samples, _FLOATS).reshape(2, -1) for (samples,) in found]

    def counts(self) -> dict[str, int]:
        """How many runs have each status."""
        return dict(self._select("status, count(*) FROM runs GROUP BY status"))

    def failures(self, limit: int) -> list[tuple[int, str]]:
        query = "run, reason FROM runs WHERE status = 'failed' ORDER BY run LIMIT ?"
        return list(self._select(query, limit))

    def _select(self, query: str, *values: Any) -> Iterator[Any]:
        with (
            self._translating_errors(),
            closing(self._db.execute(f"SELECT {query}", values)) as cursor,
        ):
            yield from cursor

    @contextmanager
    def _translating_errors(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError) as error:
            if "locked" in str(error):
                message = "is in use by a batch that is running. Wait, or choose another --out."
            else:
                message = (
                    f"cannot be used: {error}. If the disk is full, free some space and run the "
                    "same command; otherwise delete this file, or choose another --out."
                )
            raise InputError(message, Place(str(self.path or "the temporary folder"))) from None


class Finished:
    """The runs that are in a store, at a byte each."""

    def __init__(self, flags: bytearray) -> None:
        self._flags = flags

    def __contains__(self, run: Any) -> bool:
        return bool(self._flags[run])


def _blob(values: Array) -> bytes:
    return values.astype(_FLOATS).tobytes()
