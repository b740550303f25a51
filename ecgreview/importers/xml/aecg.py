"""HL7 annotated ECG (aECG): a rhythm series, never the representative beats derived from it."""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from ecgreview.errors import EcgReviewError
from ecgreview.importers import text_patient
from ecgreview.importers.base import Format, ReadOptions, check_channels, check_extent, require_answers
from ecgreview.importers.channels import per_millivolt
from ecgreview.importers.members import only_first, split_member
from ecgreview.importers.xml.safe_xml import attribute_at, number, read_xml, root_name
from ecgreview.importers.xml.xml_signal import NO_RHYTHM, counted_lead, from_digits, in_usual_order, lead_name
from ecgreview.signal.recording import Annotation, Array, Lead, Recording

_LEAD, _RHYTHM = "MDC_ECG_LEAD_", "MDC_ECG_RHY_"
_TIMES = ("TIME_ABSOLUTE", "TIME_RELATIVE")
_SECONDS = {"s": 1, "sec": 1, "ms": 1e-3, "us": 1e-6, "μs": 1e-6, "min": 60, "h": 3600}
_STAMP = re.compile(r"(\d{4})-?(\d\d)-?(\d\d)T?(\d\d)?:?(\d\d)?:?(\d\d)?\.?(\d{0,9})(Z|[-+][\d:]+)?")
_RHYTHMS = {
    code: rhythm
    for rhythm, codes in {
        "NSR": "SINUS_RHY SINUS_NORMAL_RHY",
        "SVT": "SV_TACHY SV_TACHY_PAROX ATR_TACHY",
        "AF": "ATR_FIB ATR_FLUT",
        "VT": "V_TACHY V_TACHY_MONO V_TACHY_POLY V_FLUT",
        "VF": "V_FIB",
        "ASYS": "ASYSTOLE",
    }.items()
    for code in codes.split()
}

Piece = tuple[float, Lead]  # one sequence, and when it starts


def locate(path: Path) -> Path | None:
    return path if root_name(split_member(path)[0]) == "annotatedecg" else None


def read(path: Path, options: ReadOptions) -> Recording:
    file, member = split_member(path)
    root = read_xml(file)
    found = [series for series in root.findall("component/series") if _code(series) in ("RHYTHM", "")]
    if not found:
        raise EcgReviewError(NO_RHYTHM)
    series = {str(n): series for n, series in enumerate(found, 1)}.get(member or "1")
    if series is None:
        raise EcgReviewError(f"It has no such rhythm series. Choose one from 1 to {len(found)}.")
    warnings = []
    if found[1:] and not member:
        warnings.append(only_first(len(found), "rhythm series", "2"))

    began = attribute_at(series, "effectivetime/low", "value")
    zero = _stamp(began)
    pieces = [p for group in series.findall("component/sequenceset") for p in _pieces(group, zero, options)]
    if not pieces:
        raise EcgReviewError(NO_RHYTHM)
    start = min(time for time, _ in pieces)
    leads = _leads(pieces, start)
    if len({lead.length / lead.fs for lead in leads}) > 1 and len({time for time, _ in pieces}) == 1:
        warnings.append("Its leads differ in length, so some may be cut short.")
    person = ".//subjectdemographicperson"
    return Recording(
        leads,
        _annotations(series, zero, start, max(lead.duration_s for lead in leads)),
        age_years=_age(root, attribute_at(root, f"{person}/birthtime", "value"), began),
        sex=text_patient.sex(attribute_at(root, f"{person}/administrativegendercode", "code")),
        identity=_identity(root),
        warnings=tuple(warnings),
    )


def _code(element: Element) -> str:
    return attribute_at(element, "code", "code").upper()


def _stamp(text: str) -> float | None:
    """Seconds on the recorder's clock. One recording has one time zone, which is not always repeated."""
    if found := _STAMP.fullmatch(text):
        year, month, day, hour, minute, second = (int(part or 0) for part in found.groups()[:6])
        with suppress(ValueError):
            since = datetime(year, month, day, hour, minute, second) - datetime(2000, 1, 1)
            return since.total_seconds() + float(f"0.{found[7]}")
    return None


def _seconds(element: Element, path: str) -> float | None:
    unit = _SECONDS.get(attribute_at(element, path, "unit").casefold())
    value = number(attribute_at(element, path, "value"), "time") if unit else None
    return None if value is None or unit is None or abs(value) > 1e15 else value * unit


def _time(element: Element, path: str, zero: float | None) -> float | None:
    """A time stamp, or a time counted from the series' start at `zero`."""
    if (stamp := _stamp(attribute_at(element, path, "value"))) is not None:
        return stamp
    relative = _seconds(element, path)
    return None if relative is None else (zero or 0) + relative


