import random
from itertools import combinations
from xml.etree import ElementTree

import networkx as nx
import pytest
from PIL import Image

import cellwire
from cellwire.diagrams.drawing.layout import lay_out
from cellwire.diagrams.drawing.scene import make_scene
from cellwire.diagrams.loading.format import DIAGRAM_LIBRARY
from support import build, command, estimation

SVG = "{http://www.w3.org/2000/svg}"


def texts(path):
    return [element.text for element in ElementTree.parse(path).iter(f"{SVG}text")]


def laid_out(diagram, opened=False):
    scene = make_scene(diagram.definition.timed().assemble(), opened)
    return scene, *lay_out(scene, 10_000)


def tangle(rng, depth=2, ports=False):
    """Sums, delays and subsystems wired at random, loops and all."""
    inputs, outputs = (["p", "q"], ["r", "s"]) if ports else ([], [])
    diagram = cellwire.Diagram(1.0, 1.0, inputs=inputs, outputs=outputs)
    diagram.add("one", "constant", value=1)
    sources, targets = ["one"], []
    for name in (f"b{i}" for i in range(rng.randint(1, 6))):
        kind = rng.choice(["sum", "delay", "scope", *["subsystem"] * bool(depth)])
        diagram.add(name, tangle(rng, depth - 1, True) if kind == "subsystem" else kind)
        ins = {"sum": "ab", "delay": [""], "scope": "xyz", "subsystem": "pq"}[kind]
        outs = {"sum": [""], "delay": [""], "scope": "", "subsystem": "rs"}[kind]
        targets += [f"{name}.{port}".rstrip(".") for port in ins]
        sources += [f"{name}.{port}".rstrip(".") for port in outs]
    diagram.wire(*(f"{rng.choice(sources + inputs)} -> {target}" for target in targets))
    return diagram.wire(*(f"{rng.choice(sources)} -> {port}" for port in outputs))


def overlap(a, b):
    """Whether two rectangles (left, top, right, bottom), which may be lines, share any area."""
    return a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3]


def bounds(segment, margin=0.0):
    (x0, x1), (y0, y1) = (sorted(axis) for axis in zip(*segment, strict=True))
    return x0 - margin, y0 - margin, x1 + margin, y1 + margin


def assert_readable(diagram, opened):
    scene, placement, routes = laid_out(diagram, opened)
    boxes = [
        (routes.left[b], placement.top[b], routes.right[b], placement.top[b] + b.height)
        for b in scene.boxes
    ]
    assert not any(overlap(a, b) for a, b in combinations(boxes, 2))
    wires = [(net, s) for net in scene.nets for s in routes.lines[net] if s[0] != s[1]]
    assert all(a[0] == b[0] or a[1] == b[1] for _, (a, b) in wires)
    assert not any(overlap(bounds(segment), box) for _, segment in wires for box in boxes)
    for (one, a), (other, b) in combinations(wires, 2):
        if one is not other and (a[0][1] == a[1][1]) == (b[0][1] == b[1][1]):
            assert not overlap(bounds(a, 1.0), bounds(b, 1.0)), "two nets run along each other"
    for net in scene.nets:
        touching = nx.Graph(routes.lines[net])
        touching.add_edges_from(
            (point, segment[0])
            for segment in routes.lines[net]
            for point in list(touching)
            if overlap(bounds(segment, 0.1), bounds([point, point], 0.1))
        )
        start = routes.right[net.source[0]], placement.y(net.source, True)
        for pin in net.targets:
            assert nx.has_path(touching, start, (routes.left[pin[0]], placement.y(pin, False)))


@pytest.mark.parametrize("seed", range(15))
def test_no_wire_meets_a_block_or_another_net_and_each_reaches_its_ports(seed):
    assert_readable(tangle(random.Random(seed)), opened=seed % 3 > 0)


@pytest.mark.parametrize("name", [path.stem for path in sorted(DIAGRAM_LIBRARY.glob("*.yaml"))])
def test_shipped_diagrams_are_drawn_without_overlaps(name):
    assert_readable(cellwire.load(name), opened=True)


def test_signals_flow_left_to_right_and_a_loop_starts_at_its_first_block():
    blocks = {"error": {"type": "sum"}, "k": {"type": "gain", "gain": 1}, "z": {"type": "delay"}}
    blocks["set"] = {"type": "constant", "value": 1}
    scene, _, routes = laid_out(build(blocks, ["set -> error.a", "error -> k -> z -> error.b"]))
    assert [b.name for b in sorted(scene.boxes, key=routes.left.get)] == ["set", "error", "k", "z"]


def test_drawing_names_blocks_ports_sample_times_and_widths(tmp_path):
    diagram = estimation({"type": "ekf", "sample_time": 2}, soc0=[0.9, 0.8, 0.7], dt=0.5)
    diagram.draw(tmp_path / "a.svg")
    shown = set(texts(tmp_path / "a.svg"))
    assert {"filter", "ekf ×3 · 2 s", "soc_std", "truth", "3", "estimators"} <= shown
    assert "Sample time 0.5 s unless marked." in shown


