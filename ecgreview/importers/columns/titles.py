"""What the title of a column in a table of signals says: a name, a unit, and what the column is for."""

import re
from dataclasses import dataclass
from typing import Literal

from ecgreview.importers.channels import named_kind, per_millivolt
from ecgreview.importers.tables import cells

Role = Literal["time", "index", "rate", "lead", "signal", "aside", "unknown"]

_SECONDS = {
    **dict.fromkeys(
        ("s", "sec", "secs", "second", "seconds", "sek", "sekunden", "secondes", "seg", "秒"), 1.0
    ),
    **dict.fromkeys(("ms", "msec", "msecs", "millis", "millisecond", "milliseconds", "millisec"), 1e-3),
    **dict.fromkeys(("us", "μs", "usec", "micros", "microsecond", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nsec", "nanos", "nanosecond", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "minutes"), 60.0),
    **dict.fromkeys(("h", "hours"), 3600.0),
}
_OTHER_UNIT = re.compile(r"mmhg|kpa|cmh2o|bpm|%|adu|adc|counts?|nu|a\.?u\.?|hz|[hms:.]*m:ss[.ms]*|date")
_BRACKETED = re.compile(r"(.*?)[ _]*[(\[{<]([^()\[\]]*)[)\]}>]")
_SUFFIXED = re.compile(r"(.+?)(?:[ _]in)?[ _/,.-]+([^ _/,.-]+)|(.*[a-z])(Ms|Sec|Seconds|Millis|Ns|Mv|Uv)")
_ROLES: dict[Role, re.Pattern[str]] = {
    "time": re.compile(
        r"(?!.*(rr|start|end|onset|zone)).*(time|zeit|temps|tiempo|tempo|tijd|czas|время|时间|時間|時刻).*"
        r"|t|ts|tid|elapsed|clock|date|heure|sampleinterval"
    ),
    "index": re.compile(r"(sample|row|frame|point)?(s|n|no|nr|num|number|index|idx|count|counter)?|unnamed0"),
    "rate": re.compile(r"fs|(data)?sampl(e|ing)(rate|freq|frequency)|abtast(rate|frequenz)|messrate|srate"),
    "aside": re.compile(
        r"hr|rr|ibi|bpm|heartrate|rrintervals?|.*(label|annotation|marker|event|class|comment|quality)s?"
        r"|(ecg|patient|subject|record|recording|case|study)(id|no|nr|number)|id|patient|subject|mrn|age|sex"
    ),
    "signal": re.compile(
        r"(ch|chan|channel|kanal|canal|lead|signal|sig|value|val|data|raw|amplitude|amp|voltage|spannung|adc"
        r"|wert)s?\d*"
    ),
}


@dataclass(frozen=True)
class Title:
    name: str
    unit: str
    role: Role  # a "lead" has a name that says which kind it is; a "signal" only says that it is one


def seconds_in(unit: str) -> float | None:
    """The length of a unit of time, which may have a factor, as in "0.004 sec"."""
    found = re.fullmatch(r"(\d*\.?\d+ +)?(.+)", unit.strip().casefold())
    return float(found[1] or 1) * _SECONDS[found[2]] if found and found[2] in _SECONDS else None


def is_unit(cell: str) -> bool:
    unit = bare(cell).strip("()[]")
    return bool(per_millivolt(unit) or seconds_in(unit) or _OTHER_UNIT.fullmatch(unit.casefold()))


def bare(cell: str) -> str:
    return " ".join(cell[:200].replace("\0", "").split()).lstrip("#% ").strip("'\" ")


def read_title(cell: str, below: str = "") -> Title:
    """`below` is the column's cell in a row of units."""
    name, unit = bare(cell), bare(below).strip("()[]-")
    name = re.sub(r"(?i)(?<![^\W_])([muµμ]|milli|micro)[ _-](v|volts?)\b", r"\1\2", name)  # "m V" is no volt
    found = _BRACKETED.fullmatch(name)
    if found and (is_unit(found[2]) or named_kind(found[2]) != "ecg"):  # "ECG (II)" has no unit
        name, unit = found[1], unit or found[2].strip()
    elif (found := re.search(r" ?[(\[]([^()\[\]]+)[)\]]", name)) and is_unit(found[1]):
        name, unit = name.replace(found[0], "", 1), unit or found[1]
    elif found := _SUFFIXED.fullmatch(name):
        first, last = found[1] or found[3], found[2] or found[4]
        # In "ECG V" and "Lead V" the V may be a chest lead, and no volt.
        if is_unit(last) and not (last in "Vv" and re.fullmatch(r"(?i)ecg|ekg|lead|ecg.lead", first)):
            name, unit = first, unit or last
    elif is_unit(name) and name not in ("V", "v", "adc", "ADC", "date", "Date"):
        name, unit = "", unit or name
    return Title(name, unit, _role(name, unit))


def _role(name: str, unit: str) -> Role:
    if not name and unit:
        return "time" if seconds_in(unit) else "signal" if per_millivolt(unit) else "aside"
    key = cells.key(name)
    for role, pattern in _ROLES.items():
        if pattern.fullmatch(key) and not (role in ("time", "index") and per_millivolt(unit)):
            return role
    if named_kind(name):
        return "lead"
    return "signal" if per_millivolt(unit) or unit.casefold() in ("mmhg", "kpa") else "unknown"
