"""What a drawn block shows."""

import re
from xml.etree import ElementTree

import pytest

import cellwire
from cellwire.blocks.catalogue import block_types
from support import build


class Captioned(cellwire.Block, type="test_captioned"):
    level: float = cellwire.param(2.0, "")
    inputs = {"a": cellwire.Input(None, "")}
    drawn_as = "<at> {level}"


class Miscaptioned(Captioned, type="test_miscaptioned"):
    drawn_as = ("{no_such_parameter}",)


@pytest.mark.parametrize(
    ("block", "ports", "shown"),
    [
        ({"type": "sum", "signs": "+-"}, "ab", "a − b"),
        ({"type": "sum", "signs": "-+"}, "ab", "− a + b"),
        ({"type": "sum"}, "abc", "a + b + c"),
        ({"type": "product", "operators": "*/"}, "ab", "a / b"),
        ({"type": "product", "operators": "/*"}, "ab", "1 / a × b"),
        ({"type": "gain", "gain": -0.25}, ["signal"], "× -0.25"),
        ({"type": "gain", "gain": [1, 2]}, ["signal"], "× [1, 2]"),
        ({"type": "compare", "operator": "<="}, "a", "a ≤ 0"),
        ({"type": "compare", "threshold": 4.2}, "ab", "a > b + 4.2"),
        ({"type": "saturation", "max": 3}, ["signal"], "≤ 3"),
        ({"type": "sensor", "bias": 0.1}, ["signal"], "bias 0.1"),
        (
            {"type": "expression", "expression": "a if a < b else 0"},
            "ab",
            "a if a < b else 0",
        ),
        ({"type": "test_captioned"}, "a", "<at> 2"),
        ({"type": "test_miscaptioned"}, "a", "test_miscaptioned"),
    ],
)
def test_a_block_shows_what_matters_in_it(block, ports, shown):
    diagram = build({"t": {"type": "clock"}, "x": block}, [f"t -> x.{port}" for port in ports])
    drawing = ElementTree.fromstring(diagram._repr_svg_())
    assert shown in [text.text for text in drawing.findall("{*}text")]


def test_every_shipped_caption_names_parameters_of_its_block():
    for block in block_types().values():
        if block.__module__.startswith("cellwire."):
            named = re.findall(r"\{(\w+)", " ".join(block.drawn_as))
            assert set(named) <= set(block.model_fields), block
