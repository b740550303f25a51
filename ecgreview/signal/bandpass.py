"""A stretch of ECG at one working rate, to be filtered into bands with no shift in time."""

import numpy as np
from numpy.typing import NDArray

from ecgreview.signal.recording import Array

RATE = 200.0  # Hz
_MARGIN_S = 1.0
_LIMIT_MV = 1e6  # far beyond any ECG; keeps squares finite


class Bands:
    """One Fourier transform serves to resample and for every filter. Straight lines bridge the gaps."""

    def __init__(self, values: Array, fs: float) -> None:
        from scipy import fft

        known = np.isfinite(values)
        if not known.any():
            values = np.zeros(len(values))
        elif not known.all():
            values = np.interp(np.arange(len(values)), np.flatnonzero(known), values[known])
        values = np.clip(values, -_LIMIT_MV, _LIMIT_MV)
        margin = round(_MARGIN_S * fs)
        size = fft.next_fast_len(len(values) + 2 * margin, real=True)
        # Means, since hum on one end value would turn into a step; the ramp closes the transform's circle.
        edge = max(1, round(0.02 * fs))
        padded = np.r_[values, np.linspace(values[-edge:].mean(), values[:edge].mean(), size - len(values))]
        self._size = fft.next_fast_len(round(size * RATE / fs), real=True)
        self.fs = fs * self._size / size  # near RATE, but the exact figure counts for times
        self.length = max(1, int(len(values) * self.fs / fs))
        self._spectrum = fft.rfft(padded - padded.mean())[: self._size // 2 + 1] * (self._size / size)
        self._hz = np.maximum(np.arange(len(self._spectrum)) * fs / size, 1e-6)

    def band(self, low_hz: float, high_hz: float) -> Array:
        """Half the amplitude at each edge. The upper side is the steeper, to shut out mains hum."""
        from scipy import fft

        below, above = np.square(low_hz / self._hz), np.square(np.square(self._hz / high_hz))
        gain = 1 / ((1 + below * below) * (1 + above * above))
        return np.asarray(fft.irfft(self._spectrum * gain, self._size)[: self.length])


def runs(mask: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """The [start, stop) of each run of True."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
