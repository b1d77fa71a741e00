"""Prints the tables of docs/accuracy.md: `auto` against its targets, and every other estimator.

    python benchmarks/accuracy.py [targets] [others] [estimators] [ablation] [--data DIR]

The measured files are not part of the project. The first run fits a dozen cells, which takes some
minutes. They are kept in $CELLWIRE_BENCHMARK_CACHE, or the user's cache, until the fit changes.
"""

import argparse
import logging
import math
from collections.abc import Iterable
from pathlib import Path

from fit_cells import DATA
from soc.ablation import losses
from soc.rows import COMPARED, OTHERS, TARGETS, Row
from soc.trials import Score, Trial, score

import cellwire
from cellwire.blocks.catalogue import block_types

SCORES = ["RMSE, mean / worst", "median `soc_std`", "within 3σ", "largest error", "SOH error ± σ"]


def scores(found: Score) -> list[str]:
    worst = f" / {found.worst:.2f}" if len(found.rmse) > 1 else ""
    soh = "" if math.isnan(found.soh_error) else f"{found.soh_error:+.1f} ± {found.soh_std:.1f}"
    spread = [f"{found.median_std:.2f}", f"{found.within:.0f} %", f"{found.largest:.1f}"]
    return [f"{found.mean:.2f}{worst}", *spread, soh]


def judged(row: Row, found: Score) -> list[str]:
    return [row.name, *scores(found), row.target(), "met" if row.met(found) else "**missed**"]


def brief(trials: list[Trial], estimator: str) -> str:
    try:
        found = score(trials, estimator)
    except cellwire.RunError:
        return "failed"
    return f"{found.mean:.1f} / {found.worst:.1f}"


def print_table(header: list[str], rows: Iterable[list[str]]) -> None:
    print(f"| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)
    print()


def print_targets(data: Path) -> None:
    rows = (judged(row, score(row.trials(data))) for row in TARGETS)
    print_table(["work", *SCORES, "target", ""], rows)


def print_others(data: Path) -> None:
    print_table(["work", *SCORES], ([row.name, *scores(score(row.trials(data)))] for row in OTHERS))


def print_estimators(data: Path) -> None:
    types = sorted(name for name, block in block_types().items() if "soc_std" in block.outputs)
    columns = [list(trials(data)) for trials in COMPARED.values()]
    rows = ([f"`{name}`", *(brief(trials, name) for trials in columns)] for name in types)
    print_table(["estimator", *COMPARED], rows)


def print_ablation(data: Path) -> None:
    rows = {row.name: list(row.trials(data)) for row in TARGETS}
    print_table(["left out", "most missed on", "mean RMSE", "within 3σ, at worst"], losses(rows))


TABLES = {
    "targets": print_targets,
    "others": print_others,
    "estimators": print_estimators,
    "ablation": print_ablation,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=", ".join(TABLES))
    parser.add_argument("--data", type=Path, default=DATA)
    arguments = parser.parse_args()
    if unknown := set(arguments.tables) - set(TABLES):
        parser.error(f"there is no table {', '.join(unknown)}")
    logging.getLogger("cellwire").setLevel(logging.ERROR)
    for name in arguments.tables or TABLES:
        TABLES[name](arguments.data)


if __name__ == "__main__":
    main()
