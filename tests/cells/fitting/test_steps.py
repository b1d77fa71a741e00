"""The steps of a fit, each on its own."""

from dataclasses import replace

import numpy as np
import pytest

import cellwire
from cellwire.cells.circuit import Circuit
from cellwire.cells.fitting.anchors import anchor, first_reference
from cellwire.cells.fitting.capacity import choose_capacity
from cellwire.cells.fitting.fitter import _replayed
from cellwire.cells.fitting.least_squares import Solution
from cellwire.cells.fitting.parameters import Parameters, Structure
from cellwire.cells.fitting.response import Response
from cellwire.cells.fitting.tabulation import Tables
from cellwire.cells.fitting.traces import make_traces, temperature_in_name


def anchored(*logs):
    traces = make_traces({log.path.name: log for log in logs}, [None] * len(logs))
    anchor(traces, reference := first_reference(traces))
    return traces, reference


def measured(data, folder, *names):
    return anchored(*(cellwire.read_log(data / "cells" / folder / name) for name in names))


def test_kinds_of_test_are_told_apart(bench):
    steady = bench.log("1C", [(3400, 2), (300, 0)])
    traces, _ = anchored(bench.slow(), bench.pulses(), steady, bench.drive())
    assert [t.kind for t in traces] == ["slow OCV", "pulse", "constant current", "drive cycle"]
    assert [t.anchor for t in traces] == ["starts full"] * 4


@pytest.fixture(scope="module")
def everything(bench):
    """A circuit with every part, under a drive whose SOC is free to move."""
    traces, reference = anchored(bench.drive(laps=8, soc0=0.7, degrees=10.0), bench.slow())
    parameters = Parameters(traces, reference, Structure())
    vector = parameters.mean + np.random.default_rng(0).normal(0.0, 0.002, len(parameters.mean))
    vector[parameters.slices["ocv"]] = reference.ocv
    vector[parameters.slices["entropy"]] = 0.0

    def respond(vector):
        return Response(parameters, parameters.named(vector), traces[0], 0, reference.capacity_ah)

    return parameters, vector, respond, traces, reference


def test_jacobian_equals_finite_differences(everything):
    parameters, vector, respond, *_ = everything
    rows = np.arange(7, 2400, 50)
    jacobian, steps = respond(vector).jacobian(rows), 1e-6 * np.eye(len(vector))
    perturbed = np.array(
        [(respond(vector + s).voltage - respond(vector).voltage)[rows] for s in steps]
    )
    for name, place in parameters.slices.items():
        misses = np.abs(jacobian[place] - perturbed[place] / 1e-6)
        assert misses.sum() <= 0.01 * np.abs(jacobian[place]).sum() + 1e-9, name


def test_what_is_fitted_is_what_the_cells_own_kernels_give(everything):
    parameters, vector, respond, traces, reference = everything
    response = respond(vector)
    solution = Solution(parameters, parameters.named(vector), [response], parameters.precision)
    tables = Tables(solution, reference, choose_capacity(traces, reference, None))
    cell = Circuit.parse(tables.circuit(), "the cell")
    assert cell.diffusion and cell.hysteresis and cell.rc[0].tafel
    assert _replayed(cell, tables, response).voltage == pytest.approx(response.voltage, abs=3e-4)


@pytest.mark.parametrize(
    ("name", "degrees"),
    [
        ("dst_80soc_45c", 45), ("hppc_0c", 0), ("udds_5c", 5), ("10degC_US06", 10),
        ("n20degC_LA92", -20), ("us06_-10C", -10), ("SP20-2_0C_DST", 0), ("A123_OCV_P05_S1", 5),
        ("A123_DYN_N15_s1", -15), ("C20 OCV Test_25dC", 25), ("run 25°C", 25), ("dst-25c", 25),
        ("capacity_1c_25c", 25), ("discharge_2C", None), ("0.5C_discharge", None), ("c20", None),
        ("25c_then_45c", None), ("cell_18650", None), ("11_05_2015_DST", None),
    ],
)  # fmt: skip
def test_temperature_is_read_from_a_name_and_a_c_rate_is_not(name, degrees):
    assert temperature_in_name(name) == degrees


def test_full_charge_is_found_after_a_preamble_and_a_smaller_specimen_sets_the_capacity(data):
    files = "ocv_c20_25c.xlsx", "dst_80soc_25c.xls", "dst_80soc_0c.xls"
    traces, reference = measured(data, "samsung_inr18650_20r", *files)
    capacity = choose_capacity(traces, reference, None)
    assert reference.capacity_ah == pytest.approx(2.157, abs=0.002)
    assert capacity.by_temperature == pytest.approx({0: 1.783, 25: 1.996}, abs=0.002)
    assert "another specimen" in capacity.warning


def test_drive_that_recovers_after_the_cut_off_leaves_the_capacity_to_the_slow_test(data):
    files = "ocv_c20_25c.mat", "capacity_1c_25c.mat", "mixed1_25c.mat"
    traces, reference = measured(data, "panasonic_18650pf", *files)
    assert choose_capacity(traces, reference, None).ah == pytest.approx(2.997, abs=0.002)
    assert [trace.anchor for trace in traces] == ["starts full"] * 3  # two start under load


@pytest.mark.parametrize("share", [0.8, 0.91, 1.1])
def test_drive_of_another_specimen_sets_the_capacity(bench, share):
    other = type(bench)()
    other.capacity_ah = 2.0 * share
    steps = [(10, 4), (20, 0), (30, 1), (20, 0)]  # 70 A s, for as long as the charge lasts
    drive = other.log("drive", steps * int(other.capacity_ah * 3600 / 70))
    fit = cellwire.fit([bench.slow(), drive])
    soc = np.linspace(0.2, 0.9, 8)
    assert fit.cell.capacity_ah == pytest.approx(other.capacity_ah, rel=0.01)
    assert fit.cell.ocv(soc) == pytest.approx(bench.ocv(soc), abs=0.02)
    assert "another specimen" in fit.warnings[0]


def test_logs_that_cannot_be_fitted_are_refused(bench):
    drive = bench.drive()
    for logs, words in [
        ([], "1 to 200 logs"),
        ([bench.log("rest", [(600, 0)])], "shows no current"),
        ([bench.log("short", [(30, 1)])], "under a minute"),
        ([replace(drive, voltage=None)], "of measured voltage"),
        ([bench.slow(), replace(drive, voltage=4 * drive.voltage)], "one kind of cell"),
        ([replace(drive, voltage=0 * drive.voltage + 3.7)], "hardly moves"),
        ([replace(drive, voltage=8 - drive.voltage)], "Check --sign"),
    ]:
        with pytest.raises(cellwire.InputError, match=words):
            cellwire.fit(logs)


def test_cold_drives_start_full_under_load_and_are_drives_after_a_long_soak(data):
    files = "ocv_c20_25c.mat", "mixed1_n10c.mat", "hwfet_n20c.mat"
    traces, _ = measured(data, "panasonic_18650pf", *files)
    assert [(t.kind, t.anchor) for t in traces[1:]] == [("drive cycle", "starts full")] * 2