def test_subsystems_are_drawn_closed_or_open(tmp_path):
    inner = cellwire.Diagram(inputs=["u"], outputs=["y"]).add("inside", "gain", gain=2)
    inner.wire("u -> inside -> y")
    outer = build({"one": {"type": "constant", "value": 1}, "scope": {"type": "scope"}}, [])
    outer.add("part", inner).wire("one -> part -> scope.y", "part.inside -> scope.reached")
    outer.save(file := tmp_path / "outer.yaml")
    for view in ("closed", "open"):
        out = tmp_path / f"{view}.svg"
        assert command("draw", file, "--out", out, "--subsystems", view).status == 0
        assert {"part", "u", "y"} <= set(texts(out))
        assert ("gain" in texts(out)) == (view == "open")
    inner.draw(tmp_path / "inner.svg")
    assert not any("Sample time" in text for text in texts(tmp_path / "inner.svg"))


def test_a_wire_from_an_optional_input_that_nothing_feeds_is_left_out(tmp_path):
    inner = cellwire.Diagram(inputs={"u": 1, "spare": "optional"}).add("total", "sum")
    inner.wire("u -> total.a", "u -> total.b", "spare -> total.c")
    cellwire.Diagram(1).add("part", inner).draw(tmp_path / "a.svg", subsystems="open")
    assert {"a", "b", "c", "spare"} & set(texts(tmp_path / "a.svg")) == {"a", "b", "spare"}


def test_an_algebraic_loop_can_be_drawn_though_it_cannot_run(tmp_path):
    build({"k": {"type": "gain", "gain": 1}}, ["k -> k"]).draw(tmp_path / "a.svg")
    assert "k" in texts(tmp_path / "a.svg")


def test_names_stay_text_in_a_drawing(tmp_path, capfd, recwarn):
    ports = ["<script>a</script>", "\"q\" & 'r'", "$x$", "$\\frac{$", "a\\N\\l", "_x", "电池"]
    blocks = {"电源": {"type": "constant", "value": 1}, "_scope": {"type": "scope"}}
    diagram = build(blocks, [f"电源 -> _scope.{port}" for port in ports])
    diagram.draw(tmp_path / "a.svg")
    diagram.draw(tmp_path / "a.png")
    assert {*ports, *blocks} <= set(texts(tmp_path / "a.svg"))
    size = ElementTree.parse(tmp_path / "a.svg").getroot().get("width")
    with Image.open(tmp_path / "a.png") as picture:
        assert picture.width == pytest.approx(2 * int(size), abs=2)
    assert capfd.readouterr().err == ""
    assert [str(each.message) for each in recwarn] == []


def test_a_huge_diagram_is_refused_and_left_out_of_pages(tmp_path):
    blocks = {f"g{i}": {"type": "delay"} for i in range(2001)}
    diagram = build(blocks, [" -> ".join([*blocks, "g0"])])
    assert diagram._repr_svg_() is None
    with pytest.raises(cellwire.InputError, match=r"4,000 .* subsystems"):
        diagram.draw(tmp_path / "a.svg")


def test_an_unknown_suffix_is_refused_and_nothing_is_written(tmp_path):
    refused = command("draw", "quickstart", "--out", tmp_path / "a.yaml")
    assert (refused.status, list(tmp_path.iterdir())) == (2, [])
    assert ".svg, .png or .pdf" in refused.err


def test_a_notebook_shows_the_drawing_once_the_diagram_is_complete():
    diagram = build({"k": {"type": "gain", "gain": 1}}, [])
    assert diagram._repr_svg_() is None
    diagram.add("one", "constant", value=1).wire("one -> k")
    assert ElementTree.fromstring(diagram._repr_svg_()).tag == f"{SVG}svg"


@pytest.mark.parametrize("seed", range(10))
def test_an_open_subsystem_encloses_its_own_blocks_and_no_others(seed):
    scene, placement, routes = laid_out(tangle(random.Random(seed)), opened=True)
    for name, (top, bottom) in placement.frames.items():
        own = [box for box in scene.boxes if f"{box.frame}.".startswith(f"{name}.")]
        frame = min(map(routes.left.get, own)), top, max(map(routes.right.get, own)), bottom
        for box in scene.boxes:
            y = placement.top[box]
            assert overlap(frame, (routes.left[box], y, routes.right[box], y + box.height)) == (
                box in own
            )
            assert box not in own or top < y < bottom - box.height


def test_separate_chains_are_drawn_straight_however_they_were_written():
    chains = [[f"b{row}_{column}" for column in range(10)] for row in range(25)]
    names = [name for chain in chains for name in chain[1:]]
    random.Random(0).shuffle(names)
    blocks = {chain[0]: {"type": "ramp"} for chain in chains}
    blocks |= {name: {"type": "delay"} for name in names}
    _, _, routes = laid_out(build(blocks, [" -> ".join(chain) for chain in chains]))
    assert all(a[1] == b[1] for lines in routes.lines.values() for a, b in lines)
