"""The patient's details in a binary header: its text, its dates, and the stand-ins for a withheld name."""

import re
from collections.abc import Iterable
from datetime import date

from ecgreview.importers.tables.cells import MAX_AGE_YEARS

_STAND_IN = re.compile(
    r"x+|0+|9{4,}|nn?|na?|an?|anon\w*|unknown|unnamed|none|null|no|not|(no|first|last)?name|first|last|patient|id"
    r"|subject|recorded|removed|redacted|de|(de)?identified|john|jane|doe|test|demo"
)


def text(field: bytes) -> str:
    """Up to the first NUL. The formats ask for ASCII or Latin-1, but newer devices write UTF-8."""
    field = field.partition(b"\0")[0]
    try:
        return field.decode().strip()
    except UnicodeError:
        return field.decode("latin-1").strip()


def day(year: int, month: int, number: int) -> date | None:
    try:
        return date(year, month, number)
    except ValueError:
        return None


def plausible_age(years: float) -> float | None:
    return years if 0 <= years <= MAX_AGE_YEARS else None


def age_on(born: date | None, recorded: date | None) -> float | None:
    """Whole years from the age of two, since with a recording's date a finer age gives the birthday away."""
    # Anonymisers put the birth on the day of the recording, or at the start of 1900.
    if born is None or recorded is None or not date(1900, 1, 1) < born < recorded:
        return None
    years = recorded.year - born.year - ((recorded.month, recorded.day) < (born.month, born.day))
    return plausible_age(float(years) if years >= 2 else (recorded - born).days / 365.25)


def is_stand_in(field: str) -> bool:
    words = re.findall(r"[^\W_]+", field.casefold())
    return "<none>" in field.casefold() or all(map(_STAND_IN.fullmatch, words))


def identity(code: str, name: str, born: date | None) -> str:
    """The hospital's code; else the name, with the birth date to tell namesakes apart."""
    if not is_stand_in(code):
        return code
    return "" if is_stand_in(name) else f"{name} {born or ''}".strip()


def identifiers(*fields: str) -> re.Pattern[str] | None:
    """Finds the patient's code and names in free text, such as a technician's annotation."""
    parts: Iterable[str] = (part for field in fields for part in (field, *re.split(r"[\s_^,]+", field)))
    words = {part for part in parts if len(part) > 2 - (not part.isascii()) and not is_stand_in(part)}
    either = "|".join(map(re.escape, sorted(words, key=len, reverse=True)))
    return re.compile(rf"(?<![a-z0-9])(?:{either})(?![a-z0-9])", re.IGNORECASE) if words else None
