"""Reports as a user meets them, in headless Chromium."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from cellwire.diagrams.report import Line, Panel, Report
from support import build, estimation

AWKWARD = [
    "</script><script>document.title='run'</script>",
    "<img src=x onerror=\"document.title='run'\">",
    "<b>a</b> &amp; <!--",
    "$x$ a\\b %{y} {{ 1 }}",
    "_电池",
]


@pytest.fixture
def visit(browser):
    """Opens a page, which must log no error and ask for nothing but itself."""
    page, faults = browser.new_page(viewport={"width": 1200, "height": 900}), []
    page.set_default_timeout(90_000)
    page.on("pageerror", faults.append)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))

    def visit(path: Path):
        page.on("request", lambda asked: asked.url != path.as_uri() and faults.append(asked.url))
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-ready]")
        return page

    yield visit
    page.close()
    assert faults == []


def point(plot, share, down=0.5):
    """A place in a plot's axes, this far across and down."""
    plot.scroll_into_view_if_needed()
    box = plot.locator(".u-over").bounding_box()
    return box["x"] + share * box["width"], box["y"] + down * box["height"]


def drag(page, plot, start, end):
    page.mouse.move(*point(plot, start))
    page.mouse.down()
    page.mouse.move(*point(plot, end), steps=3)
    page.mouse.up()


def reading(plot):
    return plot.locator(".plot-readout div").all_text_contents()


def axis(plot, name):
    return [float(end) for end in plot.get_by_role("img").get_attribute(f"data-{name}").split()]


def coloured_pixels(plot):
    """Those of its lines and marks, as its axes are grey."""
    return plot.locator("canvas").evaluate(
        """(canvas) => {
            const { width, height } = canvas;
            const { data } = canvas.getContext('2d').getImageData(0, 0, width, height);
            const strong = (i) => data[i + 3] > 100 && Math.abs(data[i] - data[i + 2]) > 80;
            return data.filter((_, i) => i % 4 == 0 && strong(i)).length;
        }"""
    )


def await_all_time_axes(page, start, end):
    page.wait_for_function(
        """([start, end]) => [...document.querySelectorAll('.plot-area')].every((plot) => {
            const [low, high] = plot.dataset.x.split(' ');
            return Math.abs(low - start) < 0.5 && Math.abs(high - end) < 0.5;
        })""",
        arg=[start, end],
        polling=50,
        timeout=20_000,
    )


def test_a_scope_zooms_pans_and_reads_out_on_linked_time_axes(visit, tmp_path):
    estimation({"type": "ekf"}, duration=100.0).run(jit=False).save(tmp_path, plots="none")
    page = visit(tmp_path / "report.html")
    assert page.locator(".plot").count() == 5
    scope = page.locator(".plot", has=page.get_by_role("img", name="Current (A)"))
    await_all_time_axes(page, 0, 100)

    drag(page, scope, 0.2, 0.6)
    await_all_time_axes(page, 20, 60)

    page.keyboard.down("Shift")
    drag(page, scope, 0.5, 0.25)
    page.keyboard.up("Shift")
    await_all_time_axes(page, 30, 70)

    page.mouse.move(*point(scope, 0.25), steps=2)
    assert reading(scope)[0] == "at 40"
    assert reading(scope)[1].startswith("current  1.3")

    page.mouse.dblclick(*point(scope, 0.5))
    await_all_time_axes(page, 0, 100)

    assert coloured_pixels(scope) > 500
    page.get_by_role("button", name="current").click()
    assert coloured_pixels(scope) == 0


def test_a_plot_zooms_on_a_box_shows_all_and_is_saved(visit, tmp_path):
    days, report = np.arange(11.0), Report("")
    line = Line("a", 86400 * days, days, band=(days - 1, days + 2))
    mode = Line("mode", 86400 * days, days > 5, style="steps")
    panels = Panel("y", [line], limits=(0, 4)), Panel("mode", [mode], levels=["asleep", "awake"])
    report.time_plot(*panels, title="week")
    report.save(tmp_path / "a.html")
    page = visit(tmp_path / "a.html")
    plot, states = page.locator(".plot").all()
    assert point(plot, 0)[0] == point(states, 0)[0]
    page.mouse.move(*point(plot, 0.71), steps=2)
    assert (reading(plot), reading(states)[1]) == (["at 7", "a  7  (6 to 9)"], "mode  awake")

    page.mouse.move(*point(plot, 0.1, 0.25))
    page.mouse.down()
    page.mouse.move(*point(plot, 0.3, 0.75), steps=2)
    page.mouse.up()
    assert axis(plot, "x") + axis(plot, "y") == pytest.approx([1, 3, 1, 3], abs=0.05)

    plot.get_by_role("button", name="Show all").click()
    assert axis(plot, "y") == pytest.approx([-1, 12], abs=1)
    with page.expect_download() as download:
        plot.get_by_role("button", name="Save PNG").click()
    assert download.value.suggested_filename == "week.png"
    picture = np.asarray(Image.open(download.value.path()), int)
    assert np.sum(picture[..., 2] - picture[..., 0] > 80) > 1000  # the blue line


