"""What people type into a cell, turned into a value. Each parser raises `BadCell` rather than guess."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from datetime import date

MAX_AGE_YEARS = 130

_MISSING = {"", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "\\n", "-", "–", "—", "?", "unknown"}
_YES = {"yes", "y", "true", "t", "1", "1.0", "x", "✓", "ja", "j", "wahr", "oui", "vrai", "si", "sí", "sì"}
_NO = {"no", "n", "false", "f", "0", "0.0", "nein", "falsch", "non", "faux", "falso"}
_SEXES = {
    **dict.fromkeys(("f", "female", "woman", "girl", "w", "weiblich", "femme", "femenino"), "F"),
    **dict.fromkeys(("m", "male", "man", "boy", "männlich", "homme", "masculino"), "M"),
    **dict.fromkeys(("u", "o", "other", "x"), ""),
}
_RHYTHM_WORDS = {
    "NSR": ("normal sinus rhythm", "sinus rhythm", "SR"),
    "SVT": ("supraventricular tachycardia", "SVTA", "PSVT"),
    "AF": ("atrial fibrillation", "AFib"),
    "VT": ("ventricular tachycardia", "VTach"),
    "VF": ("ventricular fibrillation", "VFib"),
    "ASYS": ("asystole",),
    "OTHER": ("other rhythm",),
    "NOISE": ("unreadable", "artefact", "artifact"),
}
_YEARS = {
    **dict.fromkeys(("y", "yr", "yrs", "yo", "year", "years"), 1.0),
    **dict.fromkeys(("m", "mo", "mos", "mth", "mths", "month", "months"), 1 / 12),
    **dict.fromkeys(("w", "wk", "wks", "week", "weeks"), 7 / 365.25),
    **dict.fromkeys(("d", "day", "days"), 1 / 365.25),
}

_SIGNS = str.maketrans("−\u066b", "-.")  # the true minus, and the Arabic decimal mark
_PLAIN_NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?")
_GROUPED = re.compile(r"([-+]?[1-9]\d{0,2}([., '’])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")  # a decimal mark, or thousands
_USUAL_TIME = re.compile(r"\d{1,9}(\.(\d\d?|\d{4,20}))?")
_CLOCK = re.compile(
    r"['\[]*(?:(?P<date>\d{1,4}[-/.]\d\d?[-/.]\d{1,4})[T ]+)?"
    r"(?:(?P<h>\d{1,4}):|(?=\d+:\d\d[.,]))(?P<m>\d{1,4}):(?P<s>[0-5]\d)(?:[.,:](?P<part>\d{1,12}))?"
    r" ?(?P<half>[AaPp][Mm])? ?(?:Z|UTC|(?P<zone>[-+]\d\d):?(?P<zone_m>\d\d))?(?: [\d/]{1,10})?[\]']*"
)
_AGE_PART = re.compile(r"([\d.,]+) ?-?([a-z]+)[ ,.]*(?:and )?")


class BadCell(ValueError):
    """Its message completes a sentence that starts with the cell's text."""


def key(text: str) -> str:
    """A name without its case, spacing and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text).casefold())


def is_missing(cell: str) -> bool:
    return cell.casefold() in _MISSING


def optional_text(cell: str) -> str:
    """For a column in which NA, as R and spreadsheets write it, can only mean that nothing is known."""
    return "" if is_missing(cell) else cell


def required_text(cell: str) -> str:
    if not cell:
        raise BadCell("is empty. Fill it in, or delete the row")
    return cell


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that these cells use in a way that can only be decimal."""
    clear = (cell for cell in cells if _PLAIN_NUMBER.fullmatch(cell) and not _EITHER.fullmatch(cell))
    return {mark for cell in clear for mark in ".," if mark in cell}


def number(cell: str, decimal: str = ".") -> float | None:
    """`decimal` is the table's decimal mark, or empty if that is not known; only 1,234 and 1.234 need it."""
    if is_missing(cell):
        return None
    text = _digits(cell)
    if (either := _EITHER.fullmatch(text)) and either[1] != decimal:
        whole, fraction = text.split(either[1])
        raise BadCell(
            f"is ambiguous. Write {whole}{fraction} for thousands, or {text}0 for a decimal fraction"
        )
    if _PLAIN_NUMBER.fullmatch(text):
        value = float(text.replace(",", "."))
    elif grouped := _GROUPED.fullmatch(text):
        value = float(f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}")
    else:
        value = math.nan
    if not math.isfinite(value):
        raise BadCell("is not a number. Write one such as 12.5")
    return value


