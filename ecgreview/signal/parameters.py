"""Five parameters of the shock decision, for each window.

Ruiz de Gauna, Ruiz, Irusta and Aramendi, "Parameters Affecting Shock Decision in Pediatric Automated
Defibrillation", 2008.
"""

import numpy as np
from numpy.typing import NDArray

from ecgreview.signal.recording import Array
from ecgreview.signal.sample import FS, WINDOW, PreparedSignal, SampleSignal
from ecgreview.signal.spectrum import (
    F0_HALF_WIDTH_HZ,
    FREQUENCIES,
    HF_FROM_HZ,
    NFFT,
    NO_POWER,
    analysis_filter,
)

NAMES = ("pr_bpm", "dp", "hp", "bc", "sb")

_LAGS = (FS * 60 // 400, FS * 60 // 30)  # 400 down to 30 bpm
_PERIODIC = 0.2  # below this correlation a window has no pulse rate
_BAND = 0.1


def _pulse_rate(window: Array) -> float:
    """From lag zero to the dominant peak of the autocorrelation. In VF it means nothing."""
    spectrum = np.fft.rfft(window - window.mean(), 2 * WINDOW)
    correlation = np.fft.irfft(spectrum.real**2 + spectrum.imag**2)[:WINDOW]
    correlation /= correlation[0]
    lags = np.arange(*_LAGS)
    peaks = lags[(correlation[lags] > correlation[lags - 1]) & (correlation[lags] >= correlation[lags + 1])]
    if not len(peaks) or correlation[peaks].max() < _PERIODIC:
        return np.nan
    lag = peaks[correlation[peaks].argmax()]
    # Alternating beats make twice the period the tallest peak. A strong peak at a whole fraction wins.
    fits = np.abs(lag / peaks - np.rint(lag / peaks)) <= 0.06 * lag / peaks
    lag = peaks[fits & (correlation[peaks] >= 0.6 * correlation[lag])][0]
    before, at, after = correlation[lag - 1 : lag + 2]
    return float(60 * FS / (lag + (before - after) / (2 * (before - 2 * at + after))))


def parameters(windows: Array, usable: NDArray[np.bool_]) -> Array:
    """A row of NAMES for each filtered window; NaN where it is not analysable."""
    rows = np.full((len(windows), len(NAMES)), np.nan)
    taper = np.hanning(WINDOW)
    for row, window, is_usable in zip(rows, windows, usable, strict=True):
        power = np.abs(np.fft.rfft(window * taper, NFFT)[: len(FREQUENCIES)]) ** 2
        if not is_usable or power.sum() <= NO_POWER:
            continue
        power *= 100 / power.sum()
        dominant = np.abs(FREQUENCIES - FREQUENCIES[power.argmax()]) <= F0_HALF_WIDTH_HZ
        levels = np.sort(window / np.abs(window).max())
        in_band = np.searchsorted(levels, levels + _BAND, side="right") - np.arange(WINDOW)
        slopes = np.diff(window) ** 2
        row[:] = (
            _pulse_rate(window),
            power[dominant].sum(),
            power[FREQUENCIES > HF_FROM_HZ].sum(),
            100 * in_band.max() / WINDOW,
            1000 * np.percentile(slopes, 25) / slopes.max(),
        )
    return rows


def shock_parameters(sample: SampleSignal) -> Array:
    def compute(signal: PreparedSignal) -> Array:
        return parameters(signal.windows(analysis_filter(signal.values)), signal.usable_windows())

    return sample.features("parameters", compute)
