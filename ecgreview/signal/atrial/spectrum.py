"""The atrial signal's spectrum, and how much of it is left over from the ventricles."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ecgreview.signal.recording import Array

RATE = 256  # Hz, of the atrial signal
BAND_HZ = (3.5, 10.0)
SHORT_S = 10
_TAPER, _OVERLAP, _FFT = 1024, 768, 4096
HZ: Array = np.linspace(0, RATE / 2, _FFT // 2 + 1)
_IN_BAND = (BAND_HZ[0] <= HZ) & (BAND_HZ[1] >= HZ)


def welch_power(atrial: Array) -> Array:
    """mV² per Hz at each of `HZ`."""
    from scipy.signal import welch, windows

    taper = windows.gaussian(_TAPER, (_TAPER - 1) / 5)
    return np.asarray(welch(atrial, RATE, taper, noverlap=_OVERLAP, nfft=_FFT)[1])


def dominant_hz(power: Array) -> float:
    return float(HZ[_IN_BAND][power[_IN_BAND].argmax()])


def rival_hz(power: Array) -> float | None:
    """A frequency in the band, over 1 Hz from the dominant one, that is nearly as strong."""
    away = _IN_BAND & (np.abs(HZ - dominant_hz(power)) > 1)
    return float(HZ[away][power[away].argmax()]) if power[away].max() > 0.75 * power[_IN_BAND].max() else None


def zero_phase(values: Array, low_hz: float, high_hz: float, fs: float) -> Array:
    """A Butterworth band-pass of order 4, run both ways."""
    from scipy.signal import butter, sosfiltfilt

    sections = butter(4, [low_hz, high_hz], "bandpass", fs=fs, output="sos")
    # Mirrored, since a stretch that ends inside a complex would otherwise end in a step.
    return np.asarray(
        sosfiltfilt(sections, values, padtype="even", padlen=min(round(3 * fs), len(values) - 1))
    )


def ventricular_residue(atrial: Array, beats_s: Array, measured: NDArray[np.bool_]) -> float:
    """The share of the power near the atrial band that comes and goes with the beats, from 0 to 1.

    Atrial waves take no notice of the ventricles. So whatever power exceeds that of late diastole,
    when the ventricles are silent, is theirs. Only `measured` values count: interpolated ones are
    smaller, and would flatter the result.
    """
    power = zero_phase(atrial, 3, 15, RATE) ** 2
    late = np.zeros(len(atrial), dtype=bool)
    for start, stop in pairwise(beats_s):
        end = stop - min(0.1, 0.25 * (stop - start))
        late[round(min(start + 0.45, end - 0.2 * (stop - start)) * RATE) : round(end * RATE)] = True
    if not (late & measured).any():
        return 1.0
    return float(np.clip(1 - power[late & measured].mean() / (power[measured].mean() + 1e-20), 0, 1))
