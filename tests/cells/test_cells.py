"""Cell files: their curves, `base`, saving, the shipped cells and what is refused."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from plant_support import KINETIC, RESISTOR
from scipy.interpolate import PchipInterpolator, RegularGridInterpolator

from cellwire.cells.curves import Curve
from cellwire.cells.model import CellModel, in_python
from cellwire.cells.store import CELL_LIBRARY, load_cell, save_cell
from cellwire.files.paths import shipped_names
from cellwire.solver.errors import InputError

SHIPPED = shipped_names(CELL_LIBRARY)
AXES = {"soh": [0.7, 1.0], "temperature": [-10, 15, 45], "soc": [0.0, 0.25, 0.6, 1.0]}
GRID = np.random.default_rng(1).uniform(0.01, 0.05, (2, 3, 4))
RICH = {
    "title": "1e3",
    "description": "Two lines:\n  a → b, at 25 °C # not a comment",
    "capacity_ah": 2.5,
    "coulomb_efficiency": 0.99,
    "ocv": {"soc": [0, 0.1, 0.9, 1], "values": [3.0, 3.5, 4.0, 4.2], "interpolation": "pchip"},
    "r0": {**AXES, "values": GRID.tolist()},
    "r0_charge": {"polynomial": [0.02, 0.01], "exponential": [0.03, -20]},
    "rc": [{"r": {"polynomial": [0.02, -0.01]}, "c": 900}, {"r": 1e-05, "tau": 200}],
    "hysteresis": {"voltage": {"polynomial": [0.02, -0.01]}, "rate": 40},
    "thermal": {"heat_capacity": 45, "conductance": 0.05},
    "origins": {"rc.0.r": "assumed: no"},
}
FILE = """\
version: 1
capacity_ah: 2.5
min_voltage: 3.0
max_voltage: 4.2
ocv:
  soc: [0, 0.5, 1]
  values: [3.0, 3.7, 4.2]
r0: 2e-2
rc:
  - {r: 0.01, c: 1000}
  - {r: 0.02, tau: 100}
