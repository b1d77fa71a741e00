"""Real files. The expected figures were worked out from each file apart from this reader."""

import numpy as np
import pytest

from cellwire.files.logs import read_log, write_bdf
from cellwire.solver.errors import InputError

CYCLERS = {
    "arbin_mits_pro.csv": (13, 271.21, 3.5346, 3.5996, 0.00063494),
    "arbin_underscore_headers.csv": (287, 1022.89, 3.2987, 3.4120, 0.60309),
    "basytec.txt": (74, 70.24, 3.5258, 3.5329, 0.0012489),
    "biologic_btlab.txt": (1397, 139.52, 3.5181, 3.4854, -0.032371),
    "biologic_no_header.mpt": (13, 120.12, 2.9345, 2.9814, 0),
    "digatron.csv": (369, 3649.94, 4.1828, 3.2541, -2.5004),
    "maccor_short.csv": (15, 13.06, 3.6680, 3.7160, 0.024245),
    "maccor_text.010": (2165, 32976.56, 4.1001, 3.8538, 0.70119),
    "neware_flat.csv": (9065, 518538.00, 2.9170, 0.4251, -0.002975),
    "novonix_uhpc.csv": (207, 12287.48, 3.8432, 4.1286, 1.7065),
    "rate_test_time_bug.bdf.csv": (13086, 125628.17, 3.8133, 2.9995, -3.116),
}
CELLS = {
    "panasonic_18650pf/ocv_c20_25c.mat": (2453, -0.3810),
    "panasonic_18650pf/capacity_1c_25c.mat": (380, -2.7983),
    "panasonic_18650pf/hppc_25c.mat": (102800, -2.7728),
    "panasonic_18650pf/hppc_10c.mat": (91371, -2.6218),
    "panasonic_18650pf/hppc_0c.mat": (85260, -2.4757),
    "panasonic_18650pf/us06_25c.mat": (48061, -2.5860),
    "panasonic_18650pf/hwfet_25c.mat": (75955, -2.7081),
    "panasonic_18650pf/mixed1_25c.mat": (109641, -2.6956),
    "panasonic_18650pf/us06_10c.mat": (42000, -2.2793),
    "panasonic_18650pf/us06_0c.mat": (36632, -2.3201),
    "panasonic_18650pf/hwfet_0c.mat": (59854, -2.3200),
    "samsung_inr18650_20r/ocv_c20_25c.xlsx": (169412, 1.926 - 2.157),
    "a123_18650_lfp/ocv_discharge_25c.xlsx": (15314, -1.064),
    "a123_18650_lfp/ocv_charge_25c.xlsx": (15314, 1.059),
    "a123_26650_lfp/ocv_discharge_25c.csv": (9788, -2.0602),
    "a123_26650_lfp/ocv_charge_25c.csv": (9807, 2.0630),
    "a123_26650_lfp/udds_25c.csv": (36880, -2.0024),
    "a123_26650_lfp/ocv_discharge_5c.csv": (9696, -2.0407),
    "a123_26650_lfp/ocv_charge_5c.csv": (9644, 2.0282),
    "a123_26650_lfp/udds_5c.csv": (39270, -1.9817),
}


@pytest.mark.parametrize("name", CYCLERS)
def test_each_make_reads_with_no_options_and_survives_the_battery_data_format(data, tmp_path, name):
    rows, duration, first, last, net = CYCLERS[name]
    log = read_log(data / "cyclers" / name)
    write_bdf(log, tmp_path / "again.bdf.csv")
    again = read_log(tmp_path / "again.bdf.csv")
    for found in (log.summary(), again.summary()):
        assert found["rows"] == rows
        assert found["duration_s"] == pytest.approx(duration, abs=0.006)
        assert [found["first_voltage"], found["last_voltage"]] == pytest.approx([first, last], 3e-5)
        assert found["net_ah"] == pytest.approx(net, rel=2e-4)
    np.testing.assert_allclose(again.discharged_ah, log.discharged_ah, atol=1e-9)


@pytest.mark.parametrize("name", CELLS)
def test_each_cell_test_reads_with_no_options(data, name):
    log = read_log(data / "cells" / name)
    assert len(log) == CELLS[name][0]
    if name.startswith("samsung"):  # the expected figures are of the two slow steps alone
        steps = np.diff(log.discharged_ah)[np.isin(log.step[1:], (3, 5))]
        assert -steps.sum() == pytest.approx(CELLS[name][1], abs=1e-3)
    else:
        assert log.summary()["net_ah"] == pytest.approx(CELLS[name][1], abs=5e-4)
    assert bool(log.warnings) == (name == "a123_18650_lfp/ocv_charge_25c.xlsx")


