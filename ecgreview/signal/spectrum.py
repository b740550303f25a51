"""Window spectra and the two spectral parameters, %Pf0 and %PHF."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgreview.signal.recording import Array
from ecgreview.signal.sample import FS, WINDOW, PreparedSignal, SampleSignal, band_pass

NFFT = 1024
TOP_HZ = 35.0
F0_RANGE_HZ = (1.0, 10.0)
F0_HALF_WIDTH_HZ = 0.6
HF_FROM_HZ = 12.5

_ALL_HZ = np.fft.rfftfreq(NFFT, 1 / FS)
FREQUENCIES = _ALL_HZ[_ALL_HZ <= TOP_HZ]
_TAPER = np.hamming(WINDOW)
_F0_BINS = np.flatnonzero((F0_RANGE_HZ[0] <= FREQUENCIES) & (F0_RANGE_HZ[1] >= FREQUENCIES))
_F0_REACH = int(F0_HALF_WIDTH_HZ / FREQUENCIES[1])
_HF_BIN = int(np.searchsorted(FREQUENCIES, HF_FROM_HZ))
_BATCH = 512  # windows per FFT call: small enough to stay in the processor's cache

# A flat line leaves only rounding error, far below this (a sine of about 1 nV).
NO_POWER = 1e-8


@dataclass(frozen=True)
class Spectra:
    """One row a window. A window that is not analysable is NaN throughout."""

    power: Array  # share of the 0-35 Hz power in each bin of FREQUENCIES
    f0_hz: Array
    pf0: Array
    phf: Array


def analysis_filter(values: Array) -> Array:
    return band_pass(values, 0.7, TOP_HZ, order=4)


def spectra(windows: Array, usable: NDArray[np.bool_]) -> Spectra:
    """The spectra of filtered windows, one a row."""
    power = np.empty((len(windows), len(FREQUENCIES)))
    for at in range(0, len(windows), _BATCH):
        bins = np.fft.rfft(windows[at : at + _BATCH] * _TAPER, NFFT)[:, : len(FREQUENCIES)]
        power[at : at + _BATCH] = bins.real**2 + bins.imag**2
    total = power.sum(axis=1)
    usable = usable & (total > NO_POWER)
    power /= np.where(usable, total, np.nan)[:, None]
    peak = _F0_BINS[0] + power[:, _F0_BINS[0] : _F0_BINS[-1] + 1].argmax(axis=1)
    around = peak[:, None] + np.arange(-_F0_REACH, _F0_REACH + 1)
    return Spectra(
        power=power,
        f0_hz=np.where(usable, FREQUENCIES[peak], np.nan),
        pf0=100 * np.take_along_axis(power, around, axis=1).sum(axis=1),
        phf=100 * power[:, _HF_BIN:].sum(axis=1),
    )


def window_spectra(signal: PreparedSignal) -> Spectra:
    """The spectra of a sample's consecutive windows."""
    return spectra(signal.windows(analysis_filter(signal.values)), signal.usable_windows())


def spectral_parameters(sample: SampleSignal) -> Array:
    """One row a window: f0 in Hz, %Pf0 and %PHF."""

    def compute(signal: PreparedSignal) -> Array:
        found = window_spectra(signal)
        return np.column_stack([found.f0_hz, found.pf0, found.phf])

    return sample.features("spectral", compute)


class SlidingSpectrum:
    """The spectrum of a window placed anywhere in a sample, which is filtered only once."""

    def __init__(self, signal: PreparedSignal) -> None:
        self._signal = signal
        self._filtered = analysis_filter(signal.values)

    def at(self, offset_s: float) -> Spectra:
        """One row, for the window that starts `offset_s` into the sample."""
        start = max(0, min(round(offset_s * FS), len(self._filtered) - WINDOW))
        window = self._filtered[start : start + WINDOW]
        if len(window) < WINDOW:
            return spectra(np.zeros((1, WINDOW)), np.array([False]))
        return spectra(window[None, :], np.array([self._signal.usable(start, WINDOW)]))
