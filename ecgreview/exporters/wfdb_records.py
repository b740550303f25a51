"""One WFDB record a sample, with its rhythm, labels and beats in an .atr file.

The `wfdb` library's writer is not used: it corrupts a note that is not Latin-1 or is over 255 bytes.
"""

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgreview.exporters.dataset import Dataset, Strip, one_line
from ecgreview.exporters.folder import finish, write_records, write_text
from ecgreview.progress import Progress
from ecgreview.signal.recording import Lead

# PhysioNet's words. Any other rhythm goes into the note as it is.
RHYTHM_NOTES = {"NSR": "N", "SVT": "SVTA", "AF": "AFIB"}

_UNCLASSIFIED_BEAT, _NOTE, _RHYTHM, _SKIP, _AUX = 13, 22, 28, 59, 63  # the format's annotation codes
_MAX_STEP = 1023
_MAX_NOTE_BYTES = 255
_CONTINUED = "..."


def _counts(lead: Lead) -> tuple[NDArray[Any], float]:
    """The recorder's own counts and gain where it has them; else steps of 0.1 µV, or of 1 µV."""
    values = lead.read()
    present = values[np.isfinite(values)]
    peak, own = np.abs(present).max(initial=0), abs(lead.gain or 0)
    if own and peak * own < 2**31 - 1 and np.allclose(present * own, np.rint(present * own), 0, 1e-3):
        gain = own
    else:
        gain = 10_000 if peak < 3.2767 else 1000
    kind = "<i2" if round(peak * gain) < 2**15 else "<i4"
    return np.where(np.isfinite(values), np.rint(values * gain), np.iinfo(kind).min).astype(kind), gain


def _number(value: float) -> str:
    return np.format_float_positional(float(value), trim="-")


def _pieces(text: str) -> Iterator[str]:
    """A long note goes on in the next one. No character is cut in two."""
    while len(text.encode()) > _MAX_NOTE_BYTES:
        piece = text.encode()[:_MAX_NOTE_BYTES].decode(errors="ignore")
        yield piece
        text = _CONTINUED + text[len(piece) :]
    yield text


def _annotations(strip: Strip) -> bytes:
    rhythm, lead = one_line(strip.facts["rhythm"]), strip.lead
    marks = [(0, _RHYTHM, next(_pieces("(" + RHYTHM_NOTES.get(rhythm, rhythm))))] if rhythm else []
    # Readers take a note at 0 for a definition, and hide it.
    marks += [(1, _NOTE, piece) for note in strip.notes for piece in _pieces(note)]
    marks += [(min(lead.index(s), lead.length - 1), _UNCLASSIFIED_BEAT, "") for s in strip.beats_s.tolist()]
    data, last = bytearray(), 0
    for at, code, note in sorted(marks, key=lambda mark: mark[0]):
        step, last = at - last, at
        if step > _MAX_STEP:
            data += struct.pack("<3H", _SKIP << 10, step >> 16, step & 0xFFFF)
            step = 0
        data += struct.pack("<H", code << 10 | step)
        if text := note.encode():
            data += struct.pack("<H", _AUX << 10 | len(text)) + text + b"\0" * (len(text) % 2)
    return bytes(data) + b"\0\0"


def _write_record(strip: Strip, header: Path) -> None:
    lead, facts, name = strip.lead, strip.facts, header.stem
    counts, gain = _counts(lead)
    bits = 8 * counts.itemsize
    checksum = (int(counts.sum(dtype=np.int64)) + 2**15) % 2**16 - 2**15
    comments = {
        "Age": "unknown" if facts["age_years"] is None else _number(facts["age_years"]),
        "Sex": facts["sex"] or "unknown",
        **{key.capitalize(): facts[key] for key in ("patient", "sample", "rhythm", "shock", "synthetic")},
    }
    write_text(
        header,
        [
            f"{name} 1 {_number(lead.fs)} {lead.length}",
            f"{name}.dat {bits} {_number(gain)}(0)/mV {bits} 0 {counts[0]} {checksum} 0 "
            + (one_line(lead.name) or "ECG"),
            *(f"# {key}: {one_line(value)}" for key, value in comments.items() if value),
        ],
    )
    header.with_suffix(".dat").write_bytes(counts.tobytes())
    header.with_suffix(".atr").write_bytes(_annotations(strip))


def write(dataset: Dataset, folder: Path, progress: Progress) -> None:
    names = write_records(dataset, folder, "{}.hea", _write_record, progress)
    write_text(folder / "RECORDS", names)
    finish(dataset, folder, progress)
