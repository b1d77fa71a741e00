"""Estimators in floats, and on the emulated board. benchmarks/embedded.py has the long trials."""

import sys
from pathlib import Path

import pytest
from c_support import require

sys.path.append(str(Path(__file__).parents[2] / "benchmarks"))

import embedded


@pytest.mark.parametrize("kind", embedded.ESTIMATORS)
def test_a_current_below_the_socs_round_off_is_counted(kind):
    """Three days of 0.3 mA are 0.7 points, in steps that a float near 1 cannot take."""
    require("cc")
    rows = embedded.simulated(3 * 86400, 60.0, "constant", value=0.0003)
    assert embedded.drift(kind, embedded.Trial("", 1.0, rows, 60, 0.9)) < embedded.MOST_POINTS


@pytest.mark.parametrize("kind", embedded.LIMITS)
def test_it_fits_a_cortex_m4f_and_gives_the_hosts_soc_there(kind):
    """The emulator counts instructions, so this is the same on any machine."""
    for tool in ("cc", "arm-none-eabi-gcc", "qemu-system-arm"):
        require(tool)
    rows = embedded.simulated(100, 1.0, "us06", peak=9.0)
    found = embedded.cost(embedded.exported(kind, 1.0, "single"), rows)
    assert all(0 < each <= most for each, most in zip(found, embedded.LIMITS[kind], strict=True))
