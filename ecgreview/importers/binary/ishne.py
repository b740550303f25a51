"""ISHNE Holter files: a fixed header, a block of free text, then the leads' 16-bit counts in turn."""

import struct
from binascii import crc_hqx
from pathlib import Path

from ecgreview.errors import EcgReviewError
from ecgreview.importers import header_patient as patient
from ecgreview.importers.base import Format, ReadOptions, check_extent, head, require_answers
from ecgreview.importers.binary.interleaved import Channel, Frames, cut_short, no_signal
from ecgreview.importers.channels import per_millivolt
from ecgreview.signal.recording import Lead, Recording

HEADER_BYTES = 522
MAX_LEADS = 12
MAX_TEXT_BYTES = 16 << 20
LEAD_FAULT = -32768

_NAMES = dict(
    enumerate(
        (
            "X",
            "Y",
            "Z",
            "I",
            "II",
            "III",
            "aVR",
            "aVL",
            "aVF",
            *(f"V{n}" for n in range(1, 7)),
            "ES",
            "AS",
            "AI",
        ),
        start=2,
    )
)


def locate(path: Path) -> Path | None:
    return path if head(path, 8).startswith(b"ISHNE1.") else None


def read(path: Path, options: ReadOptions) -> Recording:
    header, size = head(path, HEADER_BYTES), path.stat().st_size
    if len(header) < HEADER_BYTES:
        raise _damaged("it is cut short")
    checksum, text_bytes, promised, _, offset = struct.unpack_from("<H4I", header, 8)
    sex, _, *dates = struct.unpack_from("<8h", header, 128)
    count, *fields = struct.unpack_from("<37h", header, 156)
    (rate,) = struct.unpack_from("<h", header, 272)
    if not 0 < count <= MAX_LEADS:
        raise _damaged(f"it gives {count} leads, where the format allows 1 to {MAX_LEADS}")
    if not HEADER_BYTES <= offset <= HEADER_BYTES + MAX_TEXT_BYTES:
        raise _damaged("it does not say where the signal starts")
    # From the wrong byte on, every lead would be read as another.
    if offset < HEADER_BYTES + text_bytes:
        raise _damaged("it puts the signal inside the header")
    codes, nanovolts = fields[:count], fields[24 : 24 + count]
    fs, unit = require_answers(rate if rate > 0 else options.fs, "nV" if min(nanovolts) > 0 else options.unit)

    frames = Frames(path, offset, 2 * count, (size - offset) // (2 * count))
    if frames.count <= 0:
        raise no_signal()
    check_extent(fs, frames.count)
    warnings = _length_warnings(frames.count, count, promised)
    crc = crc_hqx(head(path, offset)[10:], 0xFFFF)
    if checksum not in (0, crc, crc >> 8 | (crc & 0xFF) << 8):  # writers leave it out, or swap its bytes
        warnings.append(
            "Its header fails its checksum, so it was edited or damaged. Check the rate and scale."
        )

    leads = []
    for i, (code, step) in enumerate(zip(codes, nanovolts, strict=True)):
        name = _NAMES.get(code, f"ECG {i + 1}")
        gain = 1e6 / step if step > 0 else per_millivolt(unit)
        if gain is None:
            raise EcgReviewError(f"“{unit}” is not a unit of voltage. Answer V, mV or uV.")
        if step <= 0:
            warnings.append(f"{name} is uncalibrated: one count is taken as 1 {unit}, as answered.")
        leads.append(_lead(name, float(fs), Channel(frames, 2 * i, "<i2", missing=LEAD_FAULT), gain))

    born, recorded = patient.day(*dates[2::-1]), patient.day(*dates[:2:-1])
    first, last, code_text = (patient.text(header[a:b]) for a, b in ((28, 68), (68, 108), (108, 128)))
    return Recording(
        tuple(leads),
        age_years=patient.age_on(born, recorded),
        sex={1: "M", 2: "F"}.get(sex, ""),
        identity=patient.identity(code_text, f"{last} {first}", born),
        warnings=tuple(warnings),
    )


def _length_warnings(held: int, leads: int, promised: int) -> list[str]:
    """Some writers count the values of one lead and some of all, so the file's size decides."""
    if promised in (0, held, held * leads):
        return []
    if promised > held:
        return [cut_short(held, promised)]
    return [f"It holds {held:,} values a lead, where its header promises {promised:,}. All of them are read."]


def _lead(name: str, fs: float, channel: Channel, gain: float) -> Lead:
    return Lead(name, fs, channel.length, lambda start, stop: channel.counts(start, stop) / gain, gain=gain)


def _damaged(why: str) -> EcgReviewError:
    return EcgReviewError(f"Its ISHNE header is damaged: {why}. Export it again from the Holter system.")


FORMAT = Format("ISHNE", ("*.ecg", "*.ishne"), locate, read)
