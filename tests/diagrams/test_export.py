import base64
import io
import re

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image
from scipy.io import loadmat

import cellwire
from support import build, command, estimation

AWKWARD = ["<script>", "\"q\" 'r'", "$x$", "$\\frac{$", "a\\b", "_hidden", "°C"]


@pytest.fixture(autouse=True)
def no_windows():
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def result():
    return estimation({"type": "ekf"}, duration=20.0).run(jit=False)


def ramps(scopes, slope=1, title="", duration=3):
    """A ramp, wired to each port of each scope."""
    blocks = {name: {"type": "scope", "title": title} for name in scopes}
    wires = [f"t -> {name}.{port}" for name, ports in scopes.items() for port in ports]
    return build({"t": {"type": "ramp", "slope": slope}, **blocks}, wires, duration=duration)


def test_the_time_of_a_result_can_be_rescaled():
    result = ramps({"scope": ["x"]}).run(jit=False)
    result.time /= 60
    assert result.time[-1] == pytest.approx(3 / 60)


def legend(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def test_a_scope_has_an_axis_for_each_unit_and_a_legend(result):
    (figure,) = result.plot()
    assert {axes.get_ylabel(): legend(axes) for axes in figure.axes} == {
        "Current (A)": ["current"],
        "Voltage (V)": ["voltage", "predicted"],
        "SOC (0 to 1)": ["truth", "estimate", "std"],
    }
    assert figure.axes[-1].get_xlabel() == "Time (s)"
    np.testing.assert_array_equal(figure.axes[1].lines[0].get_ydata(), result["scope.voltage"])


def test_windows_share_a_time_axis_and_zooming_reaches_every_sample():
    first, second = ramps({"a": "x", "b": "y"}, duration=20_000).run().plot()
    assert len(second.axes[0].lines[0].get_xdata()) < 4000
    first.axes[0].set_xlim(100, 110)
    assert set(range(100, 111)) <= set(second.axes[0].lines[0].get_xdata())


def test_a_signal_that_is_all_nan_says_so_in_the_legend():
    diagram = build({"s": {"type": "scope"}}, ["u -> s.x"], inputs={"u": "optional"})
    assert legend(diagram.run(jit=False).plot()[0].axes[0]) == ["x (no values)"]


def test_plotting_an_unknown_scope_suggests_one(result):
    with pytest.raises(cellwire.InputError, match="Did you mean 'scope'"):
        result.plot("scop")


@pytest.mark.filterwarnings("error")
def test_names_stay_text_in_plots_and_none_is_cut_off():
    title = "$\\bad{$ 电池 " + "W" * 200
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30}):
        (figure,) = ramps({"s": [*AWKWARD, "W" * 200, "电池"]}, title=title).run(jit=False).plot()
    figure.canvas.draw()
    assert legend(figure.axes[0])[: len(AWKWARD)] == AWKWARD
    assert figure.texts[0].get_text().startswith("$\\bad{$")
    drawn = figure.get_tightbbox()
    assert all(figure.bbox_inches.contains(*corner) for corner in drawn.corners())


def test_each_scope_has_a_file_whatever_its_name(tmp_path):
    names = ["soc", "SOC", "aux", "電" * 100]
    written = ramps(dict.fromkeys(names, "x")).run(jit=False).save(tmp_path)
    pictures = [path for path in written if path.suffix == ".png"]
    assert [path.stem for path in pictures] == ["soc", "SOC-2", "aux-2", "電" * 66]
    assert {Image.open(path).format for path in pictures} == {"PNG"}
    assert sorted(tmp_path.iterdir()) == sorted(written)


def test_no_output_replaces_an_input(tmp_path):
    ramps({"s": "x"}).save(file := tmp_path / "report.html")
    with pytest.raises(cellwire.InputError, match="is an input"):
        cellwire.load(file).run(jit=False).save(tmp_path)
    assert list(tmp_path.iterdir()) == [file]


def test_run_writes_pdf_and_mat_on_request_and_says_when_it_cannot_show(tmp_path):
    ramps({"s": "x"}, slope=2).save(tmp_path / "d.yaml")
    flags = "--no-jit", "--plots", "pdf", "--format", "mat", "--show"
    ran = command("run", tmp_path / "d.yaml", "--out", tmp_path, *flags)
    assert (ran.status, "no display" in ran.err) == (0, True)
    assert (tmp_path / "s.pdf").read_bytes().startswith(b"%PDF")
    saved = loadmat(tmp_path / "signals.mat", simplify_cells=True)
    assert (list(saved["time"]), list(saved["s"]["x"])) == ([0, 1, 2, 3], [0, 2, 4, 6])


