"""The patient's details where they are written as text. What makes no sense is unknown."""

import re
from contextlib import suppress
from datetime import date

from ecgreview.importers import header_patient
from ecgreview.importers.tables import cells

_DAYS = {
    **dict.fromkeys(("a", "y", "yr", "year"), 365.25),
    **dict.fromkeys(("mo", "month"), 365.25 / 12),
    **dict.fromkeys(("wk", "week"), 7),
    **dict.fromkeys(("d", "day"), 1),
    **dict.fromkeys(("h", "hour"), 1 / 24),
    **dict.fromkeys(("min", "minute"), 1 / 1440),
}
_NO_CODE = re.compile(r"9{4,}|no ?pid", re.IGNORECASE)  # typed at the cart when no code is at hand


def identity(code: str, name: str = "", born: str = "") -> str:
    return header_patient.identity("" if _NO_CODE.fullmatch(code) else code[:200], name[:200], _date(born))


def sex(text: str) -> str:
    with suppress(cells.BadCell):
        return cells.sex(text)
    return ""


def stated_age(amount: str, unit: str) -> float | None:
    with suppress(ValueError, KeyError):
        days = float(amount.replace(",", ".")) * _DAYS[unit.lower().removesuffix("s")]
        return header_patient.plausible_age(days / 365.25)
    return None


def age_between(born: str, recorded: str, order: str = "mdy") -> float | None:
    """`order` counts only for a date that does not start with its year."""
    birth = _date(born, order)
    unknown = birth == date(1900, 1, 1)  # a database's empty date
    return None if unknown else header_patient.age_on(birth, _date(recorded, order))


def _date(text: str, order: str = "mdy") -> date | None:
    if found := re.match(r"(\d{4})[-/.]?(\d\d)[-/.]?(\d\d)", text):
        order = "ymd"
    elif not (found := re.match(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})", text)):
        return None
    return header_patient.day(*(int(found[order.index(part) + 1]) for part in "ymd"))
