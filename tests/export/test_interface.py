"""What a firmware engineer gets: the ports, the state, the events and the timing."""

import re
import subprocess

import pytest
from c_support import exported, require, run_c, verified

import cellwire
from cellwire import InputError
from cellwire.solver.c.compiler import CORTEX_M4F, EXACT
from cellwire.solver.c.replay import written
from support import build, estimation

BMS = {
    "inputs": {"current": None, "check": None, "voltage": None, "scale": 2, "spare": "optional"},
    "outputs": ["soc", "scaled", "echo"],
    "blocks": {
        "filter": {"type": "ekf", "cell": "peng2023"},
        "times": {"type": "product", "sample_time": 4},
        "unused": {"type": "statistics"},
    },
    "wires": [
        "current -> filter.current",
        "voltage -> filter.voltage",
        "filter.soc -> soc",
        "check -> times.a",
        "scale -> times.b",
        "times -> scaled",
        "voltage -> echo",
        "current -> unused",
    ],
}


def vehicle():
    blocks = {
        "load": {"type": "sine", "period": 9},
        "cell": {"type": "battery", "cell": "peng2023", "soc0": 0.7},
        "key": {"type": "square", "period": 20},
        "warm": {"type": "constant", "value": 30},
        "bms": {"type": "subsystem", "diagram": BMS, "sample_time": 2},
    }
    wires = ["load -> cell.current", "load -> bms.current", "load -> bms.check"]
    wires += ["cell.voltage -> bms.voltage", "key -> bms.enable", "warm -> bms.filter.temperature"]
    return build(blocks, wires, dt=0.5, duration=60)


def test_a_subsystem_has_its_wired_ports_and_its_own_sample_time():
    export = exported(vehicle(), "bms")
    inputs = ["current", "check", "voltage", "filter_temperature", "enable"]
    assert list(export.code.inputs.values()) == inputs
    assert list(export.code.outputs) == ["soc", "scaled", "echo"]
    assert export.sample_time == 2
    assert "bms.unused" not in export.code.interface.blocks
    assert re.search(r"/\* \[A\] .*\n +double current;", export.code.header)
    checked = verified(export)
    assert (checked.faults, checked.steps) == ((), 31)


def test_two_ports_on_one_wire_stay_apart():
    step = "in.enable = 1; in.current = 1; in.check = 7; in.voltage = 3.5;"
    step += "unit_step(&state, &in, &out); SHOW(out.scaled); SHOW(out.echo);"
    assert run_c(exported(vehicle(), "bms").code, step) == [14, 3.5]


def test_a_block_inside_a_subsystem_takes_the_gate_round_it():
    export = exported(vehicle(), "bms.filter")
    assert list(export.code.inputs) == ["current", "voltage", "temperature", "enable"]
    assert verified(export).faults == ()


def test_a_kept_state_goes_on_and_fits_only_its_own_build():
    code = exported(estimation({"type": "ekf"}), "filter").code
    body = """
        static unit_state kept;
        SHOW(unit_fits(&kept));
        in.current = 1.0; in.voltage = 3.8;
        for (int i = 0; i < 5; i++) unit_step(&state, &in, &out);
        memcpy(&kept, &state, sizeof state);
        unit_step(&state, &in, &out); SHOW(out.soc);
        memset(&state, 0xFF, sizeof state);
        SHOW(unit_fits(&kept));
        unit_step(&kept, &in, &out); SHOW(out.soc);
    """
    blank, first, fits, resumed = run_c(code, body)
    assert (blank, fits, resumed) == (0, 1, first)

    def build_of(diagram):
        return re.search("UNIT_BUILD (.*)", exported(diagram, "filter").code.header)[1]

    assert build_of(estimation({"type": "ekf"}, title="Another", noise=1)) in code.header
    assert build_of(estimation({"type": "ekf", "soh": 0.9})) not in code.header


