"""The band spectrum of a 10 s epoch, its five features, and the rules on them.

Krasteva and Jekova, "Spectral Analysis of Life-Threatening Cardiac Arrhythmias".
"""

import numpy as np

from ecgreview.signal.recording import Array
from ecgreview.signal.sample import FS, PreparedSignal, SampleSignal, band_pass
from ecgreview.signal.spectrum import NO_POWER

EPOCH = 10 * FS
SHORTEST = 2400  # 9.6 s; it is padded to an epoch
BAND_HZ = 0.5
NAMES = ("residual", "top_hz", "peaks", "peak_ratio", "peak_hz")

_BINS = round(BAND_HZ * EPOCH / FS)
_BANDS = 60  # to 30 Hz, where the filter ends
_SIGNIFICANT = 0.1


def epoch_spectrum(signal: PreparedSignal, start: int = 0) -> Array | None:
    """The power in each 0.1 Hz bin of the epoch from `start`; None if it is not analysable."""
    epoch = band_pass(signal.values[: start + EPOCH], 1, 30, order=4)[start:]
    if len(epoch) < SHORTEST or not signal.usable(start, len(epoch)):
        return None
    power = np.abs(np.fft.rfft(epoch, EPOCH)[: _BANDS * _BINS]) ** 2
    return power if power.sum() > NO_POWER else None


def band_spectrum(power: Array) -> Array:
    """Band k covers [k, k + 1) times 0.5 Hz; the largest is 1."""
    bands = power.reshape(_BANDS, _BINS).sum(axis=1)
    return bands / bands.max()


def band_features(power: Array | None) -> Array:
    """In the order of NAMES."""
    if power is None:
        return np.full(len(NAMES), np.nan)
    bands = band_spectrum(power)
    padded = np.pad(bands, 1)
    peaks = np.sort(bands[(bands > padded[:-2]) & (bands >= padded[2:]) & (bands > _SIGNIFICANT)])[::-1]
    return np.array(
        [
            bands[round(10 / BAND_HZ) :].sum(),
            np.flatnonzero(bands > _SIGNIFICANT)[-1] * BAND_HZ,
            len(peaks),
            (peaks[1:] / peaks[:-1]).sum(),
            power.argmax() * FS / EPOCH,
        ]
    )


def non_shockable_signs(features: Array) -> list[str]:
    """Any one of them suffices; with none, the rules call the epoch shockable."""
    residual, top_hz, peaks, peak_ratio, peak_hz = features.tolist()
    like = "NSR" if residual > 0.75 else "SVT" if residual > 0.5 else "another non-shockable rhythm"
    signs = (
        (residual > 0.25, f"residual {residual:.2f}, as in {like}"),
        (top_hz > 11, f"power up to {top_hz:g} Hz, as in NSR or SVT"),
        (peaks > 5, f"{peaks:g} peaks, as in NSR or SVT"),
        (peak_ratio > 2, f"peak ratio {peak_ratio:.2f}, above 2"),
        (peak_hz < 2.5, f"main peak at {peak_hz:g} Hz, below 2.5"),
    )
    return [text for found, text in signs if found]


def rules_verdict(features: Array) -> str:
    if np.isnan(features[0]):
        return "not analysable: it needs 9.6 s of usable signal"
    if signs := non_shockable_signs(features):
        return f"{'; '.join(signs)}: no shock"
    return (
        "no sign of a non-shockable rhythm"
        + (", and one peak as in rapid VT" if features[3] < 0.25 else "")
        + ": shock"
    )


def sample_bands(sample: SampleSignal) -> tuple[Array, Array]:
    """The features and the band spectrum of a sample's first epoch; NaN if it is not analysable."""

    def compute(signal: PreparedSignal) -> Array:
        power = epoch_spectrum(signal)
        bands = np.full(_BANDS, np.nan) if power is None else band_spectrum(power)
        return np.concatenate([band_features(power), bands])

    both = sample.features("bands", compute)
    return both[: len(NAMES)], both[len(NAMES) :]