"""


def written(folder, text, name="cell.yaml"):
    (path := folder / name).parent.mkdir(exist_ok=True)
    path.write_text(text, encoding="utf-8")
    return path


def test_formula_is_a_polynomial_plus_an_exponential():
    soc = np.linspace(0, 1, 7)
    curve = Curve(polynomial=[1, 2, 3], exponential=[4, -5])
    np.testing.assert_allclose(curve(soc), 1 + 2 * soc + 3 * soc**2 + 4 * np.exp(-5 * soc))


@settings(max_examples=25, deadline=None, derandomize=True, database=None)
@given(soh=st.sampled_from([0.5, 0.82, 1.0]), degrees=st.floats(-30, 60), soc=st.floats(-0.2, 1.2))
def test_kernels_read_a_three_way_table_as_scipy_does_and_hold_its_edges(soh, degrees, soc):
    point = [
        np.clip(v, a[0], a[-1]) for v, a in zip((soh, degrees, soc), AXES.values(), strict=True)
    ]
    expected = RegularGridInterpolator(list(AXES.values()), GRID)(point)[0]
    cell = in_python(load_cell(RESISTOR | {"r0": RICH["r0"]}).equations(1.0, soh))
    assert 3 + 1.2 * soc - cell.voltage([soc], 1.0, degrees) == pytest.approx(expected, abs=1e-12)


def test_axes_may_fall():
    falling = Curve(**{n: a[::-1] for n, a in AXES.items()}, values=GRID[::-1, ::-1, ::-1].tolist())
    at = ([0.1, 0.7], [0, 30], 0.8)
    np.testing.assert_allclose(falling(*at), Curve(**RICH["r0"])(*at))


def test_pchip_is_scipys_monotone_cubic():
    soc, ocv = np.linspace(0, 1, 41), RICH["ocv"]
    expected = PchipInterpolator(ocv["soc"], ocv["values"])(soc)
    np.testing.assert_allclose(load_cell(RICH).rested_voltage(soc), expected, atol=1e-12)


def test_ocv_keeps_its_end_slope_beyond_its_table_and_beyond_full():
    cell = load_cell(RESISTOR | {"ocv": {"soc": [0.1, 0.5, 0.9], "values": [3.2, 3.6, 4.4]}})
    np.testing.assert_allclose(cell.rested_voltage([-0.1, 0, 1, 1.1]), [3.0, 3.1, 4.6, 4.8])


def test_charge_has_its_own_resistance_and_the_scale_keeps_time_constants():
    cell = load_cell(RESISTOR | {"r0_charge": 0.08, "rc": [{"r": 0.02, "c": 500}]})
    scaled = load_cell({"base": cell, "resistance_scale": 2})
    assert [scaled.rested_voltage(0.5, current) for current in (1, -1)] == pytest.approx(
        [3.5, 3.76]
    )
    after = np.zeros(2)
    in_python(scaled.equations(10.0)).step(scaled.rested(0.5), 1.0, 25.0, after)
    assert after[1] == pytest.approx(0.04 * (1 - 1 / np.e))


def test_hysteresis_turns_by_63_percent_in_one_over_its_rate():
    cell = load_cell(RESISTOR | {"hysteresis": {"voltage": 0.02, "rate": 50, "initial": -1}})
    model, x = in_python(cell.equations(72.0)), np.zeros(2)
    model.step(cell.rested(0.48), -2.0, 25.0, x)
    assert model.voltage(x, 0.0, 25.0) == pytest.approx(3.6 + 0.02 * (1 - 2 / np.e))


@pytest.mark.parametrize("source", [RICH, *SHIPPED], ids=["rich", *SHIPPED])
@pytest.mark.parametrize("current", [2.0, -1.0])
def test_analytic_slopes_equal_finite_differences(source, current):
    cell = load_cell(source)
    model, n = in_python(cell.equations(2.0, 0.9)), len(cell.rested(0))
    for soc in (-0.05, 0.0304, 0.4567, 0.9903, 1.05):
        x, slopes = np.append(soc, np.linspace(0.01, 0.03, n - 1)), []
        for kernels in (type(cell), CellModel):
            of_step, of_voltage = np.zeros((n, n)), np.zeros(n)
            kernels.step_slopes(model, x, current, 7.3, np.zeros(n), of_step)
            kernels.voltage_slopes(model, x, current, 7.3, of_voltage)
            slopes.append(np.vstack([of_step, of_voltage]))
        np.testing.assert_allclose(*slopes, rtol=1e-5, atol=1e-7)


@pytest.mark.parametrize(
    ("name", "soc", "ocv", "digits"),
    [
        ("cui2018", [0, 0.5, 1], [2.9711, 3.8177, 4.1823], 4),
        ("peng2023", [0.2, 0.5, 1], [3.723, 3.841, 4.192], 3),
        ("liu2019", [0, 0.1, 0.5, 0.99], [2.000, 2.978, 3.266, 3.415], 3),
        ("jiang2021", [0.2, 0.4, 0.6, 0.8], [3.530, 3.668, 3.780, 3.968], 3),
    ],
)
def test_papers_cells_have_their_open_circuit_voltages(name, soc, ocv, digits):
    np.testing.assert_allclose(load_cell(name).rested_voltage(soc), ocv, atol=0.5 * 10**-digits)


def test_papers_cells_have_their_resistances_and_time_constants():
    assert load_cell("cui2018").rested_voltage(1, 34.95) == pytest.approx(4.135, abs=5e-4)
    slow, fast = (pair.r(0.5) * pair.c(0.5) for pair in load_cell("peng2023").rc)
    assert (slow, fast) == pytest.approx((147, 13), abs=0.5)
    (pair,) = load_cell("liu2019").rc
    np.testing.assert_allclose(pair.r([0, 0.5, 1]), [0.030570, 0.009043, 0.008049])
    np.testing.assert_allclose(pair.c([0, 0.5, 1]), [305.4, 808.3, 133.0])
    # Forward Euler would be unstable above twice the shortest time constant.
    for name, longest_step in (("cui2018", 17), ("cui2018_15c", 3.5)):
        (pair,), soc = load_cell(name).rc, np.linspace(0, 1, 101)
        assert 2 * (pair.r(soc) * pair.c(soc)).min() == pytest.approx(longest_step, rel=0.05)


@pytest.mark.parametrize("name", SHIPPED)
def test_shipped_cell_has_credit_and_origins_and_a_rising_ocv(name):
    cell = load_cell(name)
    assert cell.credit and {"capacity_ah", "ocv"} <= cell.origins.keys()
    assert (np.diff(cell.rested_voltage(np.linspace(0, 1, 101))) > 0).all()


@pytest.mark.parametrize("source", [RICH, KINETIC, *SHIPPED], ids=["rich", "own", *SHIPPED])
def test_saved_cell_loads_as_it_was(source, tmp_path):
    save_cell(cell := load_cell(source), tmp_path / "cell.yaml")
    assert load_cell(tmp_path / "cell.yaml") == cell
    assert (tmp_path / "cell.yaml").read_text(encoding="utf-8").startswith("version: 1\n")


def test_numpy_values_serve_as_lists_do():
    arrays = {"soc": np.array([0, 1]), "values": np.array([3.0, 4.2])}
    cell = load_cell({"capacity_ah": np.float32(2), "ocv": arrays, "r0": np.int64(1)})
    assert cell.rested_voltage(0.5, 0.1) == pytest.approx(3.5)


def test_bases_chain_each_relative_to_its_own_file(tmp_path):
    written(tmp_path, FILE, "cells/new.yaml")
    written(tmp_path, "base: new.yaml\ncapacity_ah: 2\nrc.1.r: 0.03\n", "cells/aged.yaml")
    cell = load_cell(written(tmp_path, "base: cells/aged.yaml\nr0: 0.04\nmax_voltage: null\n"))
    assert (cell.capacity_ah, cell.min_voltage, cell.max_voltage) == (2, 3, None)
    assert [curve(0.5) for curve in (cell.r0, cell.rc[0].r, cell.rc[1].r)] == [0.04, 0.01, 0.03]
    assert load_cell(tmp_path / "cells/new.yaml").rc[1].r(0.5) == 0.02


def test_changed_value_does_not_keep_the_origin_of_its_base():
    changes = {"capacity_ah": 1, "rc.0.r": 0.1, "r0": 0.1, "origins.r0": "measured"}
    origins = load_cell({"base": "peng2023", **changes}).origins
    assert "capacity_ah" not in origins and "rc.0.r" not in origins
    assert (origins["r0"], origins["min_voltage"]) == ("measured", "published")


def test_origin_of_a_nested_value_can_be_set_by_its_path():
    cell = load_cell({"base": "peng2023", "rc.0.r": 0.1, "origins.rc.0.r": "fitted"})
    assert cell.origins["rc.0.r"] == "fitted"


def test_bad_change_from_python_is_not_blamed_on_the_base():
    with pytest.raises(InputError, match=r"^override capacity_ah: .*greater than 0"):
        load_cell({"base": "peng2023", "capacity_ah": -1})


def test_number_in_quotes_is_that_number(tmp_path):
    quoted = written(tmp_path, FILE.replace("2e-2", '"2e-2"').replace("2.5", "'2.5'"), "other.yaml")
    assert load_cell(quoted) == load_cell(written(tmp_path, FILE))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_file_as_windows_saves_it_is_the_same_cell(encoding, tmp_path):
    text = f"title: 25 °C\n{FILE}"
    (tmp_path / "other.yaml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert load_cell(tmp_path / "other.yaml") == load_cell(written(tmp_path, text))


@pytest.mark.parametrize(
    ("old", "new", "line", "message"),
    [
        ("version: 1", "version: 2", 1, "Upgrade"),
        ("version: 1", "model: circiut", 1, "Did you mean 'circuit'"),
        ("version: 1", "base: cui2081", 1, "Did you mean 'cui2018'"),
        ("version: 1", "base: cell.yaml", 1, "built on itself"),
        ("version: 1", "origins: {r0: guessed}", 1, "published, substituted"),
        ("capacity_ah", "capacity", 2, "Did you mean 'capacity_ah'"),
        ("2.5", "0", 2, "greater than 0"),
        ("2.5", "2,5", 2, "should be a number"),
        ("2.5", "2500 mAh", 2, "should be a number"),
        ("r0: 2e-2\n", "", 1, "needs 'r0'"),
        ("min_voltage: 3.0", "min_voltage: 4.5", 3, "must be below max_voltage"),
        ("[0, 0.5, 1]", "[0, 50, 100]", 5, "Divide percentages"),
        ("[0, 0.5, 1]", "[0, 1, 0.5]", 6, "Sort them"),
        ("[0, 0.5, 1]", "[0, 0,5, 1]", 6, "decimal with a point"),
        ("[3.0, 3.7, 4.2]", "[3.0, 4.2]", 5, "must hold 3 soc points"),
        ("[3.0, 3.7, 4.2]", "[3.0, nan, 4.2]", 7, "finite"),
        ("[3.0, 3.7, 4.2]", "[4.2, 3.7, 3.0]", 5, "not depth of discharge"),
        ("2e-2", "-0.02", 8, "'r0' is -0.02"),
        ("2e-2", "20 mOhm", 8, "expected a number"),
        ("2e-2", "[0.02, 0.03]", 8, "expected a number"),
        ("2e-2", "{temperature: [273, 298], values: [2, 1]}", 8, "kelvin"),
        ("2e-2", "{polynomial: [1], soc: [0, 1], values: [1, 1]}", 8, "formula .* or a table"),
        ("c: 1000", "c: 1000, tau: 10", 10, "exactly one of"),
        ("tau: 100", "tau: {polynomial: [100, -200]}", 11, "'rc.1.tau' is 0 at SOC 0.5"),
        ("tau: 100", "tua: 100", 11, "no parameter 'rc.1.tua'"),
    ],
)
@pytest.mark.filterwarnings("ignore:the comma in")
def test_bad_file_is_refused_at_its_line(old, new, line, message, tmp_path):
    with pytest.raises(InputError, match=message) as refusal:
        load_cell(written(tmp_path, FILE.replace(old, new)))
    assert refusal.value.place.line == line


@pytest.mark.parametrize(("change", "message"), [("rc.2.r", "list of 2"), ("r_0", "Did you mean")])
def test_bad_change_is_refused_in_the_file_that_makes_it(change, message, tmp_path):
    with pytest.raises(InputError, match=rf"cell\.yaml:2: .*{message}"):
        load_cell(written(tmp_path, f"base: peng2023\n{change}: 1\n"))


def test_chain_of_bases_is_read_16_deep_and_refused_as_too_deep_at_17(tmp_path):
    for depth in range(1, 18):
        base = f"{depth - 1}.yaml" if depth > 1 else "peng2023"
        (tmp_path / f"{depth}.yaml").write_text(f"base: {base}\ncapacity_ah: {depth}")
    assert load_cell(tmp_path / "16.yaml").capacity_ah == 16
    with pytest.raises(InputError, match="'base' over 16 deep, which is the limit"):
        load_cell(tmp_path / "17.yaml")
