"""Age, sex and identity, from fields that are often blank or made up. What makes no sense is unknown."""

import re
from contextlib import suppress
from datetime import date

from ecgreview.importers import cells

_DAYS = {
    **dict.fromkeys(("a", "y", "yr", "year"), 365.25),
    **dict.fromkeys(("mo", "month"), 365.25 / 12),
    **dict.fromkeys(("wk", "week"), 7),
    **dict.fromkeys(("d", "day"), 1),
    **dict.fromkeys(("h", "hour"), 1 / 24),
    **dict.fromkeys(("min", "minute"), 1 / 1440),
}
_PLACEHOLDER = re.compile(
    r"|x+|0+|9+|anon(ym\w*)?|unk(nown)?|no(pid|id|ne)|na|null|redacted|deidentified|removed"
)


def identity(text: str) -> str:
    """Empty for a placeholder, which would merge patients."""
    return "" if _PLACEHOLDER.fullmatch(cells.key(text[:200])) else text[:200]


def sex(text: str) -> str:
    with suppress(cells.BadCell):
        return cells.sex(text)
    return ""


def stated_age(amount: str, unit: str) -> float | None:
    with suppress(ValueError, KeyError):
        return _years(float(amount.replace(",", ".")) * _DAYS[unit.lower().removesuffix("s")])
    return None


def age_between(born: str, recorded: str, order: str = "ymd") -> float | None:
    """`order` counts only for a date that does not start with its year."""
    with suppress(ValueError):
        birth = _date(born, order)
        return _years((_date(recorded, order) - birth).days) if birth > date(1900, 1, 1) else None
    return None


def _date(text: str, order: str) -> date:
    if found := re.match(r"(\d{4})[-/.]?(\d\d)[-/.]?(\d\d)", text):
        order = "ymd"
    elif not (found := re.match(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})", text)):
        raise ValueError("not a date")
    return date(*(int(found[order.index(part) + 1]) for part in "ymd"))


def _years(days: float) -> float | None:
    return round(days / 365.25, 3) if 0 <= days / 365.25 <= cells.MAX_AGE_YEARS else None
