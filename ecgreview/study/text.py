"""What users type, and the words that the window, the command line and the report share."""

import re
import unicodedata

from ecgreview.errors import EcgReviewError
from ecgreview.study.records import Label

MAX_NAME = 200
MAX_COMMENT = 4000
AGE_GROUPS = ("under 1", "1 to 8", "over 8 to 20", "adult", "unknown")
OUTCOMES = {
    "discussion": "by discussion",
    "source": "by adopting the source diagnosis",
    "forced": "forced",
    "discarded": "discarded",
}

# HDF5 cannot hold a NUL, nor UTF-8 a lone surrogate, which is how Python reads an undecodable file name.
_UNSTORABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff]")


def clean(text: str, what: str = "name", limit: int = MAX_NAME) -> str:
    text = unicodedata.normalize("NFC", _UNSTORABLE.sub("", text)).strip()
    if len(text) > limit:
        raise EcgReviewError(f"The {what} “{text[:30]}…” is longer than {limit} characters. Shorten it.")
    return text


def file_name(text: str) -> str:
    """`text` as a name that Windows, macOS and Linux all accept, and that is no path."""
    name = re.sub(r'[<>:"/\\|?*\x00-\x1f]', "_", text).encode()[:150].decode(errors="ignore").strip(" .")
    reserved = re.fullmatch(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", name, re.IGNORECASE)
    return "_" + name if reserved or not name else name


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}" + ("" if number == 1 else "s")


def shock_word(shock: bool | None) -> str:
    return "shock not stated" if shock is None else "shock" if shock else "no shock"


def yes_no(value: bool | None) -> str:
    return "" if value is None else "yes" if value else "no"


def describe(label: Label) -> str:
    return f"{label.rhythm}, {shock_word(label.shock)}" + (", unsure" if label.unsure else "")


def age_group(age_years: float | None) -> str:
    if age_years is None:
        return "unknown"
    return AGE_GROUPS[0 if age_years < 1 else 1 if age_years <= 8 else 2 if age_years <= 20 else 3]


def age_text(age_years: float | None) -> str:
    if age_years is None:
        return ""
    days = round(age_years * 365.25)
    if days < 60:
        return count(days, "day")
    if age_years < 2:
        return count(int(age_years * 12 + 0.01), "month")
    return count(int(age_years), "year")
