"""The shape of a window, in numbers that depend on neither its polarity nor its gain."""

import numpy as np
from numpy.typing import NDArray

from ecgreview.signal.beats import MIN_RR_S, spikiness
from ecgreview.signal.recording import Array
from ecgreview.signal.sample import FS, WINDOW, PreparedSignal, SampleSignal

TITLES = {
    "leakage": "VF-filter leakage",
    "kurtosis": "Amplitude kurtosis",
    "skewness": "Amplitude skewness",
    "baseline": "Time near the baseline",
    "slope_kurtosis": "Slope kurtosis",
    "slope_quiet": "Time with little slope",
    "slope_balance": "Upstroke against downstroke",
    "mobility": "Mean frequency",
    "complexity": "Hjorth complexity",
    "lempel_ziv": "Lempel-Ziv complexity",
    "concentration": "Power at the main frequency",
    "power_low": "Power below 5 Hz",
    "power_mid": "Power at 8-14 Hz",
    "power_high": "Power above 14 Hz",
    "qrs_contrast": "QRS contrast",
    "qrs_width": "QRS width",
    "qrs_stroke": "QRS stroke time",
    "qrs_sharpness": "QRS sharpness",
    "qrs_share": "Slope within the QRS",
    "qrs_likeness": "Likeness of the complexes",
    "periodicity": "Periodicity",
}
NAMES = tuple(TITLES)

_WAVE_HZ = (1.0, 30.0)
_STEEP_HZ = (8.0, 30.0)
_EDGE_HZ = 10.0  # the upper edge falls to nothing within this of its middle, so no mains hum is left
_FLAT_MV = 1e-5
_LIMIT_MV = 1e6  # far beyond any ECG; keeps powers finite
_HZ = np.fft.rfftfreq(1024, 1 / FS)
_TAPER = np.hamming(WINDOW)
_REACH = round(0.1 * FS)  # a complex, either side of its middle
_CORE = round(0.04 * FS)  # a narrow one


def _filtered(values: Array, *bands_hz: tuple[float, float]) -> list[Array]:
    """With no shift in phase, which would change the shapes."""
    from scipy import fft

    size = fft.next_fast_len(len(values) + 2 * FS, real=True)
    # Means, since hum on one end value would turn into a step.
    ramp = np.linspace(values[-5:].mean(), values[:5].mean(), size - len(values))
    spectrum, hz = fft.rfft(np.r_[values, ramp]), fft.rfftfreq(size, 1 / FS)
    gains = (
        hz**4 / (hz**4 + low**4) * (1 - np.sin(np.pi / 2 * np.clip((hz - high) / _EDGE_HZ, -1, 1))) / 2
        for low, high in bands_hz
    )
    return [fft.irfft(spectrum * gain, size)[: len(values)] for gain in gains]


def _leakage(wave: Array) -> float:
    """What is left when the wave is added to itself half a mean period later (Kuo and Dillman, 1978)."""
    half = min(np.pi * np.abs(wave).sum() / np.abs(np.diff(wave)).sum(), WINDOW / 2)
    at = np.arange(WINDOW - int(half) - 1)
    now, later = wave[at], np.interp(at + half, np.arange(WINDOW), wave)
    return float(np.abs(now + later).sum() / (np.abs(now) + np.abs(later)).sum())


def _lempel_ziv(wave: Array) -> float:
    """The number of new phrases in the wave's signs, against that of a random sequence."""
    signs = (wave[::2] > np.median(wave[::2])).tobytes()
    phrases, start = 0, 0
    for stop in range(1, len(signs) + 1):
        if signs.find(signs[start:stop], 0, stop - 1) < 0:
            phrases, start = phrases + 1, stop
    return float(phrases * np.log2(len(signs)) / len(signs))


