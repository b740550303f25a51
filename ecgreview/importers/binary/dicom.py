"""DICOM waveforms: resting, ambulatory, electrophysiology and haemodynamic."""

import math
import re
import warnings as python_warnings
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from ecgreview.errors import EcgReviewError
from ecgreview.importers import header_patient as patient
from ecgreview.importers.base import Format, ReadOptions, check_channels, check_extent, head, require_answers
from ecgreview.importers.binary.dicom_file import File, Group, read_file
from ecgreview.importers.binary.interleaved import Channel, Frames, cut_short, is_scale, no_signal
from ecgreview.importers.binary.marks import Mark, annotations
from ecgreview.importers.binary.scp import LEAD_NAMES
from ecgreview.importers.channels import lead_kind, names_ecg, per_millivolt
from ecgreview.signal.recording import Array, Lead, LeadKind, Recording

LONGEST_BEAT_S = 2.0  # a derived waveform that is no longer is a median beat

_WAVEFORM = "1.2.840.10008.5.1.4.1.1.9."  # how the waveforms' SOP classes start
_ECG, _ELECTROPHYSIOLOGY = _WAVEFORM + "1.", _WAVEFORM + "3."
_DIRECTORY = b"1.2.840.10008.1.3.10"
_TYPES = {"SB": "i1", "UB": "u1", "SS": "i2", "US": "u2", "SL": "i4", "UL": "u4", "SV": "i8", "UV": "u8"}
_BEAT = re.compile(r"median|averag|represent|template|dominant", re.IGNORECASE)
_LEAD_CODE = re.compile(r"(?:5\.6\.3-9-|2:)(\d{1,3})")  # SCP-ECG's, and IEEE 11073's
_AGE_UNITS = {"Y": 1.0, "M": 1 / 12, "W": 7 / 365.25, "D": 1 / 365.25}


def locate(path: Path) -> Path | None:
    start = head(path, 2048)
    if start[128:132] == b"DICM":
        return None if _DIRECTORY in start else path
    return path if start[:2] in (b"\2\0", b"\x08\0") and _WAVEFORM.encode() in start else None


def read(path: Path, options: ReadOptions) -> Recording:
    from pydicom.config import disable_value_validation

    # pydicom's complaints quote the values, and so could name the patient.
    with python_warnings.catch_warnings(), disable_value_validation():
        python_warnings.simplefilter("ignore")
        try:
            return _recording(read_file(path), options)
        except EcgReviewError:
            raise
        except Exception as error:  # pydicom parses on access, and has no one error for a damaged file
            if isinstance(error, OSError) and error.errno:
                raise
            raise EcgReviewError(
                "Its DICOM header is damaged or cut short. Export it again from its source."
            ) from None


def _recording(file: File, options: ReadOptions) -> Recording:
    about = file.about
    if not file.groups:
        raise EcgReviewError(
            "It holds no waveform: it is a picture or a report, or it is cut short. "
            "Export the ECG as a DICOM waveform, or digitise its picture."
        )
    groups = _rhythms(file.groups)
    check_channels(sum(int(group.about.NumberOfWaveformChannels) for group in groups))
    warnings: list[str] = []
    origin_s = min(map(_offset_s, groups))
    leads: list[Lead] = []
    # The longest first, so that lead II is the rhythm strip rather than its column of a 3 × 4 page.
    for group in sorted(groups, key=lambda group: -_duration_s(group)):
        for lead in _leads(file, group, _offset_s(group) - origin_s, options, warnings):
            taken = any(other.name == lead.name for other in leads)
            leads.append(replace(lead, name=f"{lead.name} ({len(leads) + 1})") if taken else lead)
    if all(lead.kind == "other" for lead in leads):
        names = ", ".join(lead.name for lead in leads[:12])
        raise EcgReviewError(f"There is no ECG among its channels ({names}). Export it with its ECG.")

    code, name = _text(about, "PatientID"), " ".join(_text(about, "PatientName").replace("^", " ").split())
    born = _day(about, "PatientBirthDate")
    duration_s = max(lead.duration_s for lead in leads)
    try:
        marks = list(_marks(file, origin_s))
    except Exception:  # as in `read`
        marks = []
        warnings.append("Its annotations are damaged or too many, and are left out.")
    sex = _text(about, "PatientSex").upper()
    return Recording(
        tuple(leads),
        annotations(marks, duration_s, patient.identifiers(code, name)),
        age_years=_age(about, born),
        sex=sex if sex in ("F", "M") else "",
        identity=patient.identity(code, name, born),
        warnings=tuple(dict.fromkeys(warnings)),
    )


