"""The points to draw for one row of trace. Only what the row shows is read."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ecgreview.gui.viewer.sheet import BOX_MM, Row
from ecgreview.signal.envelope import bucket_extremes, envelope
from ecgreview.signal.recording import Array, Lead, Pyramid
from ecgreview.signal.sample import band_pass, bridge

DISPLAY_BAND_HZ = (0.5, 40.0)
SETTLE_S = 5.0  # filtered beyond each end of a row, so that rows join
BUCKETS = (256, 2048, 16_384, 131_072)
MOST_PER_COLUMN = 4  # values; past this, each column's extremes are drawn instead


@dataclass(frozen=True)
class Curve:
    row: Row
    x: Array  # mm
    y: Array  # mm; NaN in a gap, and beyond the row where it is clipped
    centre_mv: float  # the voltage on the row's middle line

    def y_of(self, value_mv: float) -> float:
        return self.row.middle - (value_mv - self.centre_mv) * self.row.gain

    def mv_of(self, y: float) -> float:
        return self.centre_mv + (self.row.middle - y) / self.row.gain

    @property
    def clipped(self) -> bool:
        return bool(((self.y < self.row.top) | (self.y > self.row.bottom)).any())


def read_curve(
    lead: Lead,
    row: Row,
    *,
    shown_s: tuple[float, float],
    sample_s: tuple[float, float],
    columns_per_mm: float,
    filtered: bool = False,
    last_centre_mv: float | None = None,
) -> Curve:
    """The part of `shown_s` that lies in the row, centred on the part that lies in `sample_s`."""
    start = max(0, math.floor(max(row.start_s, shown_s[0]) * lead.fs))
    stop = min(lead.length, math.ceil(min(row.end_s, shown_s[1]) * lead.fs) + 1)
    if start >= stop:
        return Curve(row, np.empty(0), np.empty(0), 0.0)
    source, skipped = _filtered(lead, start, stop) if filtered else (lead, 0)
    columns = math.ceil((stop - start) / lead.fs * row.speed * columns_per_mm)
    if stop - start > MOST_PER_COLUMN * columns:
        values = _zigzag(envelope(source, start - skipped, stop - skipped, columns))
        at = np.repeat(start + (np.arange(columns) + 0.5) * (stop - start) / columns, 2)
    else:
        values = source.read(start - skipped, stop - skipped)
        at = np.arange(start, stop, dtype=np.float64)
    values = np.where(np.isfinite(values), values, np.nan)
    times = at / lead.fs
    own = values[(times >= sample_s[0]) & (times < sample_s[1])]
    centre = _centre(own if np.isfinite(own).any() else values, row, last_centre_mv)
    x = row.left + (times - row.start_s) * row.speed
    return Curve(row, x, row.middle - (values - centre) * row.gain, centre)


def with_pyramid(lead: Lead) -> Lead:
    """A lead read straight from its file has no stored extremes; one pass makes zooming out quick."""
    if lead.pyramid or lead.length < 512 * BUCKETS[0]:
        return lead
    parts = [bucket_extremes(block, BUCKETS[0]).astype(np.float32) for block in lead.blocks()]
    finest = np.concatenate(parts)
    levels = {size: bucket_extremes(finest, size // BUCKETS[0]) for size in BUCKETS[1:]}
    levels[BUCKETS[0]] = finest
    return replace(lead, pyramid=Pyramid(BUCKETS, lambda size, first, last: levels[size][first:last]))


def _filtered(lead: Lead, start: int, stop: int) -> tuple[Lead, int]:
    """A filtered copy of the stretch, and the index in `lead` at which it begins."""
    low, high = DISPLAY_BAND_HZ[0], min(DISPLAY_BAND_HZ[1], 0.45 * lead.fs)
    if high <= low:
        return lead, 0
    first = max(0, start - lead.index(SETTLE_S))
    raw = lead.read(first, stop + lead.index(SETTLE_S))
    # Mirrored ends keep a recording that begins on an R wave from starting with a swing.
    pad = lead.index(SETTLE_S)
    values = np.pad(bridge(raw), pad, mode="reflect")
    for _ in range(2):  # forward, then back: no wave is shifted or skewed
        values = band_pass(values, low, high, order=4, fs=lead.fs)[::-1]
    return Lead.from_values(lead.name, lead.fs, np.where(np.isfinite(raw), values[pad:-pad], np.nan)), first


def _zigzag(extremes: Array) -> Array:
    """Each column's two extremes, in the direction in which the trace is heading."""
    middle = extremes.mean(axis=1)
    falling = np.diff(middle, prepend=middle[0]) < 0
    return np.where(falling[:, None], extremes[:, ::-1], extremes).ravel()


def _centre(values: Array, row: Row, last: float | None) -> float:
    present = np.sort(values[np.isfinite(values)])
    if not len(present):
        return last or 0.0
    low, median, high = present[(np.array([0.005, 0.5, 0.995]) * len(present)).astype(int)]
    # Tall R waves get room, but no artefact can pull the baseline out of the row's middle half.
    reach = row.height / 4 / row.gain
    centre = float(min(max((low + high) / 2, median - reach), median + reach))
    # While scrolling, the trace holds still until it has drifted well away.
    if last is not None and abs(centre - last) * row.gain <= max(BOX_MM, row.height / 6):
        return last
    return centre
