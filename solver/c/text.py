"""The spelling of C: identifiers, comments, numbers and long lines."""

import math
import re
import textwrap
import unicodedata
from collections.abc import Iterable

import numpy as np

WIDTH = 100
INDENT = "    "

# C++ has its say too, since the header may be included from it.
_KEYWORDS = """
    alignas alignof and and_eq asm auto bitand bitor bool break case catch char class compl concept
    const const_cast constexpr continue decltype default delete do double dynamic_cast else enum
    explicit export extern false float for friend goto if inline int long mutable namespace new
    noexcept not not_eq nullptr operator or or_eq private protected public register
    reinterpret_cast requires restrict return short signed sizeof static static_assert static_cast
    struct switch template this thread_local throw true try typedef typeid typename typeof union
    unsigned using virtual void volatile wchar_t while xor xor_eq
    NAN INFINITY NULL EOF DOMAIN SING OVERFLOW UNDERFLOW TLOSS PLOSS HUGE MAXFLOAT WIN32 WIN64
    complex errno i386 linux math_errhandling stderr stdin stdout unix
"""
_LIBRARY = """
    abs acos acosh asin asinh atan atan2 atanh cbrt ceil copysign cos cosh erf erfc exp exp2 expm1
    fabs floor fma fmax fmin fmod fpclassify frexp hypot isfinite isinf isnan isnormal ldexp lgamma
    llabs log log10 log1p log2 memcpy memset modf nan nextafter pow rint round signbit sin sinh sqrt
    tan tanh tgamma trunc
"""
KEYWORDS = frozenset(_KEYWORDS.split())
LIBRARY = frozenset(name + suffix for name in _LIBRARY.split() for suffix in ("", "f", "l"))
_MACRO = re.compile(
    r"(M|FP|FLT|DBL|LDBL|HUGE|MATH)_[A-Z0-9_]+|U?INT\w*_(MAX|MIN|C)|(u?int\w+|size)_t"
    r"|(SIZE|PTRDIFF|SIG_ATOMIC|WCHAR|WINT|[SU]?CHAR|U?SHRT|U?L?LONG|RAND|FILENAME|FOPEN|TMP)"
    r"_(MAX|MIN|BIT)|SEEK_(SET|CUR|END)|EXIT_(SUCCESS|FAILURE)|BUFSIZ"
)
_ASCII = str.maketrans(
    {"°": "deg", "Ω": "ohm", "Ω": "ohm", "µ": "u", "μ": "u", "±": "+/-", "−": "-", "–": "-"}  # noqa: F601
    | {"×": "*", "·": "*", "÷": "/", "²": "^2", "ᵀ": "'", "ß": "ss", "≤": "<=", "≥": ">=", "’": "'"}
)


def _ascii(text: str) -> str:
    """Accents are dropped, and other letters are given by their code points."""
    decomposed = unicodedata.normalize("NFKD", text.translate(_ASCII))
    return "".join(
        letter if letter.isascii() else f"u{ord(letter):04x}"
        for letter in decomposed
        if not unicodedata.combining(letter)
    )


def identifier(name: str) -> str:
    """The nearest name that C allows. Those that start with an underscore are the compiler's."""
    word = re.sub(r"\W+", "_", _ascii(name)).lstrip("_") or "unnamed"
    word = f"n{word}" if word[0].isdigit() else word
    return f"{word}_" if word in KEYWORDS else f"{word}_v" if _MACRO.fullmatch(word) else word


class Namespace:
    """Hands out identifiers that differ from each other."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self.taken = set(taken)

    def add(self, name: str) -> str:
        word = stem = identifier(name)
        number = 1
        while word in self.taken:
            word = f"{stem.rstrip('_')}_{(number := number + 1)}"
        self.taken.add(word)
        return word

    def add_all(self, names: Iterable[str]) -> dict[str, str]:
        """Names that need no change have first choice."""
        names = list(names)
        given = {name: self.add(name) for name in sorted(names, key=lambda n: identifier(n) != n)}
        return {name: given[name] for name in names}


def plain(text: str) -> str:
    """One line of ASCII that cannot end a comment, open one, splice lines or form a trigraph."""
    line = " ".join(re.sub(r"[^ -~]", " ", _ascii(text)).replace("\\", "/").split())
    return re.sub(r"(?<=\*)(?=/)|(?<=/)(?=[*/])|(?<=\?)(?=\?)", " ", line)


def comment(text: str, indent: str = "") -> list[str]:
    """A block comment. Blank lines in the text part its paragraphs."""
    width = max(WIDTH - len(indent or INDENT) - 6, 40)
    lines = [
        line
        for paragraph in re.split(r"\n\s*\n", text.strip())
        for line in ("", *textwrap.wrap(plain(paragraph), width, break_on_hyphens=False))
    ][1:]
    if len(lines) <= 1:
        return [f"{indent}/* {line} */" for line in lines]
    return [f"{indent}/*", *(f"{indent} * {line}".rstrip() for line in lines), f"{indent} */"]


def real_literal(value: float, single: bool) -> str:
    """The shortest text that gives the number back. A guard such as 1e-300 stays above zero."""
    if not math.isfinite(value):
        name = "NAN" if math.isnan(value) else "INFINITY"
        return f"{'-' if value < 0 else ''}{'' if single else '(double)'}{name}"
    if not single:
        return repr(value)
    size = value and min(max(abs(value), 1.1754943508222875e-38), 3.4028234663852886e38)
    return f"{np.float32(math.copysign(size, value))!s}f"


def integer_literal(value: int) -> str:
    if abs(value) < 2**31:
        return str(value)
    return "INT64_MIN" if value == -(2**63) else f"{'-' if value < 0 else ''}INT64_C({abs(value)})"


def wrapped(line: str) -> list[str]:
    """A long line of code, broken at its loosest commas and operators."""
    indent = len(line) - len(line.lstrip())
    lines, margin = [], indent
    while len(line) > WIDTH and "/*" not in line and not line.startswith("#"):
        breaks = []
        for match in re.finditer(r"(?<=[,;]) | (?=(\|\||&&|[-+*/?:|&]|[<>=!]=|[<>]) )", line):
            if margin + 16 < (at := match.start()) <= WIDTH:
                depth = sum(map(line[:at].count, "([{")) - sum(map(line[:at].count, ")]}"))
                binding = {None: 0, "?": 1, ":": 1, "||": 2, "&&": 2, "*": 4, "/": 4}
                breaks.append((at < WIDTH // 2, depth, binding.get(match[1], 3), -at))
        if not breaks:
            break
        at, margin = -min(breaks)[-1], indent + 2 * len(INDENT)
        lines.append(line[:at])
        line = " " * margin + line[at + 1 :]
    return [*lines, line]