def _rhythms(groups: list[Group]) -> list[Group]:
    def derived(group: Group) -> bool:
        return _text(group.about, "WaveformOriginality") == "DERIVED"

    longest_s = max(map(_duration_s, groups))
    found = [
        group
        for group in groups
        if not _BEAT.search(_text(group.about, "MultiplexGroupLabel"))
        and not (0 < _duration_s(group) <= LONGEST_BEAT_S and (derived(group) or longest_s > LONGEST_BEAT_S))
    ]
    if not found:
        raise EcgReviewError("It holds only a median beat, and no rhythm. Export it again with its rhythm.")
    return found


def _leads(
    file: File, group: Group, delay_s: float, options: ReadOptions, warnings: list[str]
) -> Iterator[Lead]:
    about = group.about
    count, promised = int(about.NumberOfWaveformChannels), int(about.NumberOfWaveformSamples)
    coding = _TYPES.get(_text(about, "WaveformSampleInterpretation"))
    width = int(coding[1]) if coding else 0
    if not coding or 8 * width != about.WaveformBitsAllocated or (file.order == ">" and width > 2):
        raise EcgReviewError("Its values are coded in a way that no ECG uses. Export it as 16-bit values.")
    definitions = about.ChannelDefinitionSequence
    if len(definitions) != count:
        raise ValueError("the channels and their definitions differ in number")
    frames = Frames(file.source, group.offset, count * width, min(promised, group.size // (count * width)))
    if frames.count < 1:
        raise no_signal()
    if frames.count < promised:
        warnings.append(cut_short(frames.count, promised))
    elif group.size > (promised + 1) * frames.size:
        warnings.append(f"What follows the {promised:,} values a lead that its header promises is left out.")
    fs, _ = require_answers(_number(about, "SamplingFrequency", 0) or options.fs, "mV")
    check_extent(fs, frames.count)
    delay = round(delay_s * fs)
    check_extent(fs, delay + frames.count)

    missing = _padding(about, file.order + coding)
    for i, definition in enumerate(definitions):
        channel = Channel(frames, i * width, file.order + coding, missing=missing)
        name, surface = _name(definition, i)
        step = _number(definition, "ChannelSensitivity", 0)
        unit = _unit(definition)
        kind = _kind(name, surface, unit, _text(file.about, "SOPClassUID"))
        if kind != "other" and not (step and unit):
            _, unit = require_answers(fs, options.unit if per_millivolt(options.unit or "") else None)
            if not step:
                warnings.append(f"Its ECG is uncalibrated: one count is taken as 1 {unit}, as answered.")
        step = (step or 1) * (_number(definition, "ChannelSensitivityCorrectionFactor", 1) or 1)
        factor = per_millivolt(unit)
        # The baseline is in the channel's unit, not in counts.
        gain, baseline = (factor or 1) / step, 0 - _number(definition, "ChannelBaseline", 0) / step
        if not is_scale(gain, baseline):
            raise ValueError("a channel's scale makes no sense")
        source = _source(channel, delay, gain, baseline)
        yield Lead(name, fs, delay + frames.count, source, kind, "mV" if factor else unit, gain, baseline)


def _source(channel: Channel, delay: int, gain: float, baseline: float) -> Any:
    def source(start: int, stop: int) -> Array:
        values = np.full(stop - start, np.nan)
        if stop > delay:
            values[max(delay - start, 0) :] = channel.counts(max(start - delay, 0), stop - delay)
        return (values - baseline) / gain

    return source


def _padding(about: Any, dtype: str) -> int | None:
    """Writers put 0 here without meaning it, and a true zero is no gap."""
    value = about.get_item("WaveformPaddingValue")
    stored = value.value if value is not None else None
    if not isinstance(stored, bytes) or len(stored) < np.dtype(dtype).itemsize:
        return None
    return int(np.frombuffer(stored, dtype, 1)[0]) or None


def _name(definition: Any, position: int) -> tuple[str, bool]:
    """The channel's name, and whether it is surely a surface lead."""
    source = _first(definition, "ChannelSourceSequence")
    meaning, label = _text(source, "CodeMeaning"), _text(definition, "ChannelLabel")
    code = _LEAD_CODE.fullmatch(_text(source, "CodeValue"))
    if names_ecg(meaning) and not (code and code[1] == "0"):
        return meaning, True
    if code and int(code[1]) in LEAD_NAMES:
        return f"Lead {LEAD_NAMES[int(code[1])]}", True
    return label or meaning or f"Channel {position + 1}", names_ecg(label) or bool(code and int(code[1]))


def _unit(definition: Any) -> str:
    unit = _first(definition, "ChannelSensitivityUnitsSequence")
    code, meaning = _text(unit, "CodeValue"), _text(unit, "CodeMeaning")
    return meaning if per_millivolt(meaning) and not per_millivolt(code) else re.sub(r"[][]", "", code)


def _kind(name: str, surface: bool, unit: str, sop_class: str) -> LeadKind:
    kind = lead_kind(name, unit or "mV")
    if kind != "ecg" or surface or sop_class.startswith(_ECG) or not sop_class.startswith(_WAVEFORM):
        return kind
    return "intracardiac" if sop_class.startswith(_ELECTROPHYSIOLOGY) else "other"


def _marks(file: File, origin_s: float) -> Iterator[Mark]:
    """Marked stretches and timed remarks. The machine's measurements and its report are left out."""
    for note in file.about.get("WaveformAnnotationSequence") or ():
        span = _text(note, "TemporalRangeType")
        text = _text(note, "UnformattedTextValue")
        if span.endswith("SEGMENT") and "NumericValue" not in note:
            concept = _first(note, "ConceptCodeSequence") or _first(note, "ConceptNameCodeSequence")
            text = text or _text(concept, "CodeMeaning")
        if not text or span not in ("POINT", "MULTIPOINT", "SEGMENT", "MULTISEGMENT"):
            continue
        group = file.groups[int(np.ravel(note.get("ReferencedWaveformChannels") or 1)[0]) - 1]
        if group not in _rhythms(file.groups):
            continue
        if "ReferencedSamplePositions" in note:
            times = (np.ravel(note.ReferencedSamplePositions) - 1) / float(group.about.SamplingFrequency)
        else:
            times = np.ravel(note.get("ReferencedTimeOffsets", ())).astype(float)
        times = times + _offset_s(group) - origin_s
        pairs = times.reshape(-1, 2) if span.endswith("SEGMENT") else np.column_stack([times, times])
        yield from (Mark(a, b - a, text) for a, b in pairs.tolist() if math.isfinite(a + b) and a <= b)


def _age(about: Any, born: date | None) -> float | None:
    stated = re.fullmatch(r"(\d{1,3}) ?([YMWD]?)", _text(about, "PatientAge").upper())
    if stated and (int(stated[1]) or stated[2] == "D"):
        return patient.plausible_age(int(stated[1]) * _AGE_UNITS[stated[2] or "Y"])
    days = (_day(about, keyword) for keyword in ("AcquisitionDateTime", "ContentDate", "StudyDate"))
    return patient.age_on(born, next(filter(None, days), None))


def _duration_s(group: Group) -> float:
    fs = _number(group.about, "SamplingFrequency", 0)
    return int(group.about.NumberOfWaveformSamples) / fs if fs else 0.0


def _offset_s(group: Group) -> float:
    return _number(group.about, "MultiplexGroupTimeOffset", 0) / 1000


def _first(dataset: Any, keyword: str) -> Any:
    return next(iter(dataset.get(keyword) or ()), {})


def _text(dataset: Any, keyword: str) -> str:
    return str(dataset.get(keyword) or "").strip(" \0")


def _number(dataset: Any, keyword: str, default: float) -> float:
    return float(_text(dataset, keyword).replace(",", ".") or default)


def _day(dataset: Any, keyword: str) -> date | None:
    match = re.match(r"(\d{4})[.-]?(\d\d)[.-]?(\d\d)", _text(dataset, keyword))
    return patient.day(*map(int, match.groups())) if match else None


FORMAT = Format("DICOM", ("*.dcm", "*.dicom"), locate, read)
