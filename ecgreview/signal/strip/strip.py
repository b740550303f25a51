"""A traced strip, and correcting it by hand."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ecgreview.errors import EcgReviewError
from ecgreview.signal.bandpass import runs
from ecgreview.signal.recording import Array
from ecgreview.signal.strip.frame import Box, Frame, Mask

FS = 250.0
SPEED, GAIN = 25.0, 10.0  # mm/s and mm/mV

Point = tuple[float, float]


class NoGridError(EcgReviewError):
    """The picture has no grid to take the scale from, so the user must give it."""


@dataclass(frozen=True, eq=False)
class Strip:
    mv: Array  # at 250 Hz, about its median; NaN where the line is missing for long
    doubt: Mask  # one for each value
    box: Box
    px_per_mm: float
    scale_from: str  # "grid", "guess" (a grid of one size of square) or "given"
    speed: float
    gain: float
    row: int  # which row of ECG in the box, from 1 at the top
    rows: int
    pulse_mm: float | None  # the height of a calibration pulse that was left out
    warnings: tuple[str, ...]
    frame: Frame
    zero: Point  # the cell of 0 s and 0 mV
    steps: Point  # cells for each value, and for each mV

    @property
    def duration_s(self) -> float:
        return len(self.mv) / FS

    @property
    def angle_deg(self) -> float:
        return self.frame.angle_deg

    @property
    def doubtful(self) -> list[tuple[float, float]]:
        """Start and end, in seconds, of each stretch to check."""
        return [(start / FS, stop / FS) for start, stop in runs(self.doubt)]

    def points(self) -> Array:
        """The picture's x and y for each value, n × 2. A missing stretch is bridged by a straight line."""
        index, known = np.arange(len(self.mv)), ~np.isnan(self.mv)
        mv = np.interp(index, index[known], self.mv[known])
        cells = np.array([self.zero[0] + index * self.steps[0], self.zero[1] - mv * self.steps[1]])
        return self.frame.to_pixels(cells).T

    def redrawn(self, polyline: Sequence[Point] | Array) -> "Strip":
        """A copy that follows `polyline`, in the picture's pixels, over the time that it spans."""
        drawn = np.asarray(polyline, float).reshape(-1, 2)
        u, v = self.frame.to_cells(drawn[np.isfinite(drawn).all(axis=1)].T)
        at, mv = (u - self.zero[0]) / self.steps[0], (self.zero[1] - v) / self.steps[1]
        if len(at) and at[0] > at[-1]:
            at, mv = at[::-1], mv[::-1]
        at = np.maximum.accumulate(at)  # a hand wavers on a steep stroke, but time cannot go back
        index = np.arange(len(self.mv))
        chosen = (index >= at.min(initial=np.inf) - 0.5) & (index <= at.max(initial=-np.inf) + 0.5)
        if len(at) < 2 or not chosen.any():
            raise EcgReviewError("Draw at least two points, along the part of the trace to replace.")
        return replace(
            self, mv=np.where(chosen, np.interp(index, at, mv), self.mv), doubt=self.doubt & ~chosen
        )
