"""The editor in a browser, used by mouse and keyboard."""

import re
from pathlib import Path

import pytest
import yaml
from playwright.sync_api import expect

from cellwire.cli import main

README = Path(__file__).parents[2] / "README.md"
MARKUP = "<img src=x onerror=alert(1)></script>"
SMALL = """\
dt: 1
duration: 10
blocks:
  time: {type: clock}
  gain: {type: gain, gain: 2}
  last: {type: statistics}
wires:
  - time -> gain -> last
"""
PATIENCE = 40_000


class User:
    def __init__(self, page, path):
        self.page, self.path, self.keys = page, path, page.keyboard
        self.canvas = page.get_by_role("application")

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def block(self, name):
        return self.canvas.get_by_role("button", name=re.compile(f"^{name}, "))

    def metric(self, name):
        return self.page.locator(f"[data-metric='{name}']")

    def wait(self):
        expect(self.page.get_by_role("status", name="File")).to_have_text(re.compile("Saved|New"))

    def wait_for_run(self):
        self.wait()
        expect(self.page.get_by_role("region", name="Results")).to_have_attribute(
            "aria-busy", "false"
        )

    def fill(self, name, value):
        self.page.get_by_role("tabpanel").get_by_label(name, exact=True).fill(str(value))
        self.keys.press("Enter")
        self.wait()

    def insert(self, type, x, y):
        self.canvas.click(position={"x": x, "y": y})
        self.keys.type(type)
        self.keys.press("Enter")
        expect(self.block(f"{type}\\d*")).to_have_attribute("aria-pressed", "true")

    def rename(self, name):
        self.keys.press("F2")
        expect(self.page.get_by_label("Name", exact=True)).to_be_focused()
        self.keys.type(name)
        self.keys.press("Enter")
        expect(self.block(name)).to_have_attribute("aria-pressed", "true")

    def carry(self, source, target):
        self.button(f"{source} output").hover()
        self.page.mouse.down()
        self.button(f"{target} input").hover(force=True)

    def wire(self, source, target):
        self.carry(source, target)
        self.page.mouse.up()
        self.wait()

    def click_wire(self, name):
        middle = """wire => { const path = wire.querySelector("path");
            const at = path.getPointAtLength(path.getTotalLength() / 2);
            const { x, y } = new DOMPoint(at.x, at.y).matrixTransform(path.getScreenCTM());
            return [x, y]; }"""
        self.page.mouse.click(*self.button(f"Wire {name}").evaluate(middle))

    @property
    def file(self):
        self.wait()
        return yaml.safe_load(self.path.read_text("utf-8"))


@pytest.fixture(scope="module")
def served(serve, tmp_path_factory):
    path = tmp_path_factory.mktemp("editor") / "drive.yaml"
    return path, serve(path)


@pytest.fixture
def visit(browser, served):
    """Opens the editor on a text. The page must log no error and ask no other server."""
    page, faults = browser.new_page(viewport={"width": 1440, "height": 900}), []
    path, address = served
    page.set_default_timeout(PATIENCE)
    expect.set_options(timeout=PATIENCE)
    page.on("pageerror", faults.append)
    page.on("dialog", lambda dialog: faults.append(dialog.message) or dialog.dismiss())
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    own = address.partition("?")[0]
    page.on("request", lambda asked: asked.url.startswith(own) or faults.append(asked.url))

    def visit(text):
        path.write_text(text, "utf-8")
        page.goto(address)
        (user := User(page, path)).wait()
        return user

    yield visit
    page.close()
    assert faults == []


