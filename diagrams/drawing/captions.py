"""What matters in a block, in a few characters, for drawings and for the canvas."""

import re
import textwrap
from contextlib import suppress
from pathlib import PurePath

from cellwire.diagrams.drawing.text import number, shortened
from cellwire.solver.contract.block import Block, Recorder
from cellwire.solver.planning.wiring import Wired

_FIELD = re.compile(r"\{(\w+)(\??)\}")
_MAX_LENGTH, _MAX_ELEMENTS = 120, 4
_NARROW, _SETTING_WIDTH = 14, 28
_OPERATORS = {"<=": "≤", ">=": "≥", "!=": "≠", "==": "="}


def detail_text(wired: Wired, dt: float) -> str:
    """Its type, its copies, and any timing of its own: such as "ekf ×12 · 1 s"."""
    block = wired.node.block
    details = [shortened(block.type_name or type(block).__name__, 32)]
    details[0] += f" ×{wired.copies}" if wired.copies > 1 else ""
    period = (block.sample_time or dt) * (block.stride() if isinstance(block, Recorder) else 1)
    if period != dt or block.sample_offset:
        offset = f" from {block.sample_offset:g} s" if block.sample_offset else ""
        details.append(f"{period:g} s{offset}")
    return " · ".join(details)


def setting_lines(wired: Wired) -> list[str]:
    """Its `drawn_as`, filled in: such as "a − b", "× 0.5" or a formula. It may be empty."""
    with suppress(Exception):  # a fault in a user's caption must not cost the drawing
        parts = wired.node.block.drawn_for(wired.widths)
        parts = [parts] if isinstance(parts, str) else parts
        filled = (_filled(part, wired.node.elements) for part in parts)
        return _wrapped(shortened(", ".join(filter(None, filled)), _MAX_LENGTH))
    return []


def _wrapped(text: str) -> list[str]:
    """Short parts get a line each, which keeps a box narrow."""
    parts = text.split(", ")
    if len(text) > _NARROW and len(parts) <= 3 and not set(text) & set("(["):
        return [line for part in parts for line in textwrap.wrap(part, _SETTING_WIDTH)]
    return textwrap.wrap(text, _SETTING_WIDTH, break_on_hyphens=False)


def _filled(part: str, elements: tuple[Block, ...]) -> str:
    texts = {}
    for name, optional in _FIELD.findall(part):
        values = [getattr(element, name) for element in elements]
        unset = type(elements[0]).model_fields[name].default if optional else None
        if all(value is None or value == unset for value in values):
            return ""
        alike = all(value == values[0] for value in values)
        texts[name] = _text(values[0] if alike else values)
    return _FIELD.sub(lambda found: texts[found[1]], part)


def _text(value: object) -> str:
    if isinstance(value, list | tuple):
        more = ["…"] * (len(value) > _MAX_ELEMENTS)
        return f"[{', '.join([*map(_text, value[:_MAX_ELEMENTS]), *more])}]"
    if isinstance(value, str):
        return _OPERATORS.get(value, value)
    return value.name if isinstance(value, PurePath) else number(value, 6)
