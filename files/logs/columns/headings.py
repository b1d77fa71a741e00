"""What a column holds, and in which unit, from its heading: the table of synonyms."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

from cellwire.files.logs.columns import units

_OF = "(?:cell|battery|batt|bat|pack|terminal|measured|meas|actual|main|total|dc)"
_VIA = f"(?:{_OF}|bms|raw|hv)"
_AH = "(?:capacity|cap|q|ah|amphours?|amphr|throughput|容量|电量|電量)"
_IN, _OUT = (
    "(?:charge|charging|charged|chg|cha|ch|充电|充電)",
    "(?:d(?:is)?(?:charg(?:e|ing|ed)|chg|ch)|dis|放电|放電)",
)
_TEMP = "(?:temperature|temperatur|temperatura|temp|温度|溫度|온도|температура)"
_SPREAD = "(?:avg|average|mean|max|min)"
_AIR = "(?:ambient|amb|chamber|environment|env|oven|room|air|umgebungs?|环境|環境|温箱|溫箱)"

SYNONYMS: dict[str, tuple[str, ...]] = {
    "time": (
        "(?:test|total|cumulative|prog|program|run|elapsed|running|experiment)(?:time|duration)"
        "|time(?:total|elapsed)|totaloftime|elapsed|tottime|总时间|测试时间|(?:gesamt|prog|test)zeit|"
        "programmdauer|總時間|測試時間|執行時間|経過時間|uptime",
        "time|zeit|temps|tiempo|tempo|时间|時間|시간|время|laufzeit|test(?=/)|sim(?:ulation)?time",
        "t|duration|xvalue",
        "relativetime|reltime|trel|timerel|相对时间|(?=/[a-z]{2})",
    ),
    "clock": (
        "date(?:and)?time(?:iso(?:string)?|utc|local)?|(?:time|date)stamp(?:utc)?|dpttime|"
        "(?:absolute|abs|real|system|sys|unix|epoch|wall|clock|utc|local)time(?:stamp)?|"
        "unix|epoch|realtimeclock|zeitstempel|绝对时间|系统时间|日期时间|"
        "datum(?:und)?(?:uhr)?zeit|timeutc|uts|日期時間|系統時間|日時",
        "date|datum|日期|dpt|uhrzeit",
    ),
    "step_time": (
        "(?:step|state|phase)(?:time|duration)|tstep|step(?=/)|timeinstep|schrittzeit|schrittdauer|"
        "工步时间|步骤时间|工步(?:執行)?時間",
    ),
    "current": (
        f"{_OF}?(?:current|curr|cur|i){_OF}?|strom|stromstarke|courant|corriente|corrente|"
        f"电流|電流|전류|ток|im|iist|{_OF}(?=/)",
        "(?=/)|(?:load|applied|avg|average|mean)current|iload|iapp|currentavg|"
        f"{_VIA}{{0,2}}(?:current|curr|i){_VIA}?|{_VIA}{{1,2}}(?=/)",
        f"(?:{_IN}|{_OUT})(?:current|curr|电流|電流)|(?:current|i)(?:{_IN}|{_OUT})",
    ),
    "voltage": (
        f"{_OF}?(?:voltage|volt|vol|potential|v|u){_OF}?|ecell|spannung|tensione?|voltaje|"
        f"电压|電壓|電圧|전압|напряжение|vf|vt|uist|eweece|{_OF}(?=/)",
        "ewe|e(?=/)|(?=/)|(?:bus|avg|average|mean)voltage|vbus|wepotential|workingelectrode(?=/)|"
        f"{_VIA}{{0,2}}(?:voltage|volt|v|u){_VIA}?|vtot|{_VIA}{{1,2}}(?=/)",
    ),
    "power": (f"{_OF}?(?:power|p){_OF}?|leistung|puissance|功率|(?=/)",),
    "temperature": (
        f"(?:(?:x|volume)averaged)?(?:{_OF}|surface|surf|skin|can|case|core){{1,2}}{_TEMP}|"
        f"(?:{_TEMP}|t)(?:{_OF}|surface|surf)",
        f"(?:aux|log|ev|probe)?{_TEMP}(?:t|a|aux)?|(?:aux|mtv)?t|tc|thermocouple|aux(?=/)|"
        f"(?=/[a-z]{{2}})|b?{_VIA}{{1,2}}(?:{_SPREAD}?(?:{_TEMP}|t)|{_TEMP}{_SPREAD})|"
        f"{_SPREAD}{_OF}{_TEMP}",
        f"{_AIR}(?:{_TEMP}|t)|(?:{_TEMP}|t){_AIR}",
    ),
    "counter": (
        f"net{_AH}|{_AH}net|qqo|qq|ahbal|ahaccu|ahakku|ah|amphours?|amphr|discharged(?=/)",
        f"(?:cumulative|total|step|stepnet|accumulated)?{_AH}(?:step|total)?|qchargedischarge|"
        "kapazitat|ladung|總電量|(?:cumulative|total|net)charge(?=/)|(?=/[a-z]{2})",
    ),
    "charged": (f"(?:total|cumulative)?{_IN}{_AH}|{_AH}{_IN}|{_IN}(?=/)|ahin|ahlad",),
    "discharged": (f"(?:total|cumulative)?{_OUT}{_AH}|{_AH}{_OUT}|{_OUT}(?=/)|ahout|ahela",),
    "step": (
        "(?:pgm|program|prog)?step(?:index|id|idx|no|nr|dimensionless)?|ns|schritt|工步号|工步序号",
        "step(?:number|num|count)|line|工步",
    ),
    "direction": (
        "state|status|md|mode|(?:step|work|operation)(?:type|name|mode|state|status)|command|type|"
        "action|instructionname|direction|cd|chargedischarge|zustand|"
        "状态|工步状态|工步类型|工步名称|狀態|工步種類",
    ),
}  # fmt: skip
"""For each role, patterns from the best to the worst. One is matched against the heading's words
run together, less its unit and channel number; `(?=/)` insists on a unit."""

UNITS: dict[str, Mapping[str, float]] = {
    **dict.fromkeys(("time", "clock", "step_time"), units.SECONDS),
    **dict.fromkeys(("counter", "charged", "discharged"), units.AMPERE_HOURS),
    "current": units.AMPERES,
    "voltage": units.VOLTS,
    "power": units.WATTS,
    "temperature": units.DEGREES,
    "step": {},
    "direction": {},
}

LOOSE = 9
"""The rank of a heading that only contains its quantity's name, as in `Shunt current 2 (A)`."""