def test_the_readmes_diagram_is_built_from_nothing_and_runs_to_the_metrics_shown(
    visit, tmp_path, capsys
):
    wanted = yaml.safe_load(
        re.search(r"# drive.yaml\n(.*?)```", README.read_text("utf-8"), re.S)[1]
    )
    user = visit("")
    page = user.page
    user.fill("duration", wanted["duration"])
    places = [(40, 200), (190, 180), (380, 200), (380, 70), (540, 100), (760, 100), (760, 340)]
    for (name, block), (x, y) in zip(wanted["blocks"].items(), places, strict=True):
        if name == "score":
            page.get_by_role("searchbox").fill("score")
            user.button("Add score").drag_to(user.canvas, target_position={"x": x, "y": y})
            expect(user.block("score")).to_have_attribute("aria-pressed", "true")
        else:
            user.insert(block["type"], x, y)
        user.rename(name)
        for key in block.keys() - {"type"}:
            user.fill(key, block[key])
    expect(page.get_by_role("list", name="Problems").get_by_role("listitem")).to_have_count(7)

    user.carry("cell.voltage", "filter.current")
    expect(page.get_by_role("alert")).to_have_text("It takes A, and this signal has V.")
    page.mouse.up()
    assert "wires" not in user.file
    page.get_by_label("Live").uncheck()  # or each wire to the scope would be compiled
    for source, target in [
        ("load.out", "cell.current"),
        ("load.out", "amps.signal"),
        ("amps.out", "filter.current"),
        ("cell.voltage", "volts.signal"),
        ("volts.out", "filter.voltage"),
        ("cell.soc", "score.truth"),
        ("cell.soc", "scope.+"),
        ("filter.soc", "scope.+"),
    ]:
        user.wire(source, target)
    for port in ("filter.soc output", "score.estimate input"):
        user.button(port).press("Enter")
    user.block("scope").click()
    for old, new in (("soc", "truth"), ("filter", "estimate")):
        user.fill(f"Name of {old}", new)

    def links(diagram):
        chains = [chain.split(" -> ") for chain in diagram["wires"]]
        return {(ends[i], ends[i + 1]) for ends in chains for i in range(len(ends) - 1)}

    built = user.file
    assert links(built) == links(wanted)
    assert all(built[key] == wanted[key] for key in ("version", "dt", "duration", "blocks"))

    user.block("filter").click()
    page.get_by_label("Estimator").select_option("ukf")
    user.wait()
    page.get_by_label("Live").check()
    before = user.metric("score.rmse").text_content()
    user.block("amps").click()
    page.get_by_role("slider", name="bias slider").hover()
    page.mouse.down()
    page.mouse.move(1400, 0, steps=4)
    expect(user.metric("score.rmse")).not_to_have_text(before)
    assert user.file["blocks"]["amps"]["bias"] == 0.05  # the scopes follow before it is released
    page.mouse.up()
    user.keys.press("Control+s")
    expect(page.get_by_role("alert")).to_have_text("Saved drive.yaml")
    user.wait_for_run()
    assert user.file["blocks"]["amps"]["bias"] > 0.05
    assert user.file["blocks"]["filter"]["type"] == "ukf"
    expect(page.get_by_title("In the run before").first).to_have_text(before)

    shown = {
        each.get_attribute("data-metric"): each.text_content()
        for each in page.locator("[data-metric]").all()
    }
    with pytest.raises(SystemExit, match="0"):
        main(["run", str(user.path), "--out", str(tmp_path), "--plots", "none"])
    printed = dict(re.findall(r"^(score\.\w+) +(\S+)", capsys.readouterr().out, re.M))
    assert len(printed) == 5
    assert {k: float(v) for k, v in shown.items()} == {k: float(v) for k, v in printed.items()}


def test_blocks_are_moved_copied_grouped_deleted_and_it_is_all_undone(visit):
    user = visit(SMALL)
    user.page.get_by_label("Live").uncheck()
    user.block("gain").click()
    user.keys.press("ArrowDown")
    x, y = user.file["layout"]["gain"]
    user.block("gain").drag_to(user.canvas, target_position={"x": 400, "y": 60})
    assert user.file["layout"]["gain"][1] < y
    assert user.file["layout"]["time"][0] < x
    for keys in ("Control+c", "Control+v"):
        user.keys.press(keys)
    expect(user.block("gain2")).to_have_attribute("aria-pressed", "true")
    user.keys.press("Delete")
    assert list(user.file["blocks"]) == ["time", "gain", "last"]
    user.block("time").click()
    user.block("gain").click(modifiers=["Shift"])
    user.keys.press("Control+g")
    user.block("subsystem").dblclick()
    expect(user.page.get_by_role("navigation")).to_contain_text("subsystem")
    expect(user.block("gain")).to_be_visible()
    for _ in range(5):
        user.keys.press("Control+z")
    expect(user.button("Undo")).to_be_disabled()
    assert user.path.read_text() == SMALL
    user.keys.press("Control+y")
    assert "layout" in user.file