def test_copies_whose_tables_differ_in_length():
    window = {"type": "moving_average", "window": [2, 3, 50]}
    blocks = {"x": {"type": "noise"}, "mean": window, "twice": {"type": "gain", "gain": [1, 2, 3]}}
    blocks["sum"] = {"type": "total"}
    diagram = build(blocks, ["x -> mean -> twice -> y", "mean -> sum -> z"], outputs=["y", "z"])
    assert verified(exported(diagram)).faults == ()


def test_a_window_longer_than_the_run_is_whole_in_c():
    blocks = {"mean": {"type": "moving_average", "window": 100}}
    diagram = build(blocks, ["x -> mean -> y"], duration=5, inputs=["x"], outputs=["y"])
    body = "for (in.x = 1; in.x <= 200; in.x++) unit_step(&state, &in, &out); SHOW(out.y);"
    assert run_c(exported(diagram).code, body) == [150.5]


def test_events_are_named_and_failures_come_first():
    blocks = {
        "end": {"type": "stop", "above": 1},
        "guard": {"type": "assert", "max": 2},
        "late": {"type": "delay"},
        "area": {"type": "integrator"},
    }
    wires = ["x -> end", "x -> guard", "u -> area -> late -> y"]
    code = exported(build(blocks, wires, inputs=["x", "u"], outputs=["y"])).code
    expected = [(0, 0, "OK"), (1.5, 0, "END_MET"), (3, 0, "GUARD_BROKEN"), (0, 0, "OK")]
    body = "".join(
        f"in.x = {x}; in.u = {u}; SHOW(unit_step(&state, &in, &out) == UNIT_{event});"
        for x, u, event in [*expected, (0, "1.0 / 0.0", "AREA_NOT_FINITE")]
    )
    assert run_c(code, body) == [1] * 5


@pytest.mark.parametrize("ending", [{"type": "stop", "above": 4}, {"type": "assert", "max": 4}])
def test_the_c_ends_where_the_simulation_does(ending):
    diagram = build({"t": {"type": "clock"}, "end": ending}, ["t -> end", "t -> y"], outputs=["y"])
    checked = verified(exported(diagram))
    assert (checked.faults, checked.steps) == ((), 6)


@pytest.mark.parametrize("samples", [2**24, 2**32 + 2**31])
@pytest.mark.parametrize("precision", ["single", "double"])
def test_time_and_counts_stay_right_after_many_samples(precision, samples):
    blocks = {
        "edge": {"type": "step", "time": (samples + 7) / 100},
        "late": {"type": "sensor", "delay": 0.03},
        "guard": {"type": "protection", "min_voltage": 3, "delay": 0.05},
    }
    wires = ["edge -> late -> y", "v -> guard.voltage", "guard.discharge -> closed"]
    diagram = build(blocks, wires, 0.01, 1, inputs=["v"], outputs=["y", "closed"])
    body = f"""
        state.steps = {samples}LL;
        for (int i = 0; i < 14; i++) {{
            in.v = i < 3 ? 4 : 2; unit_step(&state, &in, &out); SHOW(out.y); SHOW(out.closed);
        }}
    """
    shown = run_c(exported(diagram, precision=precision).code, body)
    assert shown[0::2] == [0] * 10 + [1] * 4
    assert shown[1::2] == [1] * 9 + [0] * 5


class Tally(cellwire.Block, type="export_tally"):
    outputs = {"out": cellwire.Output()}

    def prepare(self, context):
        start = 2.0**24 - 2
        return cellwire.Setup(state={"all": start, "even": start, "age": start, "level": 0.5})

    @staticmethod
    def output(state, clock, outputs):
        age = state.age
        state.all += 1.0
        state.even += 0.0 if clock.count % 2 else 1.0
        state.age = 0.0 if state.level > 9 else age + 1.0
        state.level += 0.1
        outputs.out = (state.all - 2**24) + (state.even - 2**24) + (state.age - 2**24)


def test_a_count_that_is_kept_in_a_float_does_not_stick_in_single_precision():
    diagram = build({"n": {"type": "export_tally"}}, ["n -> y"], duration=19, outputs=["y"])
    export = exported(diagram, precision="single")
    assert "float level;" in export.code.header
    body = "for (int i = 0; i < 20; i++) unit_step(&state, &in, &out); SHOW(out.y);"
    assert run_c(export.code, body) == [18 + 8 + 18]


