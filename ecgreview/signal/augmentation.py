"""Simulated copies of a sample, for training only: from other recorders, and at children's rates."""

import numpy as np

from ecgreview.signal.beats import detect_beats
from ecgreview.signal.morphology import NAMES, morphology, morphology_features
from ecgreview.signal.recording import Array
from ecgreview.signal.sample import FS, WINDOW, PreparedSignal, SampleSignal, band_pass

COPIES = ("monitor", "noise", "child", "infant")
MAX_WINDOWS = 3

_MONITOR_HZ = (1.0, 22.0)
_RATES_BPM = (210, 280)
_MAX_SPEED = 2.2  # a slow stretch, or one with beats missed, is not forced to the full rate
_QRS_S = 0.06  # either side of a beat's mark


def at_rate(values: Array, beats: Array, rate_bpm: float) -> Array:
    """A window of the same beats, repeated evenly at `rate_bpm`. `beats` are indices, two or more.

    As in a child, the complexes narrow less than the cycle shortens: by the square root of its factor.
    """
    from scipy.interpolate import CubicSpline

    cycle = 60 * FS / rate_bpm
    count = int(WINDOW / cycle) + 2
    turn = np.arange(count) % (len(beats) - 1)
    rr = np.diff(beats)[turn]
    kept = np.minimum(_QRS_S * FS, 0.25 * np.minimum(rr, cycle))
    shown = kept / np.sqrt(max(np.median(rr) / cycle, 1))
    source = np.column_stack([0 * rr, kept, rr - kept]) + (np.cumsum(rr) - rr)[:, None]
    target = np.column_stack([0 * rr, shown, cycle - shown]) + cycle * np.arange(count)[:, None]
    span = beats[-1] - beats[0]
    at = np.interp(np.arange(WINDOW) + cycle / 2, target.ravel(), source.ravel()) % span
    # The last beat leads into the first again, so both must stand at one level.
    step = values[int(beats[-1])] - values[int(beats[0])]
    return np.asarray(CubicSpline(np.arange(len(values)), values)(beats[0] + at) - step * at / span)


def _noisy(window: Array, seed: int) -> Array:
    """Muscle noise and a wandering baseline, in proportion to the trace."""
    noise = np.random.RandomState(seed).standard_normal((2, 2 * WINDOW))  # a stream that NumPy keeps fixed
    muscle, wander = band_pass(noise[0], 5, 60, 2)[WINDOW:], band_pass(noise[1], 0.2, 1.2, 4)[WINDOW:]
    # Seen from the sharper side, so that a reversed lead gets the same copy, reversed.
    wave = band_pass(window, 1, 30, 2)
    size = np.copysign(wave.std(), np.sum(wave * wave * wave))
    return np.asarray(window + size * (0.2 * muscle / muscle.std() + 0.5 * wander / wander.std()))


def _copies(window: Array, seed: int) -> list[Array]:
    """In the order of COPIES. VT is sped up as SVT is, so that a high rate marks neither class."""
    copies = [band_pass(window, *_MONITOR_HZ, order=2), _noisy(window, seed)]
    beats = detect_beats(window, FS).astype(float)
    own = 60 * FS / np.median(np.diff(beats)) if len(beats) > 2 else np.inf
    for rate in _RATES_BPM:
        copies.append(at_rate(window, beats, min(rate, _MAX_SPEED * own)) if own < rate else window)
    return copies


def augmented_features(sample: SampleSignal) -> Array:
    """The morphology of each copy of the first three analysable windows: windows x COPIES x NAMES."""

    def compute(signal: PreparedSignal) -> Array:
        analysable = np.isfinite(morphology_features(sample)).all(axis=1)
        windows = signal.windows(signal.values)[analysable][:MAX_WINDOWS]
        copies = np.array([_copies(window, i) for i, window in enumerate(windows)]).reshape(-1, WINDOW)
        return morphology(copies, np.ones(len(copies), dtype=bool)).reshape(-1, len(COPIES), len(NAMES))

    return sample.features("augmented", compute)
