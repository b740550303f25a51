"""MATLAB files: which variable is the ECG, and what the others say about it."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from ecgreview.errors import EcgReviewError
from ecgreview.importers import text_patient
from ecgreview.importers.base import Format, ReadOptions, check_channels, check_extent, require_answers
from ecgreview.importers.binary.matlab_variables import Matrix, Place, Variables, read_variables, version
from ecgreview.importers.channels import lead_kind, names_ecg, per_millivolt
from ecgreview.importers.members import split_member
from ecgreview.importers.tables import cells
from ecgreview.importers.xml.xml_signal import TWELVE_LEADS, lead_name
from ecgreview.signal.recording import BLOCK, Array, Lead, Recording

MIN_VALUES = 100  # anything shorter is no signal

# Names, without case or punctuation.
_RATE = r"(fs|sf|sr|srate|sfreq|fsamp(le)?|freq|samp(le|ling)?(rate|freq(uency)?)|samplespersecond)(hz)?|hz"
_UNIT = r"(physical|amplitude)?units?"
_NAMES = r"(lead|channel|chan|ch|signal|sig)s?(names?|labels?)|labels?|leads?|channels?|desc"
_SCALE = r"(adc)?gain|scale|scalefactor|scaling|resolution|lsb|baseline|adczero"
_TIME = r"(t|tm|ts|tt|times?|timestamps?|timevector|timeaxis)(s|sec|seconds|ms)?"
_ONE_LEAD = re.compile(r"(?:ecg)?(?:lead)?(i{1,3}|av[rlf]|v[1-9]|v[3-6]r|mlii)")
_THE_ECG = re.compile(r"(raw)?e[ck]g(raw|data|sig|signals?)?")
_RAW_UNITS = ("", "adu", "adc", "au", "count", "counts", "bits", "raw", "lsb", "na")
_SEGMENTED = r"datastart"  # LabChart lays its channels and blocks end to end in one row


def locate(path: Path) -> Path | None:
    return path if version(split_member(path)[0]) else None


def read(path: Path, options: ReadOptions) -> Recording:
    file, member = split_member(path)
    variables = read_variables(file)
    matrices = {p: v for p, v in variables.items() if isinstance(v, Matrix) and v.length >= MIN_VALUES}
    signals = {p: m for p, m in matrices.items() if m.channels > 1 or not _rises(m)}
    warnings: list[str] = []
    chosen = _choose(signals, member, file.name, warnings)
    facts = _Facts(variables, chosen[0], [p for p in signals if p not in chosen])
    if any(isinstance(v, Matrix) and v.length > 1 for _, v in facts.find(_SEGMENTED)):
        raise EcgReviewError("It holds several channels or blocks end to end. Export one of them alone.")

    first = signals[chosen[0]]
    check_channels(first.channels * len(chosen))
    columns = [(signals[p], channel) for p in chosen for channel in range(first.channels)]
    names, units = facts.texts(_NAMES, len(columns)), facts.texts(_UNIT, len(columns), shared=True)
    if len(chosen) > 1 or (len(columns) == 1 and not names):
        names = [_name(place) for place in chosen]
    clocks = [(_key(p), m) for p, m in facts.find(_TIME) if isinstance(m, Matrix) and p not in signals]
    if first.channels > 1 and _rises(first):
        clocks = [(cells.key(names[0]) if names else "", first)]
        columns = columns[1:]
        names = names[1:] or facts.texts(_NAMES, len(columns))
        units = units[1:] or facts.texts(_UNIT, len(columns), shared=True)
    clock = next(((name, m) for name, m in clocks if m.length == first.length), None)
    timed = _rate_from_times(*clock) if clock else None

    fs = facts.rate() or timed or options.fs
    units = [
        unit if per_millivolt(unit) or not (cells.key(unit) in _RAW_UNITS or names_ecg(name)) else ""
        for name, unit in zip(names or [""] * len(columns), units or [""] * len(columns), strict=True)
    ]
    fs, answer = require_answers(fs, "known" if all(units) else options.unit)
    check_extent(fs, first.length)
    if timed and abs(timed - fs) > 0.01 * fs:
        warnings.append(f"It gives a rate of {fs:g} Hz, but its times step at {timed:g} Hz.")
    if any(True for _ in facts.find(_SCALE)):
        warnings.append("It has a gain or baseline, which is not applied. Check the amplitude.")
    is_wfdb = chosen == [("val",)] and first.dtype.kind == "i"
    if is_wfdb:
        warnings.append("It looks like a WFDB signal file without its header (.hea), which has the gain.")
    leads = [
        _lead(lead_name(names[i] if names else "", i + 1), fs, *column, units[i] or answer, is_wfdb)
        for i, column in enumerate(columns)
    ]
    return Recording(
        tuple(leads if names or len(leads) == 1 else _named_by_shape(leads, warnings)),
        age_years=facts.age(),
        sex=text_patient.sex("".join(facts.texts("sex|gender", 1))),
        identity=text_patient.identity("".join(facts.texts("(patient|subject)id|mrn", 1))),
        warnings=tuple(warnings),
    )


def _key(place: Place) -> str:
    return cells.key(next(part for part in reversed(place) if part[:1] not in ("(", "{")))


def _name(place: Place) -> str:
    """A variable can be named after its patient, so only the name of a lead or channel is kept."""
    if lead := _ONE_LEAD.fullmatch(_key(place)):
        return lead[1].upper()
    if _key(place) in ("ecg", "ekg") or lead_kind(_key(place), "mV") != "ecg":
        return place[-1].lstrip(".")
    return ""


def _rises(matrix: Matrix) -> bool:
    """Times and the positions of beats only ever rise. A signal does not."""
    for start in {0, max(matrix.length - 10_000, 0)}:
        values = matrix.read(0, start, min(start + 10_000, matrix.length))
        if not (values[1:] >= values[:-1]).all() or (values[1:] > values[:-1]).mean() < 0.5:
            return False
    return True


def _choose(signals: dict[Place, Matrix], member: str, file: str, warnings: list[str]) -> list[Place]:
    """One matrix, or vectors that are each named as a lead."""
    places = [p for p in signals if not member or member in ("".join(p), "".join(p[:-1]))]
    if not signals:
        raise EcgReviewError(
            f"It holds no plain vector or matrix of {MIN_VALUES} or more real numbers that can be an ECG. "
            "Save the signal as one; tables, objects and arrays of three dimensions are not read."
        )
    leads = [p for p in places if _ONE_LEAD.fullmatch(_key(p)) and signals[p].channels == 1]
    named = [p for p in places if re.search("e[ck]g", _key(p))]
    if len(places) == 1:
        return places
    if leads and set(named) <= set(leads) and len({(p[:-1], signals[p].length) for p in leads}) == 1:
        chosen = leads if len(set(map(_key, leads))) == len(leads) else []
    else:
        chosen = named if len(named) == 1 and not leads and _THE_ECG.fullmatch(_key(named[0])) else []
    others = [p for p in places if p not in chosen]
    if not chosen:
        listed = ["".join(p) for p in places or signals]
        cause = "Several of its variables could be the ECG" if places else "It has no such signal"
        more = f" and {len(listed) - 8:,} more" if listed[8:] else ""
        raise EcgReviewError(
            f"{cause}: it holds {', '.join(listed[:8])}{more}. "
            f"Save the ECG alone, or name it after the file, as in {Path(file, listed[0])}."
        )
    if others:
        warnings.append(f"Only its ECG by name is read; other variables ({len(others)}) are passed over.")
    return chosen


class _Facts:
    """Variables that describe a signal: those nearest to it, and none that belong to another signal."""

    def __init__(self, variables: Variables, signal: Place, others: Sequence[Place]) -> None:
        self._own = _key(signal)
        foreign = {p[:n] for p in others for n in range(1, len(p))} - {signal[:n] for n in range(len(signal))}
        self._near: list[tuple[int, Place, Matrix | list[str]]] = []
        for place, value in variables.items():
            shared = next((n for n, (a, b) in enumerate(zip(place, signal, strict=False)) if a != b), None)
            if shared is None or place[: shared + 1] in foreign:
                continue
            if all(part[0] not in "({" for part in place[shared:]):
                self._near.append((shared, place, value))

    def find(self, pattern: str) -> Iterator[tuple[Place, Matrix | list[str]]]:
        """The best matches. For a signal `ecg`, `fs_ecg` wins over `fs`."""
        own = re.escape(self._own)
        for names in (f"{own}(?:{pattern})|(?:{pattern}){own}", pattern):
            found = [(shared, p, v) for shared, p, v in self._near if re.fullmatch(names, _key(p))]
            if found:
                nearest = max((shared, -len(p)) for shared, p, _ in found)
                yield from ((p, v) for shared, p, v in found if (shared, -len(p)) == nearest)
                return

    def texts(self, pattern: str, count: int, shared: bool = False) -> list[str]:
        """One text a channel, or none if the file has none or contradicts itself."""
        lists = [
            v * count if shared and len(v) == 1 else v for _, v in self.find(pattern) if isinstance(v, list)
        ]
        fitting = {tuple(texts) for texts in lists if len(texts) == count}
        return list(fitting.pop()) if len(fitting) == 1 else []

    def number(self, pattern: str) -> float | None:
        found: set[float] = set()
        for _, value in self.find(pattern):
            if isinstance(value, list):
                with suppress(ValueError):
                    found.update([float(text.lower().removesuffix("hz")) for text in value])
            elif value.channels == 1 and value.length <= 256:
                found.update(value.read(0, 0, value.length).tolist())
        return float(found.pop()) if len(found) == 1 and math.isfinite(*found) else None

    def rate(self) -> float | None:
        if fs := self.number(_RATE):
            return fs
        interval, unit = self.number("isi"), self.texts("isiunits", 1)  # BIOPAC's export
        return {"ms": 1000, "s": 1}.get(unit[0], 0) / interval if interval and unit else None

    def age(self) -> float | None:
        years = self.number("age(years)?")
        if years is None:
            with suppress(cells.BadCell):
                return cells.age("".join(self.texts("age", 1)))
        return years if years is not None and 0 <= years <= cells.MAX_AGE_YEARS else None


def _rate_from_times(name: str, times: Matrix) -> float | None:
    """None if the unit of time is open to doubt. Uneven times are refused, since gaps would close unseen."""
    first, last = (float(times.read(0, at, at + 1)[0]) for at in (0, times.length - 1))
    step = (last - first) / (times.length - 1)
    for start in range(0, times.length, BLOCK):
        values = _floats(times, 0, start, min(start + BLOCK, times.length))
        if (
            not 0 < step < 1e30
            or not (np.abs(values - first - step * (start + np.arange(len(values)))) < 0.6 * step).all()
        ):
            raise EcgReviewError("Its times are not evenly spaced. Save it as CSV with its time column.")
    if name.endswith("ms"):
        step /= 1000
    elif not 1e-4 <= step <= 0.02:  # 50 Hz to 10 kHz in seconds, and no ECG's rate in any other unit
        return None
    slack = max(0.5 / times.length, 1e-6) / step  # what rounding the last time can do
    return float(round(1 / step)) if abs(1 / step - round(1 / step)) <= slack else 1 / step


def _floats(matrix: Matrix, channel: int, start: int, stop: int) -> Array:
    with np.errstate(all="ignore"):
        values = matrix.read(channel, start, stop).astype(np.float64)
        values[~(np.abs(values) < 1e30)] = np.nan
    return values


def _lead(name: str, fs: float, matrix: Matrix, channel: int, unit: str, is_wfdb: bool) -> Lead:
    factor = per_millivolt(unit)

    def source(start: int, stop: int) -> Array:
        values = _floats(matrix, channel, start, stop)
        if is_wfdb:
            values[values == -32768] = np.nan
        return values / (factor or 1)

    gain = (factor or 1.0) if matrix.dtype.kind in "iu" else None
    return Lead(name, fs, matrix.length, source, lead_kind(name, unit), "mV" if factor else unit[:20], gain)


def _named_by_shape(leads: list[Lead], warnings: list[str]) -> list[Lead]:
    """The limb leads give themselves away, since four of them follow from the other two."""
    if len(leads) == len(TWELVE_LEADS):
        rows = np.nan_to_num([np.diff(lead.read(0, 10_000)) for lead in leads[:6]])
        one, two = rows[:2]
        expected = np.array([two - one, -(one + two) / 2, one - two / 2, two - one / 2])
        if (np.std(rows[2:] - expected, axis=1) < 0.3 * np.std(expected, axis=1)).all():
            warnings.append(
                "It names no leads. The first six relate as I, II, III, aVR, aVL and aVF do, "
                "so the rest are taken as V1 to V6."
            )
            return [replace(lead, name=name) for lead, name in zip(leads, TWELVE_LEADS, strict=True)]
    warnings.append(f"It does not name its {len(leads)} leads, so the first is analysed unless you choose.")
    return leads


FORMAT = Format("MATLAB", ("*.mat",), locate, read)
