"""How numbers and users' text are shown."""

import math
import re
import unicodedata
from numbers import Integral, Real

INK = "#1f2933"

# Control codes, halves of surrogate pairs and the non-characters that XML refuses.
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def number(value: object, digits: int = 4) -> str:
    """A number to `digits` significant digits, but never cut before its point. Text is kept."""
    if value is None or isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Integral) or not isinstance(value, Real):
        return str(value)
    if math.isnan(value):
        return "none"
    whole = 10**digits - 1 <= abs(float(value)) < 1e9
    return f"{value:.0f}" if whole else f"{float(value) + 0.0:.{digits}g}"


def visible(text: str) -> str:
    """`text` with each character that cannot be shown written as its escape."""
    return _UNPRINTABLE.sub(lambda found: repr(found[0])[1:-1], text)


def shortened(text: str, most: int) -> str:
    """One line of at most `most` characters. The middle goes, as names differ at their ends."""
    text = " ".join(visible(text).split())
    tail = (most - 1) // 2
    return text if len(text) <= most else f"{text[: most - 1 - tail]}…{text[-tail:]}"


def text_width(text: str, size: float) -> float:
    """The room that a line needs, at most, in a common sans-serif font of this size."""
    return size * sum(map(_letter_width, text))


def _letter_width(letter: str) -> float:
    if letter in "mwMW@%…" or unicodedata.east_asian_width(letter) in "WF":
        return 1.0
    if letter in "fijlrtI .,:;'()[]-·/\\":
        return 0.37
    return 0.74 if letter.isupper() else 0.63
