"""EDF, EDF+ and BDF files, the app's own exports among them."""

import re
from bisect import bisect_right
from dataclasses import replace
from pathlib import Path

import numpy as np

from ecgreview.errors import EcgReviewError
from ecgreview.importers import header_patient as patient
from ecgreview.importers.base import Format, ReadOptions, check_extent, head, require_answers
from ecgreview.importers.binary import edf_notes
from ecgreview.importers.binary.edf_header import Header, Signal, read_header, read_patient
from ecgreview.importers.binary.edf_notes import Run
from ecgreview.importers.binary.interleaved import INT24, Channel, is_scale, no_signal
from ecgreview.importers.binary.marks import Mark, annotations
from ecgreview.importers.channels import lead_kind, names_ecg, per_millivolt
from ecgreview.signal.recording import Array, Lead, LeadKind, Recording, is_lead_ii

# EDF holds neither a missing value nor part of a record, so the app's export and MNE's mark them.
_FILLED_IN = ("BAD_missing", "BAD_padding", "BAD_ACQ_SKIP")
_SHORTEST_RAIL_S = 0.2

_START = re.compile(rb"(0[ \0]{7}|\xffBIOSEMI).{160}(..[.:/-]..[.:/-]|.{16}\d{3,7}[ \0])", re.DOTALL)
# What sleep and EEG systems record in volts, and name without saying what it is.
_SCALP = re.compile(r"(fp|af|ft|fc|cp|tp|po|[fctpo])(z|\d\d?)(?![a-z\d]).*|chin.*|[lr]oc.*|e[12]-.*")
_CHEST = re.compile(r"c[1-6]")  # V1 to V6 by their electrodes' European names
_SPARE = re.compile(r"(exg|aux|bip).*")
_NO_UNIT = re.compile(r"|.*v|[\W_]+|n/?a|none|unknown|a\.?u\.?|ad[cu]|counts?|.*[^ -~].*")


def locate(path: Path) -> Path | None:
    return path if _START.match(head(path, 256)) else None


def read(path: Path, options: ReadOptions) -> Recording:
    header = read_header(path)
    warnings = list(header.warnings)
    signals = _calibrated(header, warnings)
    most = max(signal.per_record for signal in signals)
    fs = _rate(most, header.record_s)
    check_extent(fs, header.records.count * most)
    origin_s, runs = edf_notes.runs(header, 1 / fs)
    duration_s = runs[-1].start_s + (header.records.count - runs[-1].first) * header.record_s
    check_extent(fs, round(duration_s * fs))

    marks = edf_notes.marks(header, origin_s, warnings)
    filled = sorted((m.start_s, m.start_s + m.length_s, m.text) for m in marks if m.text in _FILLED_IN)
    marks = [mark for mark in marks if mark.text not in _FILLED_IN]
    padding = [a for a, b, text in filled if text != "BAD_missing" and a > 0 and b > duration_s - 1 / fs]
    duration_s = min([duration_s, *padding])
    holes = np.array([(start, end) for start, end, _ in filled]).reshape(-1, 2)

    leads = []
    for signal, kind in _kinds(signals, options, warnings):
        channel = Channel(header.records, signal.at, INT24 if header.width == 3 else "<i2", signal.per_record)
        lead = _lead(signal, kind, channel, _rate(signal.per_record, header.record_s), runs, holes)
        leads.append(replace(lead, length=max(min(lead.length, lead.index(duration_s)), 1)))
        if kind != "other" and not padding and (rail_s := _rail_s(channel, signal, lead.fs)):
            warnings.append(
                f"The last {rail_s:.1f} s of {lead.name} stay at the end of its range: "
                "that is padding or a loose electrode, not ECG."
            )
            if sum(other.kind != "other" for other in leads) == 1:
                marks.append(Mark(max(duration_s - rail_s, 0), rail_s, "(NOISE"))

    who = read_patient(header)
    return Recording(
        tuple(leads),
        annotations(marks, duration_s, patient.identifiers(who.code, who.name)),
        age_years=patient.age_on(who.born, who.recorded),
        sex=who.sex,
        identity=patient.identity(who.code, who.name, who.born),
        warnings=tuple(warnings),
    )


def _rate(per_record: int, record_s: float) -> float:
    if not record_s > 0:
        raise EcgReviewError("Its data records have no length in time. Export it again from its source.")
    return float(f"{per_record / record_s:.15g}")  # 25 values in 0.1 s are 250 Hz exactly


def _scale(signal: Signal) -> tuple[float, float]:
    """Counts a unit, and the count at zero. A physical range that runs downwards inverts the signal."""
    (low, high), (lowest, highest) = signal.physical, signal.digital
    gain = (highest - lowest) / (high - low) if high != low else 0.0
    return gain, lowest - low * gain