DOUBTFUL_TIME = 4
"""The rank from which a heading, such as `T min` or `ms`, may well be no time at all."""

ONE_WAY = 4
"""The rank of a column that holds only the charging current, or only the discharging."""

_CONTAINS = {
    "current": "current|strom|amps$",
    "voltage": "volt|spannung",
    "temperature": "temp(?!s|o)",
    "time": "time$",
}
_NOT_A_READING = re.compile(
    "limit|lim$|set|target|max|min|range|density|cutoff|nominal|rated|start|end|diff|delta|rate|"
    "error|control|charg|chg|ocv|opencircuit|circuit|board|cpu|step|cycle|rest|estimat|predict|std"
)
_NOT_THE_CELL = re.compile(
    "motor|engine|invert|cabin|coolant|heat|oil|brake|ti[ry]e|tyre|vent|defrost|mosfet|pcb|outside"
)
_AUXILIARY = r"(?i)(?<![a-z\d.])(?<!cell[ _])(?:12|24)v(?![a-z])"
"""A vehicle's second battery, as in `12V Bat Volts`."""
_CELL_VOLTAGE = re.compile(
    f"b?{_VIA}?(?:module|mod|m)?(?:cell|zelle|单体|c)?(?:voltages?|volts?|spannung|电压|v|u)?"
    "(?:cell|c)?(?:m?v)?"
)
_TIME_FORMAT = re.compile(
    r"y{2,4}m+d+.*|[dm]{4}y+.*|d*h+(?:m+|min)(?:s+|sec)(?:ms|f+|x+)?|mmss|utc"
)


@dataclass(frozen=True)
class Meaning:
    role: str
    rank: int
    unit: str | None
    """A key of UNITS[role], or None if the heading gives none."""


@lru_cache(maxsize=4096)
def meanings(heading: str) -> tuple[Meaning, ...]:
    """Each role that a heading could stand for. A bare `T` is time or temperature."""
    heading = units.spell_scale(heading)
    is_difference = re.search(r"[?\ufffd]T\b", heading)  # ΔT, through the wrong code page
    if len(heading) > 120 or is_difference or has_scaled_unit(heading):
        return ()
    if heading.count("|") == 2:  # a magnitude, such as the amplitude of an impedance test
        return tuple(replace(m, rank=LOOSE) for m in meanings(heading.replace("|", "")))
    if re.search(_AUXILIARY, heading):
        return tuple(replace(m, rank=LOOSE) for m in meanings(re.sub(_AUXILIARY, " ", heading)))
    parts = _letters(heading)
    # A numbered channel, or BioLogic's mean <I>, ranks just below the plain name.
    numbered = bool(re.search(r"[\d<]", re.sub(r"/ *1$", "", heading)))
    apart = [("".join(parts[:k]), "".join(parts[k:])) for k in range(len(parts), -1, -1)]
    # Only if that fails is a unit sought inside the last word: `Im (A)` is not `I (mA)`.
    joined, last = "".join(parts), "".join(parts[-1:])
    glued = [(joined[:-k], joined[-k:]) for k in range(1, len(last))]
    found = _exact(apart, numbered) or _exact(glued, numbered)
    return found or _qualified(heading) or _loose(heading, apart)


