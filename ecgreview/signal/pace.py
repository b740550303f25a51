"""How large, fast and regular a window is: what shock advice needs beside its shape."""

import numpy as np

from ecgreview.signal.bandpass import Bands
from ecgreview.signal.beats import MIN_RR_S, heart_rate
from ecgreview.signal.harmonics import beats_tag, sample_beats
from ecgreview.signal.recording import Array
from ecgreview.signal.sample import FS, WINDOW_S, PreparedSignal, SampleSignal

NAMES = ("peak_mv", "sustained_mv", "rate_bpm", "rr_spread", "repeats", "repeats_slowly", "median_hz")

_SLOW_S = 0.5  # a lag that spans several cycles of a tachycardia
_UNKNOWN_SPREAD = 0.3  # with under three beats; typical of no order at all
_NFFT = 1024
_TINY = 1e-20


def _self_match(wave: Array) -> Array:
    """The correlation of the wave with itself at each lag, up to half its length."""
    lags = np.arange(len(wave) // 2)
    products = np.fft.irfft(np.abs(np.fft.rfft(wave, 2 * len(wave))) ** 2)[lags]
    energy = np.r_[0, np.cumsum(wave * wave)]
    return np.asarray(products / np.sqrt(energy[len(wave) - lags] * (energy[-1] - energy[lags]) + _TINY))


def pace(window: Array, beats_s: Array) -> Array:
    """NAMES for one unfiltered window and the beats in it. The rate is 0 with fewer than two."""
    bands = Bands(window, FS)
    wave, rr = bands.band(1, 30), np.diff(beats_s)
    # One artefact, or a wandering baseline, must not make fine VF coarse.
    sustained = np.median([np.ptp(quarter) for quarter in np.array_split(bands.band(2, 30), 4)])
    spread = np.mean(np.abs(rr / np.median(rr) - 1)) if len(rr) > 1 else _UNKNOWN_SPREAD
    match = _self_match(wave)
    power = np.cumsum(np.abs(np.fft.rfft(wave * np.hamming(len(wave)), _NFFT)) ** 2)
    return np.array(
        [
            np.ptp(wave),
            sustained,
            heart_rate(beats_s) or 0,
            spread,
            match[round(MIN_RR_S * bands.fs) :].max(),
            match[round(_SLOW_S * bands.fs) :].max(),
            np.interp(power[-1] / 2, power, np.fft.rfftfreq(_NFFT, 1 / bands.fs)),
        ]
    )


def pace_features(sample: SampleSignal) -> Array:
    """One row a window, in the order of NAMES. Corrected beats win."""

    def compute(signal: PreparedSignal) -> Array:
        windows, beats = signal.windows(signal.values), np.unique(sample_beats(sample))
        edges = np.searchsorted(beats, WINDOW_S * np.arange(len(windows) + 1))
        rows = [pace(window, beats[edges[i] : edges[i + 1]]) for i, window in enumerate(windows)]
        return np.reshape(rows, (-1, len(NAMES)))

    return sample.features("pace" + beats_tag(sample), compute)