def _distributions(wave: Array, slope: Array) -> dict[str, float]:
    levels, steepness = np.sort(wave), np.abs(slope)
    span = levels[-1 - WINDOW // 50] - levels[WINDOW // 50]
    mobility = slope.std() / wave.std()
    return {
        "leakage": _leakage(wave),
        "kurtosis": np.log(spikiness(wave)),
        "skewness": abs(np.mean(wave * wave * wave)) / wave.std() ** 3,
        "baseline": 1 - (levels[WINDOW // 2 :] - levels[: WINDOW // 2]).min() / span,
        "slope_kurtosis": np.log(spikiness(slope)),
        "slope_quiet": np.mean(np.exp(-np.square(steepness / (0.2 * np.percentile(steepness, 98))))),
        "slope_balance": abs(np.mean(slope * slope * slope)) / np.mean(steepness * steepness * steepness),
        "mobility": np.log(mobility * FS / (2 * np.pi)),
        "complexity": np.log(np.diff(slope).std() / slope.std() / mobility),
        "lempel_ziv": _lempel_ziv(wave),
    }


def _spectrum(wave: Array) -> dict[str, float]:
    power = np.abs(np.fft.rfft(wave * _TAPER, 1024)) ** 2
    power /= power.sum()
    products = np.fft.irfft(np.abs(np.fft.rfft(wave, 2 * WINDOW)) ** 2)
    return {
        "concentration": np.convolve(power, np.ones(5)).max(),
        "power_low": power[_HZ < 5].sum(),
        "power_mid": np.log(power[(_HZ >= 8) & (_HZ < 14)].sum() + 0.005),
        "power_high": np.log(power[_HZ >= 14].sum() + 0.005),
        "periodicity": products[round(MIN_RR_S * FS) : WINDOW // 2].max() / products[0],
    }


def _complexes(wave: Array, slope: Array, steep: Array) -> dict[str, float]:
    """Measured around the steepest moments, which exist even where no beat can be told from the next."""
    from scipy import ndimage, signal

    strength = np.sqrt(ndimage.gaussian_filter1d(steep * steep, 0.02 * FS))
    inner = strength[_REACH:-_REACH]
    peaks = _REACH + signal.find_peaks(np.pad(inner, 1), distance=MIN_RR_S * FS)[0] - 1
    # Weights in place of a threshold, so that a small change in the signal makes a small change here.
    top = np.percentile(strength, 95)
    weights = np.minimum(strength[peaks] / top, 1) ** 4
    weights /= weights.sum()
    around = peaks[:, None] + np.arange(-_REACH, _REACH + 1)
    shapes, slopes = wave[around], slope[around]
    shapes = shapes - shapes.mean(axis=1, keepdims=True)
    unit = shapes / np.linalg.norm(shapes, axis=1, keepdims=True)
    energy, heights = slopes * slopes, np.ptp(shapes, axis=1)
    middle = slice(_REACH - _CORE, _REACH + _CORE + 1)
    shares = energy / energy.sum(axis=1, keepdims=True)
    centres = shares @ np.arange(2 * _REACH + 1)
    spread = (shares * np.abs(np.arange(2 * _REACH + 1) - centres[:, None])).sum(axis=1)
    return {
        "qrs_contrast": np.log(top / (np.percentile(strength, 30) + 0.02 * top)),
        "qrs_width": weights @ np.log(spread / FS),
        "qrs_stroke": weights @ np.log(heights / np.abs(slopes).max(axis=1) / FS),
        "qrs_sharpness": weights @ np.log(np.ptp(steep[around], axis=1) / heights),
        "qrs_share": weights @ shares[:, middle].sum(axis=1),
        "qrs_likeness": np.linalg.norm(weights @ unit) ** 2,
    }


def morphology(windows: Array, usable: NDArray[np.bool_]) -> Array:
    """A row of NAMES for each unfiltered window; NaN where it is not analysable."""
    rows = np.full((len(windows), len(NAMES)), np.nan)
    for row, window, is_usable in zip(rows, windows, usable, strict=True):
        if not is_usable or np.abs(window).max() > _LIMIT_MV:
            continue
        wave, steep = _filtered(window, _WAVE_HZ, _STEEP_HZ)
        if wave.std() > _FLAT_MV:
            wave = (wave - wave.mean()) / (scale := wave.std())
            slope = np.gradient(wave)
            found = _distributions(wave, slope) | _spectrum(wave) | _complexes(wave, slope, steep / scale)
            row[:] = [found[name] for name in NAMES]
    return rows


def morphology_features(sample: SampleSignal) -> Array:
    """One row a window, in the order of NAMES. A window's row depends on that window alone."""

    def compute(signal: PreparedSignal) -> Array:
        return morphology(signal.windows(signal.values), signal.usable_windows())

    return sample.features("morphology", compute)