def unit_in(heading: str, role: str) -> str | None:
    """The unit that ends the heading of a column known to have this role."""
    parts = _letters(heading)
    known = [m.unit for m in meanings(heading) if m.role == role]
    endings = ["".join(parts[k:]) for k in range(len(parts))]
    return (
        known[0] if known else next((each for each in endings if each in UNITS.get(role, ())), None)
    )


def cell_family(heading: str) -> str | None:
    """What a heading such as `Cell 7 (V)` or `V_07` shares with those of the pack's other cells."""
    name = "".join(_letters(heading))
    is_numbered = any(word.isdigit() for word in units.words(heading))
    return name if is_numbered and len(name) > 0 and _CELL_VOLTAGE.fullmatch(name) else None


def is_discharge(heading: str) -> bool:
    """Which of the two a heading of rank ONE_WAY is."""
    return bool(re.search(_OUT, "".join(_letters(heading))))


def has_scaled_unit(heading: str) -> bool:
    """Whether the unit has a factor, as in `Current (x10 A)`, that is not understood."""
    factor = r"[(\[/] *[x×*]? *\d[\d.,e^+-]* *[A-Za-zµμ°]|[_ (\[][x×*] ?10+\W*$"
    return bool(re.search(factor, units.spell_scale(heading)))


def _letters(heading: str) -> list[str]:
    heading = re.sub(r"(?i)\bvs\b[^)\]]*|\bin\b(?= +\w)", "", heading)
    return [word for word in units.words(heading) if not word.isdigit()]


def _exact(splits: list[tuple[str, str]], numbered: bool) -> tuple[Meaning, ...]:
    found: dict[str, Meaning] = {}
    for name, unit in splits:
        for role, patterns in SYNONYMS.items():
            is_format = UNITS[role] is units.SECONDS and _TIME_FORMAT.fullmatch(unit)
            if role in found or (unit and unit not in UNITS[role] and not is_format):
                continue
            text = f"{name}/{unit}" if unit else name
            for rank, pattern in enumerate(patterns):
                if re.fullmatch(f"(?:{pattern})(?:/.*)?", text):
                    stated = unit if unit in UNITS[role] else None
                    found[role] = Meaning(role, 2 * rank + numbered, stated)
                    break
    if numbered and "temperature" in found:
        found.pop("time", None)
    return tuple(found.values())


def _qualified(heading: str) -> tuple[Meaning, ...]:
    """A known name after a source, as in `scope.current`, or before a remark in brackets."""
    if dotted := re.fullmatch(r"(?:\w+(?:\(\d\))?(?:\.|::))+(\w{4,}(?: ?[(\[]\w+.)?)", heading):
        return tuple(replace(m, rank=m.rank | 1) for m in meanings(dotted[1]))
    remarked = re.fullmatch(r"(.+)[(\[](.*)[)\]]\s*", heading)
    if not remarked or _NOT_A_READING.search(re.sub("start", "", remarked[2].lower())):
        return ()
    unit = "".join(units.words(remarked[2]))
    found = [
        replace(m, unit=unit) if unit in UNITS[m.role] and not m.unit else m
        for m in meanings(remarked[1].strip())
    ]
    return tuple(
        replace(m, rank=m.rank | 1 if m.unit or UNITS[m.role] is units.SECONDS else LOOSE)
        for m in found
        if m.unit or UNITS[m.role] is not units.AMPERE_HOURS
        if len(remarked[1].strip()) > 2
    )


def _loose(heading: str, splits: list[tuple[str, str]]) -> tuple[Meaning, ...]:
    bracketed = bool(re.search(r"[(\[/]", heading))
    for role, pattern in _CONTAINS.items():
        name, unit = next(((n, u) for n, u in reversed(splits) if u in UNITS[role]), splits[0])
        known = unit or not bracketed or role == "temperature"
        if role == "temperature" and _NOT_THE_CELL.search(name):
            continue
        if known and re.search(pattern, name) and not _NOT_A_READING.search(name):
            return (Meaning(role, LOOSE, unit or None),)
    return ()
