"""What the lines above a table's values say: rate, unit and patient. Apple Watch exports have such lines."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from ecgreview.importers import text_patient
from ecgreview.importers.channels import per_millivolt
from ecgreview.importers.columns import titles
from ecgreview.importers.tables import cells

_NUMBER = r"(?<![\d.-])(\d+(?:[ '’.,]\d{3})*(?:[.,]\d+)?(?:[eE]\+?\d\d?)?)"
_RATE = re.compile(
    r"(?i)(?:\bfs|\bsrate|sampl(?:e|ing)[ _]?(?:rate|freq\w*)|sampled at|samples per second|abtast\w+"
    rf"|messrate|échantillonnage|muestreo|campionamento|采样率)"
    rf"(?![a-z])([^\w-]*(?:k?hz)?[^\w-]*){_NUMBER} ?(k?)"
)
_UNIT = re.compile(
    r"(?i)\b(?:units?|einheit|unité|unidad|unità|amplitudes? in|values in)\b"
    r"[\s:=,;|\"(\[]*([^\s,;|\"]+)(?: *$|[,;|\t\"])"
)
_PAIR = re.compile(r'[#%\s"]*([^:=,;\t|"]+)"?\s*[:=,;\t|]+(.*)')
_MONTHS = (
    "jan|ene|gen|sty|янв", "feb|fev|lut|фев", "mar|mrt|maa|мар", "apr|avr|abr|kwi|апр",
    "ma[iyj]|mag|mei|ма[яи]", "jun|juin|giu|cze|июн", "jul|juil|lug|lip|июл", "aug|aou|ago|sie|авг",
    "se[pt]|wrz|сен", "o[ckut]t|paz|окт", "nov|lis|ноя", "de[csz]|dic|gru|дек",
)  # fmt: skip


@dataclass(frozen=True)
class Preamble:
    fs: float | None = None
    unit: str = ""
    lead: str = ""  # only an Apple Watch names its lead here
    age_years: float | None = None
    sex: str = ""
    identity: str = ""


def read_preamble(lines: Sequence[str]) -> Preamble:
    lines = [unicodedata.normalize("NFKC", line[:300]).strip() for line in lines]
    pairs = [(found[1], found[2].strip(' ",;|\t')) for line in lines if (found := _PAIR.match(line))]
    if watch := _apple_watch([value for _, value in pairs]):
        return watch
    said = {cells.key(name): value for name, value in pairs}

    def first(*names: str) -> str:
        return next((said[name] for name in names if said.get(name)), "")

    rates = {rate(m[2], bool(m[3]) or "k" in m[1].lower()) for line in lines for m in _RATE.finditer(line)}
    units = {per_millivolt(m[1]): m[1] for line in lines for m in _UNIT.finditer(line) if per_millivolt(m[1])}
    age = None
    with suppress(cells.BadCell):
        age = cells.age(first("age", "ageyears", "patientage"))
    return Preamble(
        rates.pop() if len(rates) == 1 else None,
        next(iter(units.values())) if len(units) == 1 else "",
        age_years=age,
        sex=text_patient.sex(first("sex", "gender")),
        identity=text_patient.identity(
            first("patientid", "mrn", "subjectid", "patient", "patientname", "subject")
        ),
    )


def rate(number: str, kilo: bool = False) -> float | None:
    """A stated rate. No ECG has 1 Hz or 513,625 Hz, which settles what 1.000 and 513,625 mean."""
    with suppress(cells.BadCell):
        if cells.is_either(number):
            value = float(number.replace(",", "."))
            return value * 1000 if kilo or value < 20 else value
        return (cells.number(number) or 0) * (1000 if kilo else 1) or None
    return None


def stated_rate(value: str) -> float | None:
    """From such as "977 points/second" and "2 kHz"."""
    found = re.match(rf"\s*{_NUMBER} ?([kK]?)", value)
    return rate(found[1], bool(found[2])) if found else None


def _apple_watch(values: list[str]) -> Preamble | None:
    """The words are in the phone's language, but their order is fixed and ends: rate, lead, unit."""
    if len(values) < 5 or per_millivolt(values[-1]) is None:
        return None
    spoken = re.fullmatch(r"(\d{3}(?:[.,]\d+)?) ?[^\W\d].*", values[-3])
    if not spoken or not any(re.match(r"(Apple ?)?Watch", value) for value in values):
        return None
    at = next((i for i, value in enumerate(values) if re.match(r"\d{4}-\d\d-\d\d \d", value)), 0)
    return Preamble(
        float(spoken[1].replace(",", ".")),
        values[-1],
        titles.bare(values[-2])[:40],
        _age(values[at - 1], values[at]) if at else None,
        identity=text_patient.identity(values[0]) if at > 1 else "",
    )


def _age(born: str, recorded: str) -> float | None:
    """From a birth date in any language."""
    numbers = re.findall(r"\d+", born)
    year = next((number for number in numbers if len(number) == 4), "")
    rest = [number for number in numbers if len(number) < 3]
    if len(rest) == 1:
        plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", born.casefold()))
        readings = [
            (str(i), rest[0]) for i, names in enumerate(_MONTHS, 1) if re.search(rf"\b({names})", plain)
        ]
    elif len(rest) == 2:
        a, b = rest
        readings = [(a, b)] if numbers[0] == year else [(b, a), (a, b)] if "/" in born else [(b, a)]
    else:
        return None
    found = (text_patient.age_between(f"{year}-{month:0>2}-{day:0>2}", recorded) for month, day in readings)
    ages = {age for age in found if age is not None}
    if len(ages) > 1:  # 03/04 is either of two days, which may still agree on the years
        ages = {float(int(age)) for age in ages}
        ages = ages if min(ages) >= 2 else set()
    return ages.pop() if len(ages) == 1 else None
