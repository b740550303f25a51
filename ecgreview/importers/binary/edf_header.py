"""The header of an EDF or BDF file. `edfio` parses it, once the usual faults of its writers are mended.

`edfio` is shown nothing more: it would load a BDF file whole, and close the gaps of a discontinuous one.
"""

import re
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from ecgreview.errors import EcgReviewError
from ecgreview.importers import header_patient as patient
from ecgreview.importers.base import MAX_CHANNELS, check_channels, head
from ecgreview.importers.binary.interleaved import Frames, cut_short, no_signal

MAX_RECORD_BYTES = 128 << 20

_NOTES = (b"EDF Annotations", b"BDF Annotations")
_MONTHS = "JANFEBMARAPRMAYJUNJULAUGSEPOCTNOVDEC"
_DATE = re.compile(r"(\d\d?)-([A-Z]{3})-(\d{4})")
# The micro sign in UTF-8 (twice), Shift JIS, GBK and the DOS code page, each read as Latin-1.
_MICRO = re.compile("^(\xc2\xb5|\xce\xbc|\x83\xca|\xa6\xcc|\xe6)(?=[Vv]$)")


@dataclass(frozen=True)
class Signal:
    label: str
    transducer: str
    unit: str
    physical: tuple[float, float]
    digital: tuple[int, int]
    per_record: int
    at: int  # its first byte in a data record


@dataclass(frozen=True)
class Header:
    records: Frames
    record_s: float
    width: int  # bytes a value
    discontinuous: bool
    signals: tuple[Signal, ...]
    notes: tuple[Signal, ...]  # the channels that hold annotations
    patient: str
    recording: str
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Patient:
    code: str
    name: str = ""
    sex: str = ""
    born: date | None = None
    recorded: date | None = None


def read_header(path: Path) -> Header:
    raw = head(path, 256 * (MAX_CHANNELS + 2))
    width = 3 if raw.startswith(b"\xff") else 2
    try:
        count, size, promised = (int(raw[a:b].strip(b" \0")) for a, b in ((252, 256), (184, 192), (236, 244)))
        check_channels(count - any(label in raw for label in _NOTES))
        if count < 1 or size != 256 * (count + 1):
            raise _damaged("its length does not fit its number of channels")
        if len(raw) < size:
            raise _damaged("it is cut short")
        record_s, signals, record_bytes = _parse(raw[:size], count, width)
    except (ValueError, ArithmeticError) as error:
        raise _damaged("a field that must hold a number does not") from error
    if record_bytes > MAX_RECORD_BYTES:
        raise _damaged(f"it claims data records beyond the limit of {MAX_RECORD_BYTES >> 20} MB")

    held = (path.stat().st_size - size) // record_bytes if record_bytes else 0
    if held < 1:
        raise no_signal()
    warnings = []
    if held < promised:
        warnings.append(cut_short(held, promised))
    elif 0 < promised < held:  # -1 is left by a recorder that was never stopped
        warnings.append(f"What follows the {promised:,} data records that its header promises is left out.")
        held = promised
    is_notes = [signal.label.encode() in _NOTES for signal in signals]
    return Header(
        Frames(path, size, record_bytes, held),
        record_s,
        width,
        discontinuous=raw[193:197] == b"DF+D",
        signals=tuple(signal for signal, notes in zip(signals, is_notes, strict=True) if not notes),
        notes=tuple(signal for signal, notes in zip(signals, is_notes, strict=True) if notes),
        patient=patient.text(raw[8:88]),
        recording=patient.text(raw[88:168]),
        warnings=tuple(warnings),
    )


def _parse(raw: bytes, count: int, width: int) -> tuple[float, list[Signal], int]:
    import edfio

    mended = bytearray(raw.replace(b"\0", b" "))
    mended[:8], mended[236:244] = b"0".ljust(8), b"0".ljust(8)  # plain EDF, with no data
    for part in (slice(244, 252), slice(256 + 104 * count, 256 + 136 * count)):
        mended[part] = mended[part].replace(b",", b".")
    for at in range(256 + 120 * count, 256 + 136 * count, 8):  # digital limits such as "32767.0"
        mended[at : at + 8] = re.sub(rb"\.0* *$", b"", mended[at : at + 8]).ljust(8)
    if float(mended[244:252]) == 0:
        raise EcgReviewError("It holds only annotations, and no signal. Choose the recording's own file.")
    # With their labels, the annotation channels would be hidden, and with them their places in a record.
    mended[256 : 256 + 16 * count] = b" " * (16 * count)
    parsed = edfio.read_edf(bytes(mended), header_encoding="latin-1")
    signals, at = [], 0
    for i, signal in enumerate(parsed.signals):
        if signal.samples_per_data_record < 0:
            raise ValueError("a negative number of values")
        try:
            physical = signal.physical_min, signal.physical_max
            digital = signal.digital_min, signal.digital_max
        except ValueError:
            physical, digital = (0, 0), (0, 0)  # that costs this channel only
        label = patient.text(raw[256 + 16 * i : 272 + 16 * i])
        unit = _MICRO.sub("u", signal.physical_dimension.strip())
        signals.append(
            Signal(label, signal.transducer_type, unit, physical, digital, signal.samples_per_data_record, at)
        )
        at += width * signal.samples_per_data_record
    return parsed.data_record_duration, signals, at


def read_patient(header: Header) -> Patient:
    """EDF+ has subfields: code, sex, birth date and name. Plain EDF has free text."""
    fields = header.patient.split()
    if len(fields) < 3 or fields[1].upper() not in ("F", "M", "X") or not re.match(r"X$|\d", fields[2]):
        return Patient(header.patient)
    start = header.recording.split()
    recorded = _date(start[1]) if start[1:] and start[0] == "Startdate" else None
    return Patient(fields[0], "".join(fields[3:4]), fields[1].upper().strip("X"), _date(fields[2]), recorded)


def _date(field: str) -> date | None:
    match = _DATE.fullmatch(field.upper())
    if not match or _MONTHS.find(match[2]) % 3:
        return None
    return patient.day(int(match[3]), _MONTHS.find(match[2]) // 3 + 1, int(match[1]))


def _damaged(why: str) -> EcgReviewError:
    return EcgReviewError(f"Its EDF header is damaged: {why}. Export it again from its source.")