def seconds(cell: str, decimal: str = ".") -> float | None:
    if _USUAL_TIME.fullmatch(cell):  # spares a large table the other tests
        return float(cell)
    if clock := re.fullmatch(r"(\d{1,4}):([0-5]\d):([0-5]\d(?:[.,]\d+)?)", cell):
        return int(clock[1]) * 3600 + int(clock[2]) * 60 + float(clock[3].replace(",", "."))
    if re.fullmatch(r"\d+:\d\d([.,]\d+)?", cell):
        raise BadCell("is ambiguous. Write seconds, or hours:minutes:seconds")
    value = number(re.sub(r"(?<=\d)\s?(s|secs?|seconds?)$", "", cell), decimal)
    if value is not None and value < 0:
        raise BadCell("is negative. Count seconds from the start of the recording")
    return value


def clock(cell: str) -> float | None:
    """Seconds for a time of day, a date and time, or an elapsed time; None for anything else.

    Only a date that starts with its year counts, since 01/02 can be either of two days.
    """
    found = _CLOCK.fullmatch(cell)
    if not found:
        return None
    hours, minutes = int(found["h"] or 0), int(found["m"])
    if found["half"]:
        hours = hours % 12 + 12 * (found["half"].lower() == "pm")
    if found["zone"]:
        hours, minutes = hours - int(found["zone"]), minutes - int(found["zone"][0] + found["zone_m"])
    if found["date"] and found["date"][:4].isdigit():
        try:
            hours += 24 * (date(*map(int, re.split(r"\D", found["date"]))) - date(2020, 1, 1)).days
        except ValueError:
            return None
    return hours * 3600 + minutes * 60 + float(f"{found['s']}.{found['part'] or 0}")


def is_number(cell: str) -> bool:
    text = _digits(cell)
    return bool(_PLAIN_NUMBER.fullmatch(text) or _GROUPED.fullmatch(text))


def is_either(cell: str) -> bool:
    """Whether its one mark could be a decimal mark or stand for thousands."""
    return _EITHER.fullmatch(cell) is not None


def _digits(cell: str) -> str:
    if cell.isascii():
        return cell
    return re.sub("[\u200e\u200f\u061c]", "", unicodedata.normalize("NFKC", cell)).translate(_SIGNS)


def age(cell: str, decimal: str = ".") -> float | None:
    """Years, from a bare number or from such as "6 months" and "2 y 3 mo"."""
    if is_missing(cell):
        return None
    text = re.sub(r" ?-?old$", "", " ".join(cell.casefold().split()))
    parts = _AGE_PART.findall(text) if len(text) < 100 else []
    if parts and not _AGE_PART.sub("", text) and all(unit in _YEARS for _, unit in parts):
        if len(parts) == 1 and parts[0][1] == "m":
            raise BadCell("is ambiguous: m can stand for months or for male. Write months or years")
        years = sum((number(amount, decimal) or 0) * _YEARS[unit] for amount, unit in parts)
    elif _PLAIN_NUMBER.fullmatch(text):
        years = float(text.replace(",", "."))  # no age has thousands
    else:
        raise BadCell("is not an age. Write years as a number, or such as “6 months” or “10 days”")
    if not 0 <= years <= MAX_AGE_YEARS:
        raise BadCell(f"is not an age between 0 and {MAX_AGE_YEARS} years. Correct it, or leave it empty")
    return years


def sex(cell: str) -> str:
    if is_missing(cell):
        return ""
    if cell.casefold() not in _SEXES:
        raise BadCell("is not a sex. Write F or M, or leave it empty")
    return _SEXES[cell.casefold()]


def yes_no(cell: str) -> bool | None:
    if is_missing(cell):
        return None
    if cell.casefold() not in _YES and cell.casefold() not in _NO:
        raise BadCell("is neither yes nor no. Write one of them, or leave it empty")
    return cell.casefold() in _YES


def shock(cell: str) -> bool | None:
    words = {"shock": True, "shockable": True, "noshock": False, "nonshockable": False, "notshockable": False}
    return words[key(cell)] if key(cell) in words else yes_no(cell)


def rhythm_parser(rhythms: Mapping[str, str], *, required: bool = False) -> Callable[[str], str]:
    """Reads a rhythm as its code. The study's codes come first, then its names, then the usual words."""

    def loose(text: str) -> str:
        # Signs stay, since a study may tell VT from VT? or VT+.
        return re.sub(r"[\s_.()-]", "", unicodedata.normalize("NFKC", text).casefold())

    spellings = (
        [(loose(code), code) for code in rhythms],
        [(loose(name), code) for code, name in rhythms.items()],
        [(loose(word), code) for code in rhythms for word in _RHYTHM_WORDS.get(code, ())],
    )

    def parse(cell: str) -> str:
        if cell in rhythms:
            return cell
        for known in spellings:
            codes = sorted({code for word, code in known if word and word == loose(cell)})
            if len(codes) == 1:
                return codes[0]
            if codes:
                raise BadCell(f"is ambiguous. Write {' or '.join(codes)}")
        if required:
            required_text(cell)
        elif is_missing(cell):
            return ""
        raise BadCell(f"is not a rhythm of this study. Write one of {', '.join(rhythms)}")

    return parse
