"""What the XML formats share: counts written as text, and leads made from counts."""

import base64
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgreview.errors import EcgReviewError
from ecgreview.importers.base import check_extent
from ecgreview.importers.channels import lead_kind, per_millivolt
from ecgreview.importers.xml.safe_xml import AGAIN
from ecgreview.signal.recording import Array, Lead

MAX_VALUES = 64_000_000  # in one run of text
TWELVE_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")

NO_RHYTHM = "It holds no rhythm ECG, at most median beats. Export it again with its rhythm waveform."

_SPELLINGS = {name.upper(): name for name in TWELVE_LEADS}
_PIECE = re.compile(r"(?s).{1,500000}\S{0,100}")
_NO_VALUE = -32768


def lead_name(text: str, position: int) -> str:
    return _SPELLINGS.get(text.upper(), text[:40] or f"Signal {position}")


def from_base64(text: str) -> bytes:
    try:
        return base64.b64decode(text.encode("ascii").translate(None, b" \t\r\n"), validate=True)
    except ValueError as error:
        raise EcgReviewError(f"Its waveform is not sound Base64. {AGAIN}") from error


def from_digits(text: str) -> NDArray[Any]:
    """Numbers between spaces, a piece at a time: as Python strings, all of them would fill the memory."""
    parts: list[NDArray[Any]] = [np.empty(0, np.float32)]
    if len(text) > 2 * MAX_VALUES and sum(map(_count, _PIECE.finditer(text))) > MAX_VALUES:
        raise EcgReviewError(f"A lead has more than {MAX_VALUES:,} values. Export a part.")
    for piece in _PIECE.finditer(text):
        try:
            values = np.array(piece[0].split(), np.float64)
        except ValueError as error:
            raise EcgReviewError(f"Its waveform holds something that is not a number. {AGAIN}") from error
        if (np.abs(values) > 2**32).any():
            raise EcgReviewError(f"Its waveform holds a number that no recorder gives. {AGAIN}")
        small = values.astype(np.float32)
        parts.append(small if np.array_equal(small, values, equal_nan=True) else values)
    return np.concatenate(parts)


def _count(piece: re.Match[str]) -> int:
    filled = np.frombuffer(f" {piece[0]}".encode(), np.uint8) > ord(" ")
    return int(np.count_nonzero(filled[1:] > filled[:-1]))


def counted_lead(
    name: str, fs: float, counts: NDArray[Any], step: float | None, unit: str, origin: float = 0.0
) -> Lead:
    """A lead whose values are `origin + step * count` in `unit`."""
    if not step or not 1e-12 < abs(step) < 1e9 or abs(origin) > 1e12:
        raise EcgReviewError(f"It does not say how large one count of lead {name} is. {AGAIN}")
    check_extent(fs, len(counts))
    factor = per_millivolt(unit)
    gain, baseline = (factor or 1) / step, -origin / step + 0.0
    # In 16 bits the lowest count stands for no value. Wider data can pass through it.
    marked = counts.min(initial=0) == _NO_VALUE and counts.max(initial=0) < -_NO_VALUE

    def source(start: int, stop: int) -> Array:
        values = counts[start:stop].astype(np.float64)
        if marked:
            values[values == _NO_VALUE] = np.nan
        return (values - baseline) / gain

    kind = lead_kind(name, unit)
    return Lead(name, fs, len(counts), source, kind, "mV" if factor else unit[:20], gain, baseline)


def in_usual_order(leads: Sequence[Lead]) -> tuple[Lead, ...]:
    places = {name: place for place, name in enumerate(TWELVE_LEADS)}
    return tuple(sorted(leads, key=lambda lead: places.get(lead.name, len(places))))