def _calibrated(header: Header, warnings: list[str]) -> list[Signal]:
    named = [replace(s, label=s.label or f"Signal {i}") for i, s in enumerate(header.signals, 1)]
    usable = [signal for signal in named if signal.per_record and is_scale(*_scale(signal))]
    if lost := ", ".join(signal.label for signal in named if signal.per_record and signal not in usable):
        if not usable:
            raise EcgReviewError(f"Its header gives no usable range for {lost}. Export it again.")
        warnings.append(f"Left out, since the header gives no usable range: {lost}.")
    if not usable:
        raise no_signal()
    return usable


def _kinds(signals: list[Signal], options: ReadOptions, warnings: list[str]) -> list[tuple[Signal, LeadKind]]:
    """EDF holds anything, so a channel in volts is ECG only where the names leave no better reading."""
    says_ecg = [any(word in f"{s.label} {s.transducer}".upper() for word in ("ECG", "EKG")) for s in signals]
    has_limbs = any(is_lead_ii(signal.label) for signal in signals)
    names = [signal.label.casefold() for signal in signals]
    named = [
        says or names_ecg(name) or (has_limbs and bool(_CHEST.fullmatch(name)))
        for says, name in zip(says_ecg, names, strict=True)
    ]
    scalp = any(
        not known and (_SCALP.fullmatch(name) or "eeg" in f"{name} {signal.transducer.casefold()}")
        for signal, name, known in zip(signals, names, named, strict=True)
    )
    kinds: list[LeadKind] = []
    for signal, name, known in zip(signals, names, named, strict=True):
        kind = lead_kind(name, "mV")
        if kind == "ecg" and not known:
            voltage = per_millivolt(signal.unit) or _NO_UNIT.fullmatch(signal.unit.casefold())
            if any(says_ecg) or not voltage or (scalp and not _SPARE.fullmatch(name)) or name == "status":
                kind = "other"
        kinds.append(kind)
    cardiac = [signal for signal, kind in zip(signals, kinds, strict=True) if kind != "other"]
    if not cardiac:
        listed = ", ".join(signal.label for signal in signals[:12]) + (", …" if signals[12:] else "")
        raise EcgReviewError(f"There is no ECG among its channels ({listed}). Export it with its ECG.")
    if not any(per_millivolt(signal.unit) for signal in cardiac):
        require_answers(1.0, options.unit if per_millivolt(options.unit or "") else None)
    if "ecg" in kinds and not any(named):
        warnings.append("No channel is named as ECG. Check that the chosen one is.")

    found: list[tuple[Signal, LeadKind]] = []
    for signal, kind, known in zip(signals, kinds, named, strict=True):
        if kind != "other" and not per_millivolt(signal.unit):
            if options.unit and per_millivolt(options.unit):
                signal = replace(signal, unit=options.unit)
            else:
                kind = "other"
                if known:
                    warnings.append(f"{signal.label} has no unit, so it is not read as ECG. Give its unit.")
        found.append((signal, kind))
    return found


def _lead(signal: Signal, kind: LeadKind, channel: Channel, fs: float, runs: list[Run], holes: Array) -> Lead:
    gain, baseline = _scale(signal)
    factor = per_millivolt(signal.unit)
    gain *= factor or 1
    # Where each run lies among the stored values, and where in the lead.
    stored = [run.first * signal.per_record for run in runs] + [channel.length]
    starts, length = [], 0
    for i, run in enumerate(runs):
        starts.append(max(round(run.start_s * fs), length))
        length = starts[-1] + stored[i + 1] - stored[i]
    gaps = np.rint(np.clip(holes * fs, 0, length)).astype(np.int64)

    def source(start: int, stop: int) -> Array:
        values = np.full(stop - start, np.nan)
        for i in range(bisect_right(starts, start) - 1, bisect_right(starts, stop - 1)):
            shift = stored[i] - starts[i]
            first, last = max(start, starts[i]), min(stop, stored[i + 1] - shift)
            if first < last:
                values[first - start : last - start] = channel.counts(first + shift, last + shift)
        for first, last in gaps[(gaps[:, 0] < stop) & (gaps[:, 1] > start)].tolist():
            values[max(first - start, 0) : last - start] = np.nan
        return (values - baseline) / gain

    return Lead(signal.label, fs, length, source, kind, "mV" if factor else signal.unit, gain, baseline)


def _rail_s(channel: Channel, signal: Signal, fs: float) -> float:
    """For how long the last record ends at a digital limit, as converters fill it up."""
    tail = channel.counts(channel.length - channel.per_frame, channel.length)
    if tail[-1] not in signal.digital:
        return 0.0
    moving = np.flatnonzero(tail != tail[-1])
    seconds = (len(tail) - (moving[-1] + 1 if len(moving) else 0)) / fs
    if channel.counts(0, 1)[0] == tail[-1] and not len(moving):
        return 0.0  # a flat line, whose range was fitted to it
    return float(seconds) if seconds >= _SHORTEST_RAIL_S else 0.0


FORMAT = Format("EDF or BDF", ("*.edf", "*.bdf", "*.rec"), locate, read)