def test_lone_samples_twin_points_and_huge_values_are_all_drawn(visit, tmp_path):
    report = Report("")
    report.time_plot(Panel("y", [Line("a", range(5), [np.nan, 1, np.nan, 2, np.nan])]))
    report.xy_plot(Panel("y", [Line("a", [2, 1, 1], [5, 0, 10], style="points")]), "x")
    report.xy_plot(Panel("y", [Line("a", [0, 1, 2], [1, -1e200, 1e250])]), "x")
    report.xy_plot(Panel("y", [Line("a", [], [])], limits=(np.nan, 1)), "x")
    report.save(tmp_path / "a.html")
    page = visit(tmp_path / "a.html")
    lone, points, huge, empty = page.locator(".plot").all()
    assert [coloured_pixels(p) > 0 for p in (lone, points, huge, empty)] == [True] * 3 + [False]
    for down, read in ((0.1, "10 at 1"), (0.9, "0 at 1")):
        page.mouse.move(*point(points, 0.1, down))
        assert reading(points) == ["a", read]


def test_names_and_titles_stay_text_in_a_runs_report(visit, tmp_path):
    blocks = {"one": {"type": "ramp", "slope": 1}, "s": {"type": "scope", "title": AWKWARD[1]}}
    ports = [name for name in AWKWARD if "." not in name] + ["<script>", "'\""]
    diagram = build(blocks, [f"one -> s.{port}" for port in ports], title=AWKWARD[0])
    diagram.run(jit=False).save(tmp_path, plots="none")
    page = visit(tmp_path / "report.html")
    assert page.title() == AWKWARD[0]
    assert page.locator("figure h3").text_content() == AWKWARD[1]
    assert page.locator(".plot-legend button").all_text_contents() == ports
    assert page.locator("main script, main img, main b").count() == 0
    page.mouse.move(*point(page.locator(".plot"), 0.5), steps=2)
    assert reading(page.locator(".plot"))[1:] == [f"{port}  5" for port in ports]


def test_every_part_of_a_page_draws_and_keeps_its_text(visit, tmp_path):
    groups = {name: [1.0, 2.0, 4.0 + i, float("nan")] for i, name in enumerate(AWKWARD)}
    report = Report("parts")
    report.box_plot(groups | {"none": []}, AWKWARD[2], log=True)
    report.histogram(groups | {"none": []}, "x")
    report.xy_plot(Panel("y", [Line("a", [1, 10], [1, 2], style="points")], log=True), "x")
    report.ranking("RMSE", dict.fromkeys(AWKWARD, 1.0), intervals={AWKWARD[0]: (0.5, 2.0)})
    report.table(["name", "value"], zip(AWKWARD, [10, 9, float("nan"), 1e-3, -1], strict=True))
    report.save(tmp_path / "a.html")
    page = visit(tmp_path / "a.html")
    boxes, histogram, _ = page.locator(".plot").all()
    for row, name in enumerate(AWKWARD):
        page.mouse.move(*point(boxes, 0.5, (row + 0.5) / 6))
        assert reading(boxes)[::3] == [name, "median  2"]
    page.mouse.move(*point(histogram, 0.1))
    assert reading(histogram) == ["1 to 1.875", *(f"{name}  1" for name in AWKWARD), "none  0"]
    assert page.locator("main script, main img").count() == 0
    assert page.locator(".ranking td:first-child").all_text_contents() == AWKWARD
    page.get_by_text("value", exact=True).click()
    values = page.locator(".sortable td.number").all_text_contents()
    assert values == ["-1", "0.001", "9", "10", "none"]
