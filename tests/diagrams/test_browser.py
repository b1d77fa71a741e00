"""Reports as a user meets them, in headless Chromium."""

from pathlib import Path

import pytest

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


def point(plot, share):
    """A place in a plot's axes, this far across and half-way up."""
    plot.scroll_into_view_if_needed()
    box = plot.locator(".nsewdrag").bounding_box()
    return box["x"] + share * box["width"], box["y"] + box["height"] / 2


def drag(page, plot, start, end):
    page.mouse.move(*point(plot, start))
    page.mouse.down()
    page.mouse.move(*point(plot, end), steps=3)
    page.mouse.up()


def await_all_time_axes(page, start, end):
    page.wait_for_function(
        """([start, end]) => [...document.querySelectorAll('.plot')].every((plot) => {
            const [low, high] = plot._fullLayout.xaxis.range;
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
    scope = page.locator(".plot", has_text="Current (A)")
    await_all_time_axes(page, 0, 100)

    drag(page, scope, 0.2, 0.6)
    await_all_time_axes(page, 20, 60)

    page.keyboard.down("Shift")
    drag(page, scope, 0.5, 0.25)
    page.keyboard.up("Shift")
    await_all_time_axes(page, 30, 70)

    page.mouse.move(*point(scope, 0.25), steps=2)
    assert "1.3" in scope.locator(".hoverlayer .legendtext").text_content()

    page.mouse.dblclick(*point(scope, 0.5))
    await_all_time_axes(page, 0, 100)

    page.get_by_role("button", name="current").click()
    scope.locator(".scatterlayer .trace").wait_for(state="detached")


def test_names_and_titles_stay_text_in_a_runs_report(visit, tmp_path):
    blocks = {"one": {"type": "ramp", "slope": 1}, "s": {"type": "scope", "title": AWKWARD[1]}}
    ports = [name for name in AWKWARD if "." not in name] + ["<script>", "'\""]
    diagram = build(blocks, [f"one -> s.{port}" for port in ports], title=AWKWARD[0])
    diagram.run(jit=False).save(tmp_path, plots="none")
    page = visit(tmp_path / "report.html")
    assert page.title() == AWKWARD[0]
    assert page.locator("figure h3").text_content() == AWKWARD[1]
    assert page.locator("div.legend button").all_text_contents() == ports
    assert page.locator("main script, main img, main b").count() == 0
    page.mouse.move(*point(page.locator(".plot"), 0.5), steps=2)
    page.wait_for_selector(".hoverlayer .legendtext")
    read_out = page.locator(".hoverlayer .legendtext").all_text_contents()
    assert sorted(read_out) == sorted(f"{port} : 5" for port in ports)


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
    assert page.locator("#plot-0 .ytick").all_text_contents() == [*AWKWARD, "none"]
    assert page.locator("#plot-0 .xtitle").text_content() == AWKWARD[2]
    assert page.locator("#plot-0 path.box").count() == len(AWKWARD)
    assert page.locator(".ranking td:first-child").all_text_contents() == AWKWARD
    page.get_by_text("value", exact=True).click()
    values = page.locator(".sortable td.number").all_text_contents()
    assert values == ["-1", "0.001", "9", "10", "none"]
