"""Beat detection."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ecgreview.signal.recording import Array


def detect_beats(values: Array, fs: float) -> NDArray[np.int_]:
    """The indices of the beats in `values` (mV, NaN where missing), ascending."""
    from scipy import ndimage, signal

    known = np.isfinite(values)
    if fs < 50 or known.sum() < fs / 2:
        return np.empty(0, dtype=np.int_)
    filled = np.interp(np.arange(len(values)), np.flatnonzero(known), values[known])
    band = signal.sosfiltfilt(signal.butter(2, (5, 22), "bandpass", fs=fs, output="sos"), filled)
    strength = ndimage.uniform_filter1d(np.abs(band), round(0.08 * fs))
    floor = np.maximum(0.35 * ndimage.maximum_filter1d(strength, round(2 * fs)), 0.01)
    return np.asarray(signal.find_peaks(strength, height=floor, distance=0.17 * fs)[0], dtype=np.int_)


def heart_rate(beats_s: Sequence[float] | Array) -> float | None:
    """60 / mean RR, in bpm; None with fewer than two beats."""
    span = float(np.ptp(beats_s)) if len(beats_s) > 1 else 0.0
    return 60 * (len(beats_s) - 1) / span if span > 0 else None
