"""Rebuilds the shipped fitted cells from the measured tests, which are not part of the project.

    python benchmarks/fit_cells.py [NAME...] [--data DIR] [--out DIR]

It prints each `cellwire fit` command as it runs it. The reports go to a temporary folder.
"""

import argparse
import os
import shlex
import shutil
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from cellwire.cli import main as cellwire

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("CELLWIRE_DATA", ROOT.parent / "shared" / "data"))


@dataclass(frozen=True)
class Recipe:
    folder: str
    files: str
    title: str
    credit: str
    options: tuple[str, ...] = ()
    home: str = "cells/library"


KOLLMEYER = (
    "Measured by Phillip Kollmeyer, University of Wisconsin-Madison "
    "(Mendeley Data, doi:10.17632/wykht8y7tg.1)"
)
RECIPES = {
    "panasonic_18650pf": Recipe(
        "panasonic_18650pf",
        "ocv_c20_25c.mat hppc_25c.mat hppc_10c.mat hppc_0c.mat mixed1_25c.mat us06_25c.mat "
        "hwfet_0c.mat us06_0c.mat mixed1_n10c.mat hwfet_n20c.mat",
        "Panasonic 18650PF, 2.9 Ah NCA",
        KOLLMEYER,
    ),
    "samsung_inr18650_20r": Recipe(
        "samsung_inr18650_20r",
        "ocv_c20_25c.xlsx dst_80soc_0c.xls dst_80soc_25c.xls dst_80soc_45c.xls",
        "Samsung INR18650-20R, 2.0 Ah NMC",
        "Measured by the CALCE Battery Research Group, University of Maryland "
        "(Zheng et al., Applied Energy 183, 2016)",
    ),
    "a123_18650": Recipe(
        "a123_18650_lfp",
        "ocv_discharge_25c.xlsx ocv_charge_25c.xlsx dst_us06_fuds_25c.xlsx",
        "A123 18650, 1.1 Ah LFP",
        "Measured by the CALCE Battery Research Group, University of Maryland "
        "(Xing et al., Applied Energy 113, 2014)",
        ("--sheet", "DST"),
    ),
    "a123_26650": Recipe(
        "a123_26650_lfp",
        "ocv_discharge_25c.csv ocv_charge_25c.csv ocv_discharge_5c.csv ocv_charge_5c.csv "
        "udds_25c.csv udds_5c.csv udds_n15c.csv",
        "A123 26650, 2.3 Ah LFP",
        "Measured by Gregory Plett, University of Colorado Colorado Springs (ESC toolbox)",
    ),
    "panasonic_pulses": Recipe(
        "panasonic_18650pf",
        "ocv_c20_25c.mat hppc_25c.mat",
        "Panasonic 18650PF, from its C/20 and pulse tests at 25 °C",
        KOLLMEYER,
        home="examples/cells",
    ),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(RECIPES))
    parser.add_argument("--data", type=Path, default=DATA)
    parser.add_argument("--out", type=Path, help="a folder, in place of the checkout's own")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(RECIPES):
        parser.error(f"there is no recipe for {', '.join(unknown)}")
    for name in arguments.names or RECIPES:
        recipe, started = RECIPES[name], time.process_time()
        files = [str(arguments.data / "cells" / recipe.folder / f) for f in recipe.files.split()]
        labels = ["--title", recipe.title, "--credit", recipe.credit]
        with tempfile.TemporaryDirectory() as folder:
            cell = Path(folder, f"{name}.yaml")
            command = ["fit", *files, *recipe.options, *labels, "--out", str(cell)]
            print("$ cellwire", shlex.join(command))
            try:
                cellwire(command)
            except SystemExit as ending:
                if ending.code:
                    raise
            home = arguments.out or ROOT / recipe.home
            home.mkdir(parents=True, exist_ok=True)
            shutil.copy(cell, home)
        print(f"{name}: {time.process_time() - started:.1f} s of CPU\n")


if __name__ == "__main__":
    main()
