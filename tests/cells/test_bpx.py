"""BPX files as cells. The file made here holds the values of chen2020."""

import json
from functools import reduce

import numpy as np
import pytest
from plant_support import driven

import cellwire
from cellwire import InputError
from support import command

CHEN = cellwire.load_cell("chen2020")
SOCS = np.linspace(0.0, 1.0, 11)
NEGATIVE = "Parameterisation/Negative electrode"
CELL = "Parameterisation/Cell"


def electrode(own):
    return {
        "Thickness [m]": own.thickness,
        "Porosity": own.porosity,
        "Transport efficiency": own.transport_efficiency,
        "Conductivity [S.m-1]": own.conductivity,
        "Particle radius [m]": own.particle_radius,
        "Surface area per unit volume [m-1]": own.surface_area,
        "Maximum concentration [mol.m-3]": own.max_concentration,
        "Minimum stoichiometry": own.min_stoichiometry,
        "Maximum stoichiometry": own.max_stoichiometry,
        "OCP [V]": own.ocp,
        "Diffusivity [m2.s-1]": own.diffusivity,
        "Reaction rate constant [mol.m-2.s-1]": own.reaction_rate,
        "Reaction rate constant activation energy [J.mol-1]": own.reaction_energy,
    }


def document(changes):
    """Version 1, with each change made at its path."""
    values = {
        "Header": {"BPX": "1.0.0", "Title": "M50 \N{BATTERY}", "Model": "DFN"},
        "Parameterisation": {
            "Cell": {
                "Electrode area [m2]": 0.1027 / 4,
                "Number of electrode pairs connected in parallel to make a cell": 4,
                "Lower voltage cut-off [V]": 2.5,
                "Upper voltage cut-off [V]": 4.2,
                "Nominal cell capacity [A.h]": 5,
                "Reference temperature [K]": 298.15,
                "Density [kg.m-3]": 2000,
                "Volume [m3]": 2e-5,
                "Specific heat capacity [J.K-1.kg-1]": 1000,
                "External surface area [m2]": 0.005,
            },
            "Electrolyte": {
                "Cation transference number": 0.2594,
                "Diffusivity [m2.s-1]": CHEN.electrolyte.diffusivity,
                "Conductivity [S.m-1]": CHEN.electrolyte.conductivity,
            },
            "Negative electrode": electrode(CHEN.negative),
            "Positive electrode": electrode(CHEN.positive),
            "Separator": {
                "Thickness [m]": 12e-6,
                "Porosity": 0.47,
                "Transport efficiency": 0.322216,
            },
        },
        "State": {"Initial conditions": {"Initial electrolyte concentration [mol.m-3]": 1000}},
    }
    for path, value in changes.items():
        *within, key = path.split("/")
        reduce(lambda part, name: part.setdefault(name, {}), within, values)[key] = value
    return values


@pytest.fixture
def saved(tmp_path):
    def save(changes=None, encoding="utf-8", **style):
        text = json.dumps(document(changes or {}), **{"indent": 2, **style})
        (tmp_path / "cell.json").write_text(text, encoding)
        return tmp_path / "cell.json"

    return save


def assert_is_chen(cell):
    assert cell.capacity_ah == pytest.approx(CHEN.capacity_ah)
    loaded = SOCS, 5.0, 0.0
    np.testing.assert_allclose(cell.rested_voltage(*loaded), CHEN.rested_voltage(*loaded))


@pytest.mark.parametrize(
    "style",
    [
        {},
        {"indent": None, "separators": (",", ":")},
        {"indent": "\t"},
        {"encoding": "utf-8-sig", "ensure_ascii": False},
        {"encoding": "utf-16", "sort_keys": True},
    ],
)
def test_a_file_gives_the_same_cell_however_it_is_saved(saved, style):
    table = {"x": [0, 0.5, 1], "y": [0, 0, 0]}
    cell = cellwire.load_cell(
        saved({f"{NEGATIVE}/Entropic change coefficient [V.K-1]": table}, **style)
    )
    assert_is_chen(cell)
    assert cell.title == "M50 \N{BATTERY}"


def test_both_versions_give_the_salts_concentration(saved):
    old = {"Header/BPX": 0.4, "State": None, f"{CELL}/Ambient temperature [K]": 298.15}
    old["Parameterisation/Electrolyte/Initial concentration [mol.m-3]"] = 1200
    new = {"State/Initial conditions/Initial electrolyte concentration [mol.m-3]": 1200}
    first, second = (cellwire.load_cell(saved(changes)) for changes in (old, new))
    assert first == second and first.electrolyte.concentration == 1200


def test_a_table_is_straight_lines_in_either_order_and_an_ocp_keeps_its_end_slope(saved):
    flat = {f"{NEGATIVE}/OCP [V]": 0.1}
    for x, y in (([0.3, 0.8], [4.2, 3.7]), ([0.8, 0.3], [3.7, 4.2])):
        table = {"Parameterisation/Positive electrode/OCP [V]": {"x": x, "y": y}}
        ocv = cellwire.load_cell(saved(flat | table)).rested_voltage([0.0, 1.0])
        np.testing.assert_allclose(ocv, [4.4 - 0.853975, 4.4 - 0.263845], atol=1e-5)


def test_it_warms_only_if_the_file_or_the_plant_gives_its_cooling(saved):
    def warming(changes, **plant):
        plant = {"cell": saved(changes), **plant}
        result = driven(5.0, record=("temperature",), plant=plant, duration=5).run(jit=False)
        return result["scope.temperature"][-1] - 25.0

    cooled = {"State/Thermal environment/Heat transfer coefficient [W.m-2.K-1]": 10}
    assert warming({}) == 0.0
    assert warming(cooled) == pytest.approx(warming({}, conductance=0.05))
    assert warming(cooled) == pytest.approx(warming({}, conductance=0.05, heat_capacity=40))
    assert warming(cooled) > 0.01