def test_the_text_the_canvas_and_the_disk_follow_each_other(visit):
    user = visit(SMALL)
    page, final = user.page, user.metric("last.final")
    expect(final).to_have_text("20")
    user.click_wire("gain to last")
    expect(page.get_by_role("figure", name="gain")).to_be_visible()
    page.get_by_role("tab", name="YAML").click()
    page.locator(".cm-line", has_text="gain: 2").click()
    expect(user.block("gain")).to_have_attribute("aria-pressed", "true")
    for key in ("End", "Backspace"):
        user.keys.press(key)
    expect(page.get_by_role("list", name="Problems")).to_contain_text("not valid YAML")
    user.keys.type("5}")
    expect(final).to_have_text("250")
    title = f"title: '{MARKUP}'\n" + SMALL.replace("gain: 2", f"gain: '{MARKUP}'")
    user.path.write_text(title)
    expect(page.get_by_role("list", name="Problems")).to_contain_text(MARKUP)
    expect(page.get_by_role("textbox", name="YAML text")).to_contain_text(MARKUP)
    assert page.locator("img").count() == 0


def test_typing_never_overwrites_a_change_made_outside(visit):
    user = visit(SMALL)
    user.page.get_by_role("tab", name="YAML").click()
    user.page.get_by_role("textbox", name="YAML text").click()
    held = []
    user.page.route("**/api/retype*", lambda route: held.append(route))
    user.keys.type("# mine")
    while not held:
        user.page.wait_for_timeout(50)
    user.path.write_text(theirs := SMALL + "# theirs\n")
    held[0].continue_()
    user.button("Show the file").click()
    expect(user.page.get_by_role("textbox", name="YAML text")).to_contain_text("# theirs")
    assert user.path.read_text() == theirs


def test_a_state_machine_opens_as_its_chart(visit):
    ways = "[{from: idle, to: busy, when: key > 0}]"
    machine = f"{{type: state_machine, states: {{idle: {{}}, busy: {{}}}}, transitions: {ways}}}"
    user = visit(f"dt: 1\nduration: 1\nblocks:\n  modes: {machine}\n")
    user.block("modes").dblclick()
    expect(user.page.get_by_role("img", name="The chart of modes")).to_contain_text("1: key > 0")
    user.keys.press("Escape")
    expect(user.block("modes")).to_be_visible()


def test_the_context_menu_acts_on_what_is_under_it_by_mouse_or_keyboard(visit):
    user = visit(SMALL)
    user.page.get_by_label("Live").uncheck()
    items = user.page.get_by_role("menuitem")
    user.block("gain").click(button="right")
    expect(items.first).to_contain_text("Rename")  # a gain has nothing to open
    items.filter(has_text="Cut").click()
    assert list(user.file["blocks"]) == ["time", "last"]
    user.canvas.click(button="right", position={"x": 300, "y": 20})
    items.filter(has_text="Paste").click()
    assert user.file["blocks"]["gain"] == {"type": "gain", "gain": 2}
    user.block("last").click()
    for key in ("Shift+F10", "ArrowUp", "Enter"):
        user.keys.press(key)
    assert list(user.file["blocks"]) == ["time", "gain"]
    expect(items).to_have_count(0)


def test_a_block_shows_its_setting_and_a_plot_is_enlarged_until_escape(visit):
    user = visit(SMALL)
    expect(user.block("gain")).to_contain_text("× 2")
    user.click_wire("gain to last")
    plot = user.page.get_by_role("figure", name="gain")
    usual = plot.bounding_box()["height"]
    user.button("Enlarge gain").click()
    assert plot.bounding_box()["height"] > 1.5 * usual
    user.keys.press("Escape")
    expect(user.button("Enlarge gain")).to_have_attribute("aria-pressed", "false")