@pytest.mark.parametrize(
    ("name", "rows", "capacity"),
    [
        ("dst_80soc_25c", 12561, 1.996),
        ("fuds_80soc_25c", 13681, 2.000),
        ("dst_80soc_0c", 10311, 1.783),
        ("dst_80soc_45c", 13621, 2.079),
    ],
)
def test_arbin_workbooks_count_the_capacity_from_the_end_of_charge(data, name, rows, capacity):
    log = read_log(data / "cells/samsung_inr18650_20r" / f"{name}.xls")
    assert len(log) == rows
    removed = log.discharged_ah[-1] - log.discharged_ah[log.step == 3][-1]
    assert removed == pytest.approx(capacity, abs=1e-3)


@pytest.mark.parametrize(
    ("sheet", "rows", "step", "removed"),
    [("DST", 8338, 8, 1.036), ("US06", 7851, 16, 1.033), ("fuds_", 8250, 24, 1.036)],
)
def test_a_workbook_of_three_drives_needs_the_sheet(data, sheet, rows, step, removed):
    path = data / "cells/a123_18650_lfp/dst_us06_fuds_25c.xlsx"
    with pytest.raises(InputError, match=r"DST, US06, FUDS_.*--sheet"):
        read_log(path)
    log = read_log(path, sheet=sheet)
    assert len(log) == rows
    drive = log.discharged_ah[-1] - log.discharged_ah[log.step == step][0]
    assert drive == pytest.approx(removed, abs=1e-3)


def test_discharges_that_were_not_logged_come_back_in_the_resampled_current(data):
    log = read_log(data / "cells/panasonic_18650pf/hppc_25c.mat")
    assert log.summary()["integral_ah"] == pytest.approx(-1.34, abs=0.01)
    assert log.resampled(1).current.sum() / 3600 == pytest.approx(2.7728, abs=0.005)


@pytest.mark.parametrize(
    ("name", "figures"),
    [
        ("cyclers/neware.nda", (6670, 72373.25, 4.1587, 2.0296)),
        ("cyclers/neware.ndax", (77745, 77704.2, 2.8489, -1.2328)),
        ("cyclers/arbin_counter_reset.csv", (10169, 133037.7, 3.0713, 0.04443)),
    ],
)
def test_binary_files_and_a_counter_that_resets_once(data, name, figures):
    found = read_log(data / name).summary()
    keys = ("rows", "duration_s", "last_voltage", "net_ah")
    assert [found[key] for key in keys] == pytest.approx(figures, rel=1e-4)
    assert not found["warnings"]


@pytest.mark.parametrize("name", ["9_8_10", "12_23_10"])
def test_the_knee_of_a_discharge_does_not_make_its_current_a_spike(data, name):
    log = read_log(data / f"cells/calce_cs2_35/{name}.xlsx")
    assert (log.charge_source, log.warnings) == ("counter", ())


def test_a_month_from_a_car_nets_what_its_soc_allows(data):
    found = read_log(data / "field/fleet_car.zip").summary()
    assert (found["rows"], found["duration_s"], found["last_voltage"]) == (81898, 2575705, 362)
    assert 37 < found["net_ah"] < 105


@pytest.mark.parametrize("trip", ["A07", "B05", "B32"])
def test_a_trip_removes_what_the_cars_own_soc_shows(data, trip):
    log = read_log(data / f"field/bmw_i3/{trip}.csv", soc_column="SoC [%]")
    soc = log.soc[np.isfinite(log.soc)]
    assert log.discharged_ah[-1] == pytest.approx(61.8 * (soc[0] - soc[-1]), rel=0.1)
    assert not log.warnings


@pytest.mark.parametrize("name", ["c20_25c", "1c_25c"])
def test_a_dropout_on_an_lfp_plateau_is_bridged(data, write, name):
    whole = read_log(data / f"cells/aboutenergy_lfp/{name}.csv")
    kept = np.abs(whole.time / whole.duration - 0.55) > 0.1
    log = read_log(
        write({"t": whole.time[kept], "I": whole.current[kept], "V": whole.voltage[kept]})
    )
    assert log.discharged_ah[-1] == pytest.approx(whole.discharged_ah[-1], rel=1e-3)


def test_wrong_times_are_named(data):
    log = read_log(data / "cyclers/rate_test_time_bug.bdf.csv")
    assert "lines 724, 1467, 1649 and 16 more" in log.warnings[0]