def test_a_contact_resistance_is_used_and_what_is_not_used_is_named(saved):
    changes = {
        "Parameterisation/User-defined": {"Contact resistance [Ohm]": 0.01, "SEI [m]": 5e-9},
        "State/Initial conditions/Initial state-of-charge": 0.4,
    }
    with pytest.warns(UserWarning) as caught:
        cell = cellwire.load_cell(saved(changes))
    assert "'SEI [m]'" in str(caught[0].message) and "'soc0' to 0.4" in str(caught[1].message)
    assert CHEN.rested_voltage(0.5, 2.0) - cell.rested_voltage(0.5, 2.0) == pytest.approx(0.02)


@pytest.mark.parametrize(
    ("path", "value", "words"),
    [
        (f"{NEGATIVE}/Particle", {"Graphite": {}, "Silicon": {}}, "blended electrode"),
        (f"{NEGATIVE}/OCP (lithiation) [V]", "0.1", "hysteresis"),
        ("Parameterisation/User-defined/Negative electrode lithiation OCP [V]", 0, "hysteresis"),
        ("State/Degradation/LLI", 0.05, "lost lithium"),
        ("Header/BPX", "2.0.0", "reads 0.x and 1.x"),
        (f"{NEGATIVE}/Porosty", 0.3, "Did you mean 'Porosity'"),
        (f"{NEGATIVE}/Porosity", 25, "less than or equal to 1"),
        (f"{NEGATIVE}/Thickness [m]", 85.2, "less than or equal to 0.01"),
        (f"{NEGATIVE}/Minimum stoichiometry", 0.95, "below 'Maximum stoichiometry'"),
        (f"{CELL}/Reference temperature [K]", 25, "from 173.15"),
        (f"{NEGATIVE}/OCP [V]", "0.1 + x", "must fall"),
        (f"{NEGATIVE}/OCP [V]", "log(0.5 - x)", "must be finite"),
        (f"{NEGATIVE}/OCP [V]", "1 - sto", "in x alone"),
        (f"{NEGATIVE}/OCP [V]", "1 - time", "in x alone"),
        (f"{NEGATIVE}/OCP [V]", "print(x)", "no function 'print'"),
        (f"{NEGATIVE}/OCP [V]", "x.real", "not allowed"),
        (f"{NEGATIVE}/OCP [V]", "x+" * 6000 + "x", "the limit"),
        (f"{NEGATIVE}/OCP [V]", {"x": [0, 100], "y": [1, 0]}, "from 0 to 1"),
        (f"{NEGATIVE}/OCP [V]", {"x": [0, 1], "y": [1]}, "one y for each x"),
        (f"{NEGATIVE}/Diffusivity [m2.s-1]", "1e-14 * (x - 0.5)", "must be positive"),
        (f"{NEGATIVE}/Diffusivity [m2.s-1]", True, "expected a number"),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_a_refusal_gives_the_files_own_name_and_line(saved, path, value, words):
    file, key = saved({path: value}), path.rpartition("/")[2]
    with pytest.raises(InputError) as caught:
        cellwire.load_cell(file)
    assert words in caught.value.message and key in caught.value.message
    assert key in file.read_text("utf-8").splitlines()[caught.value.place.line - 1]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"Header/Model": "SPM", "Parameterisation/Electrolyte": None}, "'Model' is SPM"),
        ({"Header/Model": "Partial", "Parameterisation/Separator": None}, "needs 'Separator'"),
        ({f"{NEGATIVE}/OCP [V]": None}, r"'Negative electrode' needs 'OCP \[V\]'"),
        ({CELL: [1]}, "'Cell' must hold names and values"),
    ],
)
def test_what_is_missing_is_named(saved, changes, words):
    with pytest.raises(InputError, match=words):
        cellwire.load_cell(saved(changes))


def test_it_is_described_built_on_and_saved_as_any_cell_is(saved, tmp_path):
    file = saved()
    assert "negative.porosity" in command("describe", file).out
    assert_is_chen(cellwire.load_cell(document({})))
    assert (
        cellwire.load_cell({"base": str(file), "negative.porosity": 0.3}).negative.porosity == 0.3
    )
    cellwire.save_cell(file, tmp_path / "cell.yaml")
    assert cellwire.load_cell(tmp_path / "cell.yaml") == cellwire.load_cell(file)


def test_the_pouch_cell_follows_the_measurement_in_its_file(data):
    file = data / "bpx" / "nmc_pouch.json"
    test = json.loads(file.read_text("utf-8"))["Validation"]["1C discharge"]
    result = driven(12.5, plant={"cell": file, "soc0": 1.0}, duration=3700).run()
    error = result["scope.voltage"][test["Time [s]"]] - test["Voltage [V]"]
    assert np.sqrt(np.mean(error[1:] ** 2)) < 0.02  # its first row is at rest


def test_the_lfp_cell_gives_its_measured_capacity_at_c_20(data):
    plant = {"cell": data / "bpx" / "lfp_18650.json", "soc0": 1.0}
    result = driven(0.1, plant=plant, dt=10.0, duration=1e5).run()
    assert "min_voltage" in result.reason
    assert 0.1 * result.time[-1] / 3600 == pytest.approx(2.0745, rel=0.005)