def _pieces(group: Element, zero: float | None, options: ReadOptions) -> Iterator[Piece]:
    sequences = group.findall("component/sequence")
    clock = next((sequence for sequence in sequences if _code(sequence) in _TIMES), Element("none"))
    fs = options.fs
    if step := _seconds(clock, "value/increment"):
        fs = 1 / step
        if 1 <= fs < 1e9 and abs(fs - round(fs)) < 1e-4 * fs:  # 0.0027778 s stands for 360 Hz
            fs = float(round(fs))
    elif clock.find("value/digits") is not None:
        raise EcgReviewError("Its values are not evenly spaced in time. Export it at a fixed rate.")
    start = _time(clock, "value/head", zero)
    for position, sequence in enumerate((s for s in sequences if _code(s) not in _TIMES), 1):
        check_channels(position)
        counts = from_digits(sequence.findtext("value/digits") or "")
        if not len(counts):
            continue
        code, unit = _code(sequence), attribute_at(sequence, "value/scale", "unit")
        if not unit or (code.startswith(_LEAD) and not per_millivolt(unit)):
            unit = options.unit or ""
        fs, unit = require_answers(fs, unit)
        origin = number(attribute_at(sequence, "value/origin", "value"), "origin") or 0
        if origin_factor := per_millivolt(attribute_at(sequence, "value/origin", "unit")):
            origin *= (per_millivolt(unit) or 1) / origin_factor
        scale = number(attribute_at(sequence, "value/scale", "value"), "scale")
        lead = counted_lead(lead_name(code.removeprefix(_LEAD), position), fs, counts, scale, unit, origin)
        yield (zero or 0) if start is None else start, lead


def _leads(pieces: list[Piece], start: float) -> tuple[Lead, ...]:
    """Sequence sets share one time axis, on which a lead that is not being recorded has a gap."""
    span = max(time + lead.duration_s for time, lead in pieces) - start
    if span > 3600 + 10 * sum({time: lead.duration_s for time, lead in pieces}.values()):
        raise EcgReviewError("Its parts lie too far apart to be one recording. Export them separately.")
    by_lead = defaultdict(list)
    for time, lead in pieces:
        by_lead[lead.name, lead.fs, lead.unit].append((lead.index(time - start), lead))
    check_channels(len(by_lead))
    return in_usual_order([lead for parts in by_lead.values() for lead in _without_overlap(parts)])


def _without_overlap(parts: list[tuple[int, Lead]]) -> Iterator[Lead]:
    """A part that lies within a longer one (lead II, on a printout with a rhythm strip) stays apart."""
    rows: list[list[tuple[int, Lead]]] = []
    for at, lead in sorted(parts, key=lambda part: (part[0], -part[1].length)):
        # Time stamps are rounded, so one value of overlap is none.
        if row := next((row for row in rows if row[-1][0] + row[-1][1].length <= at + 1), None):
            row.append((at, lead))
        else:
            rows.append([(at, lead)])
            check_channels(len(rows))
    rows.sort(key=lambda row: -sum(lead.length for _, lead in row))
    for n, lead in enumerate(map(_joined, rows), 1):
        yield replace(lead, name=f"{lead.name} ({n})") if n > 1 else lead


def _joined(parts: list[tuple[int, Lead]]) -> Lead:
    def source(start: int, stop: int) -> Array:
        values = np.full(stop - start, np.nan)
        for at, lead in parts:
            if at < stop and at + lead.length > start:
                held = lead.read(start - at, stop - at)
                values[max(at - start, 0) :][: len(held)] = held
        return values

    at, last = parts[-1]
    check_extent(last.fs, at + last.length)
    alike = len({(lead.gain, lead.baseline) for _, lead in parts}) == 1
    scale = (last.gain, last.baseline) if alike else (None, 0.0)
    return replace(last, length=at + last.length, source=source, gain=scale[0], baseline=scale[1])


def _annotations(series: Element, zero: float | None, start: float, lasts: float) -> tuple[Annotation, ...]:
    """Only coded rhythms are kept: free text can name the patient."""
    found = set()
    zero = start if zero is None else zero
    for note in series.findall("subjectof/annotationset//annotation"):
        code = attribute_at(note, "value", "code").upper()
        if not re.fullmatch(rf"{_RHYTHM}\w{{1,40}}", code):
            continue
        first, last = 0.0, lasts
        for boundary in note.findall("support/supportingroi/component/boundary"):
            if _code(boundary) in _TIMES:
                low, high = (_time(boundary, f"value/{end}", zero) for end in ("low", "high"))
                first = 0.0 if low is None else max(round(low - start, 4), 0.0)
                last = lasts if high is None else min(round(high - start, 4), lasts)
                if low is None and high is None:  # a moment, or a time that cannot be read
                    last = first
        if first < last:
            found.add(Annotation(first, last, code, _RHYTHMS.get(code.removeprefix(_RHYTHM), "")))
    return tuple(sorted(found, key=lambda note: (note.start_s, note.end_s, note.text)))


def _age(root: Element, born: str, began: str) -> float | None:
    times = [
        began,
        *(x.get("value", "") for x in root.findall("effectivetime") + root.findall("effectivetime/*")),
    ]
    ages = [text_patient.age_between(born, time) for time in times]
    for fact in root.findall("controlvariable/relatedobservation"):
        if _code(fact) == "21612-7":  # LOINC: reported age
            ages.append(text_patient.stated_age(*(attribute_at(fact, "value", x) for x in ("value", "unit"))))
    return next((age for age in ages if age is not None), None)


def _identity(root: Element) -> str:
    """A subject's number means something only within the trial that `root` names."""
    scope, subject = (attribute_at(root, ".//trialsubject/id", part) for part in ("root", "extension"))
    return f"{scope}/{subject}" if text_patient.identity(subject) else ""


FORMAT = Format("HL7 aECG", ("*.xml",), locate, read)
