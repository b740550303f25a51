"""Synthetic cardioversions of atrial fibrillation, for the demo and for tests.

Slow atrial waves and high energies are made to succeed, so a result on them proves nothing.
"""

from dataclasses import dataclass

import numpy as np

from ecgreview.signal.recording import Array, Recording
from ecgreview.signal.synthetic import FS, interference, recording_of
from ecgreview.signal.synthetic_rhythms import Heart, atrial_fibrillation, beating

_BEFORE_S, _PAUSE_S, _AFTER_S = 64.0, 1.5, 32.0


@dataclass(frozen=True)
class SyntheticShock:
    """A recording with one shock in it, and the truth about that shock."""

    recording: Recording
    time_s: float
    energy_j: float
    success: bool
    patient: str
    atrial_hz: float
    beats_s: tuple[float, ...]  # before the shock


def synthetic_shocks(count: int = 12, seed: int = 0) -> list[SyntheticShock]:
    """One patient a shock. Every four hold a success and a failure at 100 J, and the same at 150 J."""
    return [_shock(number, seed) for number in range(count)]


def _shock(number: int, seed: int) -> SyntheticShock:
    rng = np.random.default_rng([seed, number])
    success, high = number % 2 == 0, number % 4 >= 2
    heart = Heart(int(rng.integers(1 << 32)), float(rng.integers(52, 84)))
    atrial_hz = (rng.uniform(4.4, 5.6) if success else rng.uniform(6.2, 7.6)) + 0.5 * high
    rate_bpm = rng.uniform(72, 92) + 12 * (not success)
    before, beats = atrial_fibrillation(atrial_hz, rate_bpm, _BEFORE_S, FS, heart, rng)
    if success:
        after = beating("sinus", rng.uniform(58, 76), _AFTER_S, FS, heart, rng)[0]
    else:
        after = atrial_fibrillation(atrial_hz, rate_bpm, _AFTER_S, FS, heart, rng)[0]
    leads = np.hstack([before, _discharge(), after])
    leads += interference(leads.shape[1], FS, rng)
    return SyntheticShock(
        recording=recording_of(leads, heart, str(rng.choice(["F", "M"]))),
        time_s=_BEFORE_S,
        energy_j=150.0 if high else 100.0,
        success=success,
        patient=f"synthetic-af-{number + 1:02d}",
        atrial_hz=atrial_hz,
        beats_s=tuple(beats.tolist()),
    )


def _discharge() -> Array:
    """The amplifier swings to its limit and recovers."""
    since = np.arange(round(_PAUSE_S * FS)) / FS
    swing = np.where(since < 0.03, 40, -14) * np.exp(-since / 0.2)
    return np.clip(np.outer([0.6, 1, -0.8], swing), -4, 4)