def test_show_opens_a_window_for_each_scope_once_the_files_are_written(tmp_path, monkeypatch):
    def show():
        opened.extend([(tmp_path / "report.html").exists(), *pyplot.get_fignums()])

    opened = []
    monkeypatch.setattr(FigureCanvasAgg, "required_interactive_framework", "tk")
    monkeypatch.setattr(pyplot, "show", show)
    ramps({"a": "x", "b": "y"}).save(tmp_path / "d.yaml")
    ran = command("run", tmp_path / "d.yaml", "--out", tmp_path, "--no-jit", "--show")
    assert (ran.status, ran.err, opened) == (0, "", [True, 1, 2])


def test_a_mat_file_has_metrics_and_units(result, tmp_path):
    result.save(tmp_path, format="mat", plots="none")
    saved = loadmat(tmp_path / "signals.mat", simplify_cells=True)
    assert saved["metrics"]["score"]["rmse"] == result.metrics["score.rmse"]
    assert ["scope.voltage", "scope.voltage", "V"] in [list(row) for row in saved["names"][:2]]
    assert saved["format_version"] == 1


def test_every_signal_gets_its_own_name_that_matlab_accepts(tmp_path):
    ports = ["a b", "a-b", "a.b", "1st", "_x", "end", "电", "池", "y" * 80]
    result = ramps({"time": ports, "my scope": "x"}, slope=[1, 2]).run(jit=False)
    result.save(tmp_path, format="mat", plots="none")
    saved = loadmat(tmp_path / "signals.mat", simplify_cells=True)
    names = {theirs: ours for theirs, ours, _ in saved["names"]}
    assert (list(names.values()), list(saved["time"])) == (list(result), [0, 1, 2, 3])
    for theirs, ours in names.items():
        assert re.fullmatch(r"[a-z]\w{0,62}\.(?!end$)[a-z]\w{0,62}", theirs, re.ASCII)
        scope, port = theirs.split(".")
        np.testing.assert_array_equal(saved[scope][port], result[ours])


def test_a_data_frame_is_indexed_by_time_with_a_column_for_each_element():
    frame = ramps({"s": "x"}, slope=[1, 2]).run(jit=False).to_pandas()
    assert frame.index.name == "time"
    assert frame.loc[3.0].to_dict() == {"s.x[0]": 3, "s.x[1]": 6}


def test_a_notebook_shows_a_results_table_and_plots():
    diagram = estimation({"type": "coulomb"}, duration=5.0, title="<script>&")
    html = diagram.run(jit=False)._repr_html_()
    assert "&lt;script&gt;&amp;" in html
    assert "<td>score.rmse</td><td>0</td><td>% SOC</td>" in html
    (picture,) = re.findall(r'base64,([^"]*)', html)
    assert Image.open(io.BytesIO(base64.b64decode(picture))).format == "PNG"
    assert not pyplot.get_fignums()


def test_a_title_stays_text_in_the_terminal(tmp_path):
    ramps({"s": "x"}).override({"title": "[red]a[/red] \x1b[2J 电池"}).save(tmp_path / "d.yaml")
    ran = command("run", tmp_path / "d.yaml", "--out", tmp_path, "--no-jit", "--plots", "none")
    assert ran.out.splitlines()[0] == r"[red]a[/red] \x1b[2J 电池"


@pytest.fixture
def accented(tmp_path):
    blocks = {"i": {"type": "constant"}, "c": {"type": "battery", "cell": "peng2023"}}
    wires = ["i -> c.current", "c.temperature -> s.温度", "c.voltage -> s.🔋"]
    result = build(blocks | {"s": {"type": "scope"}}, wires).run(jit=False)
    return result.save(tmp_path, format="mat", plots="none")[0]


def test_a_mat_file_holds_any_letter_in_units_that_octave_counts_rightly(accented):
    names = loadmat(accented, simplify_cells=True)["names"]
    assert [list(row[1:]) for row in names[:2]] == [["s.温度", "°C"], ["s.🔋", "V"]]
    assert "°C".encode("utf-16-le") in accented.read_bytes()
