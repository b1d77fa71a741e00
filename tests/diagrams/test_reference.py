from pathlib import Path
from xml.etree import ElementTree

import cellwire
from cellwire.diagrams.reference.pages import markdown

ROOT = Path(__file__).parents[2]


def test_the_block_reference_is_current():
    current = (ROOT / "docs/blocks.md").read_text(encoding="utf-8") == markdown()
    assert current, (
        "docs/blocks.md is out of date. Run: python -m cellwire.diagrams.reference.pages"
    )


def test_the_manuals_picture_shows_the_starter_diagram():
    def words(svg):
        return sorted(" ".join(ElementTree.fromstring(svg).itertext()).split())

    drawn = cellwire.load(ROOT / "api/workflows/starters/diagram.yaml")._repr_svg_()
    assert words((ROOT / "docs/diagram.svg").read_text(encoding="utf-8")) == words(drawn)
