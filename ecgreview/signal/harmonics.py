"""The share of a window's power in each harmonic of the cardiac frequency."""

import hashlib

import numpy as np
from numpy.typing import NDArray

from ecgreview.signal.beats import detect_beats, heart_rate
from ecgreview.signal.recording import Array
from ecgreview.signal.sample import FS, WINDOW, PreparedSignal, SampleSignal, band_pass
from ecgreview.signal.spectrum import NO_POWER, TOP_HZ

HARMONICS = 10
NAMES = ("fc_hz", "fd_hz", "ph", *(f"p{k}" for k in range(1, HARMONICS + 1)))
MAX_WINDOWS = 3

_LOW_HZ = 0.7
_NFFT = 4096
_FLOOR = 0.05  # of the largest amplitude
_ALL_HZ = np.fft.rfftfreq(_NFFT, 1 / FS)
_KEPT = (_ALL_HZ >= _LOW_HZ) & (_ALL_HZ <= TOP_HZ)
_HZ = _ALL_HZ[_KEPT]


def harmonic_filter(values: Array) -> Array:
    return band_pass(values, _LOW_HZ, TOP_HZ, order=6)


def harmonics(windows: Array, usable: NDArray[np.bool_], rate_bpm: float | None) -> Array:
    """A row of NAMES for each filtered window; NaN where it is not analysable, or there is no rate."""
    rows = np.full((len(windows), len(NAMES)), np.nan)
    if not rate_bpm:
        return rows
    fc = rate_bpm / 60
    order = np.floor(_HZ / fc + 0.5).astype(int)  # bin in [k - 1/2, k + 1/2) times fc
    for row, window, is_usable in zip(rows, windows, usable, strict=True):
        amplitude = np.abs(np.fft.rfft(window * np.hamming(WINDOW), _NFFT)[_KEPT])
        power = np.where(amplitude < _FLOOR * amplitude.max(), 0, amplitude) ** 2
        if is_usable and power.sum() > NO_POWER:
            shares = np.bincount(order, 100 * power / power.sum(), HARMONICS + 1)[1 : HARMONICS + 1]
            row[:] = (fc, _HZ[power.argmax()], shares[3:].sum(), *shares)
    return rows


def sample_beats(sample: SampleSignal) -> Array:
    """In seconds from the sample's start. Corrected beats win."""
    if sample.beats_s is not None:
        return np.array(sample.beats_s)
    return sample.features("beats", lambda signal: detect_beats(signal.values, FS) / FS)


def beats_tag(sample: SampleSignal) -> str:
    """Ends the name of a feature that depends on the beats, so that a correction is never served stale."""
    return (
        "" if sample.beats_s is None else ":" + hashlib.sha256(repr(sample.beats_s).encode()).hexdigest()[:12]
    )


def harmonic_parameters(sample: SampleSignal) -> Array:
    """For the first three windows at most."""

    def compute(signal: PreparedSignal) -> Array:
        windows = signal.windows(harmonic_filter(signal.values[: MAX_WINDOWS * WINDOW]))
        return harmonics(windows, signal.usable_windows()[:MAX_WINDOWS], heart_rate(sample_beats(sample)))

    return sample.features("harmonics" + beats_tag(sample), compute)
