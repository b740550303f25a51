"""One EDF+ file a sample, with its rhythm, labels and beats as annotations.

EDF holds neither a missing value nor part of a data record. So a gap is bridged, the last record is filled
up where no record length fits, and an annotation marks each. `edfio` is not used to write: it works out
record counts and onsets in binary floats, which go wrong for the record lengths chosen here.
"""

import math
from decimal import Decimal
from functools import lru_cache
from pathlib import Path

import numpy as np

from ecgreview.exporters.dataset import Dataset, Strip, one_line
from ecgreview.exporters.folder import finish, write_records
from ecgreview.progress import Progress
from ecgreview.signal.bandpass import runs
from ecgreview.signal.sample import bridge

# MNE leaves out a stretch whose annotation starts with "BAD".
MISSING, PADDING, BEAT = "BAD_missing", "BAD_padding", "QRS"

_LOWEST, _HIGHEST = -32768, 32767
_MAX_VALUES = 20_000  # a data record should stay under 61,440 bytes, annotations included
_SHORTEST_S = 0.1  # each record repeats its onset, so short ones swell the file


@lru_cache(maxsize=1024)
def record_size(length: int, fs: float) -> tuple[int, Decimal]:
    """Values and seconds in a data record. The seconds get 8 characters, and the two must give the rate."""
    sizes = np.arange(1, _MAX_VALUES + 1)
    scale = 10.0 ** (6 - np.floor(np.log10(np.maximum(sizes / fs, 1))))
    seconds = np.maximum(np.rint(sizes / fs * scale), 1) / scale
    error = np.abs(sizes / seconds / fs - 1)
    too_short = seconds < min(_SHORTEST_S, seconds[-1])
    # An exact rate is not worth a second of padding.
    inexact = (sizes / seconds != fs) | (sizes > length) | (-length % sizes >= fs)
    # The last key counts most: a true rate, then the least padding, then about a second.
    best = np.lexsort((np.abs(np.log(seconds)), -length % sizes, inexact, error > 1e-6, too_short))[0]
    return int(sizes[best]), Decimal(f"{seconds[best]:.6f}").normalize()


def _seconds(value: float) -> str:
    return np.format_float_positional(value, precision=7, trim="-")


def _annotations(strip: Strip, padding: int) -> list[bytes]:
    lead = strip.lead
    gaps = [(start / lead.fs, stop / lead.fs) for start, stop in runs(np.isnan(lead.read()))]
    marks = [(0.0, lead.duration_s, text) for text in (one_line(strip.facts["rhythm"]), *strip.notes) if text]
    marks += [(start, end - start, MISSING) for start, end in gaps]
    marks += [(time, 0.0, BEAT) for time in strip.beats_s.tolist()]
    marks += [(lead.duration_s, padding / lead.fs, PADDING)] if padding else []
    return [
        ("+" + _seconds(onset) + ("\x15" + _seconds(lasts) if lasts else "") + f"\x14{text}\x14\0").encode()
        for onset, lasts, text in sorted(marks, key=lambda mark: mark[0])
    ]


def _annotation_channel(annotations: list[bytes], records: int, seconds: Decimal) -> list[bytes]:
    """Each record's share. It is as large as it needs to be, so nothing is cut or dropped."""
    shares = [bytearray(f"+{number * seconds:f}\x14\x14\0".encode()) for number in range(records)]
    total, done = sum(map(len, annotations)), 0
    for annotation in annotations:
        shares[done * records // total] += annotation
        done += len(annotation)
    size = max(map(len, shares))
    return [bytes(share).ljust(size + size % 2, b"\0") for share in shares]


def _fields(*fields: tuple[object, int]) -> bytes:
    plain = (("".join(c if " " <= c <= "~" else "_" for c in str(value)), width) for value, width in fields)
    return "".join(text[:width].ljust(width) for text, width in plain).encode()


def _write_file(strip: Strip, path: Path) -> None:
    lead, facts = strip.lead, strip.facts
    size, seconds = record_size(lead.length, lead.fs)
    padding = -lead.length % size
    values = np.pad(bridge(lead.read()), (0, padding), mode="edge")
    low = math.floor(values.min())
    high = max(math.ceil(values.max()), low + 1)
    counts = np.rint((values - low) / (high - low) * (_HIGHEST - _LOWEST) + _LOWEST).astype("<i2")
    records = counts.reshape(-1, size)
    notes = _annotation_channel(_annotations(strip, padding), len(records), seconds)
    name = one_line(lead.name)
    label = name if name.isascii() and name not in ("", "EDF Annotations") else "ECG"
    header = _fields(
        (0, 8),
        (f"{facts['patient']} {facts['sex'] if facts['sex'] in ('F', 'M') else 'X'} X X", 80),
        ("Startdate X X X ecgreview" + (" synthetic" if facts["synthetic"] == "yes" else ""), 80),
        *(("01.01.85", 8), ("00.00.00", 8)),  # what EDF+ gives for a date that is withheld
        *((3 * 256, 8), ("EDF+C", 44), (len(records), 8), (f"{seconds:f}", 8), (2, 4)),
        # From here on in pairs: the lead's, and the annotation channel's.
        *((label, 16), ("EDF Annotations", 16), ("", 2 * 80), ("mV", 8), ("", 8)),
        *((value, 8) for value in (low, -1, high, 1, _LOWEST, _LOWEST, _HIGHEST, _HIGHEST)),
        *(("", 2 * 80), (size, 8), (len(notes[0]) // 2, 8), ("", 2 * 32)),
    )
    path.write_bytes(header + b"".join(r.tobytes() + n for r, n in zip(records, notes, strict=True)))


def write(dataset: Dataset, folder: Path, progress: Progress) -> None:
    write_records(dataset, folder, "{}.edf", _write_file, progress)
    finish(dataset, folder, progress)
