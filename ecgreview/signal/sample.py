"""From a stretch of one lead to the 250 Hz signal that every method starts from.

scipy.signal takes over a second to import, so it is imported where it is used: the window
draws its first frame without it.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgreview.signal.recording import Array

FS = 250
WINDOW = 800
WINDOW_S = WINDOW / FS
MAX_MISSING = 0.10


def shortest_sample(fs: float) -> int:
    """The fewest values at `fs` that fill one window at 250 Hz."""
    up, down = _ratio(fs)
    return (WINDOW - 1) * down // up + 1


@cache
def _ratio(fs: float) -> tuple[int, int]:
    # An odd rate such as 130.1663 Hz is approximated to within a few parts in a million.
    ratio = (FS / Fraction(fs)).limit_denominator(max(2000, round(fs)))
    return ratio.numerator, ratio.denominator


def bridge(values: Array) -> Array:
    """Replace missing values by straight lines."""
    missing = ~np.isfinite(values)
    if not missing.any():
        return values
    if missing.all():
        return np.zeros_like(values)
    at = np.arange(len(values))
    return np.interp(at, at[~missing], values[~missing])


@cache
def _butterworth(low_hz: float, high_hz: float, order: int, fs: float) -> tuple[Array, Array]:
    from scipy.signal import butter, sosfilt_zi

    sections = butter(order // 2, [low_hz, high_hz], "bandpass", fs=fs, output="sos")
    return sections, sosfilt_zi(sections)


def band_pass(values: Array, low_hz: float, high_hz: float, order: int, fs: float = FS) -> Array:
    """Butterworth with `order` poles in all, run forward from the steady state of the first value."""
    from scipy.signal import sosfilt

    if not len(values):
        return values
    sections, steady = _butterworth(low_hz, high_hz, order, fs)
    return sosfilt(sections, values, zi=steady * values[0])[0]


@dataclass(frozen=True)
class PreparedSignal:
    """A sample in mV at 250 Hz, with missing values bridged."""

    values: Array
    missing: NDArray[np.bool_] | None = None  # at the source's rate; None if nothing is missing
    source_fs: float = FS

    def windows(self, values: Array) -> Array:
        """Cut `values`, which are as long as this signal, into windows; a shorter tail is dropped."""
        count = len(values) // WINDOW
        return values[: count * WINDOW].reshape(count, WINDOW)

    def usable(self, start: int, length: int) -> bool:
        """Whether at most 10 % of the source's values are missing in this stretch."""
        if self.missing is None:
            return True
        scale = self.source_fs / FS
        stretch = self.missing[round(start * scale) : round((start + length) * scale)]
        return bool(stretch.sum() <= MAX_MISSING * len(stretch))

    def usable_windows(self) -> NDArray[np.bool_]:
        count = len(self.values) // WINDOW
        if self.missing is None:
            return np.ones(count, dtype=bool)
        return np.array([self.usable(i * WINDOW, WINDOW) for i in range(count)], dtype=bool)


def prepare(values: Array, fs: float) -> PreparedSignal:
    """Bridge what is missing in a cut stretch, and resample it to 250 Hz."""
    values = np.asarray(values, dtype=np.float64)
    present = np.isfinite(values)
    missing = None if present.all() else ~present
    if missing is not None:
        values = bridge(values)
    up, down = _ratio(fs)
    if up != down and len(values) > 1:
        from scipy.signal import resample_poly

        if np.ptp(values) == 0:
            # The resampler's ripple would turn a flat line with an offset into a tone.
            values = np.full(-(-len(values) * up // down), values[0])
        else:
            values = resample_poly(values, up, down, padtype="line")
    return PreparedSignal(values, missing, fs)


@dataclass(eq=False)
class SampleSignal:
    """What a method is given for one sample. The signal is loaded only for a feature not yet known."""

    load: Callable[[], PreparedSignal]
    age_years: float | None = None
    beats_s: tuple[float, ...] | None = None  # corrected beats, from the sample's start
    known: dict[str, Array] = field(default_factory=dict)

    @classmethod
    def of(cls, item: Any) -> "SampleSignal":
        """Accept a SampleSignal, or plain values in mV at 250 Hz."""
        if isinstance(item, cls):
            return item
        signal = prepare(item, FS)
        return cls(lambda: signal)

    def features(self, name: str, compute: Callable[[PreparedSignal], Array]) -> Array:
        if name not in self.known:
            self.known[name] = compute(self.load())
        return self.known[name]
