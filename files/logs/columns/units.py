"""The spellings of each quantity's units, and their sizes in Cellwire's own."""

import re
import unicodedata

from cellwire.solver.contract.values import Array

_PREFIXES = {"": 1.0, "k": 1e3, "kilo": 1e3, "m": 1e-3, "milli": 1e-3, "u": 1e-6, "micro": 1e-6}


def _spelt(**sizes: tuple[float, str]) -> dict[str, float]:
    return {word: size for name, (size, more) in sizes.items() for word in (name, *more.split())}


def _prefixed(spellings: str) -> dict[str, float]:
    return {prefix + word: size for prefix, size in _PREFIXES.items() for word in spellings.split()}


SECONDS = _spelt(
    s=(1.0, "sec secs second seconds sek 秒 с ssxxx"),
    ms=(1e-3, "msec millis millisecond milliseconds 毫秒"),
    us=(1e-6, "usec micros microsecond microseconds"),
    ns=(1e-9, "nanosecond nanoseconds"),
    min=(60.0, "m mins minute minutes 分 分钟 分鐘"),
    h=(3600.0, "hr hrs hour hours std 小时 小時"),
    d=(86400.0, "day days"),
)
SCALED = {"0.1a": "deciamp", "0.01a": "centiamp", "0.1v": "decivolt", "0.01v": "centivolt"}
"""The units in which buses carry whole numbers, each with a word that stands for it."""


def _scaled(symbol: str) -> dict[str, float]:
    texts = [text for text in SCALED if text[-1] == symbol]
    return {name: float(text[:-1]) for text in texts for name in (text, SCALED[text])}


AMPERES = _prefixed("a amp amps ampere amperes") | _scaled("a") | {"na": 1e-9, "а": 1.0, "ма": 1e-3}
VOLTS = _prefixed("v volt volts vdc") | _scaled("v") | {"в": 1.0, "мв": 1e-3}
WATTS = _prefixed("w watt watts")
AMPERE_HOURS = _prefixed("ah ahr ahrs amphr amphrs amphour amphours amperehour amperehours")
AMPERE_HOURS |= _spelt(coulomb=(1 / 3600, "coulombs as c"))
DEGREES = {
    prefix + word: size
    for word, size in _spelt(c=(1.0, "celsius"), k=(1.0, "kelvin"), f=(5 / 9, "fahrenheit")).items()
    for prefix in ("", "deg", "degree", "degrees", "o", "grad")
} | {"deg": 1.0}


def spell_scale(heading: str) -> str:
    """`Current (0.1 A)` or `I_100mA` with the word for its unit."""

    def word(found: re.Match[str]) -> str:
        size = float(found[1].replace(",", ".")) * (1e-3 if found[2] else 1)
        return SCALED.get(f"{size:g}{found[3].lower()}", found[0])

    return re.sub(r"(?<=[(\[/_ ])(0[.,]0?1|100?) ?(m?)([AV])(?=\W*$)", word, heading)


def words(text: str) -> list[str]:
    """The words and numbers of a heading or a unit, without case, accents or punctuation."""
    # A file that passed through the wrong code page has lost its micro and degree signs.
    text = re.sub(r"(?<=[(\[/ _])(?:Â?[µμ]|[\ufffd?æ]+|ï¿½|Î¼|¦Ì)(?=[AaVvs]\.?[hH]?\b)", "u", text)
    text = re.sub(r"(?<=[(\[/ _])[^\x00-\x7f]+(?=[CcFf]\b)", "", text)
    text = unicodedata.normalize("NFKD", text).casefold().replace("μ", "u")
    text = unicodedata.normalize("NFC", re.sub(r"[\u0300-\u036f]", "", text))
    return re.findall(r"[^\W\d_]+|\d+", text)


def celsius(values: Array, unit: str) -> Array:
    if unit.endswith(("k", "kelvin")):
        return values - 273.15
    return (values - 32) * DEGREES[unit] if DEGREES[unit] != 1 else values