def test_a_filter_in_single_precision_needs_no_double_arithmetic_and_no_heap():
    require("arm-none-eabi-gcc")
    export = exported(estimation({"type": "srckf"}), "filter", "single")
    assert "double" not in export.code.source
    with written(export.code) as folder:
        gcc = ["arm-none-eabi-gcc", *CORTEX_M4F, *EXACT, "-Os", "-c", "unit.c"]
        subprocess.run(gcc, cwd=folder, check=True)
        symbols = subprocess.check_output(["arm-none-eabi-nm", folder / "unit.o"], text=True)
    allowed = {"memset", "memcpy", "sqrtf", "expf", "expm1f", "logf"}
    assert set(re.findall(r" U (\w+)", symbols)) <= allowed
    assert not re.findall(r" [bBdD] ", symbols), "it has no variables of its own"
    assert verified(export, tolerance=None).faults == ()


def test_names_become_identifiers_and_text_stays_in_comments():
    hostile = "*/\n#error out /* ??/ \\\n°C 温度 \x00\x1b"
    inputs = ["int", "NAN", "größe", "grosse", "温度", "class", "_Bool", "UNIT_H", "WCHAR_MAX"]
    blocks = {name: {"type": "gain", "gain": 2} for name in ("build", "static", "été", "ete")}
    blocks["long"] = {"type": "sum", "signs": "+" * len(inputs)}
    wires = [f"{name} -> long.{port}" for name, port in zip(inputs, "abcdefghi", strict=True)]
    wires.append("long -> build -> static -> été -> ete -> return")
    values = {name: 2.0**i for i, name in enumerate(inputs)}
    export = exported(build(blocks, wires, title=hostile, inputs=values, outputs=["return"]))
    assert export.code.inputs["grosse"] == "grosse"
    assert len(set(export.code.inputs.values())) == len(inputs)
    assert re.fullmatch(r"[ -~\n]*", export.code.header + export.code.source)
    assert "#error out" in export.code.header
    assert verified(export).faults == ()


@pytest.mark.usefixtures("foreign_code")
@pytest.mark.parametrize("name", ["limits", "cellwire"])
def test_a_block_of_any_name_loads_back(name, tmp_path):
    require("cc")
    blocks = {"x": {"type": "clock"}, name: {"type": "gain", "gain": 3}, "scope": {"type": "scope"}}
    wires = [f"x -> {name} -> scope.y"]
    header = build(blocks, wires, duration=2).export(tmp_path, block=name).files[0]
    blocks[name] = {"type": "c_code", "header": str(header)}
    assert build(blocks, wires, duration=2).run(jit=False)["scope.y"].tolist() == [0, 3, 6]


def test_without_outputs_it_gives_what_its_scopes_record():
    export = exported(estimation({"type": "coulomb"}, duration=20))
    assert {"scope_truth", "scope_estimate"} <= set(export.code.outputs.values())
    assert verified(export).faults == ()


class Plain(cellwire.Block, type="export_plain"):
    compiled = False
    outputs = {"out": cellwire.Output()}

    @staticmethod
    def output(outputs):
        outputs.out = len(str(outputs))


def test_a_plain_python_block_is_refused_only_where_it_is_needed(tmp_path):
    path = tmp_path / "mixed.yaml"
    path.write_text(
        "version: 1\ndt: 1\nduration: 3\noutputs: [y]\nblocks:\n  g: {type: gain}\n"
        "  p: {type: export_plain}\nwires: [p -> g -> y]\n"
    )
    with pytest.raises(InputError, match=r"mixed.yaml:7: block 'p' .* plain Python"):
        exported(cellwire.load(path))
    assert verified(exported(cellwire.load(path), "g")).faults == ()


def test_a_state_beyond_the_limit_is_refused():
    blocks = {"mean": {"type": "moving_average", "window": 2e7}}
    with pytest.raises(InputError, match="the limit is 10,000,000"):
        exported(build(blocks, ["x -> mean -> y"], inputs=["x"], outputs=["y"]))
