"""From the ECG before a shock to the atrial signal, its dominant frequency and the RR intervals."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ecgreview.errors import EcgReviewError
from ecgreview.signal.atrial.fitted import Mask, cancel_fitted
from ecgreview.signal.atrial.groups import FINE_RATE, BeatGroup, group_beats
from ecgreview.signal.atrial.rls import rls_error, template_signal
from ecgreview.signal.atrial.spectrum import (
    BAND_HZ,
    HZ,
    RATE,
    SHORT_S,
    dominant_hz,
    rival_hz,
    ventricular_residue,
    welch_power,
    zero_phase,
)
from ecgreview.signal.bandpass import runs
from ecgreview.signal.beats import MIN_FS, detect_beats
from ecgreview.signal.recording import Array
from ecgreview.signal.sample import bridge

STRETCH_S = 60.0
MIN_USABLE_S = 55.0
MIN_BEATS, MAX_BEATS = 20, 400
MAX_RESIDUE = 0.4
CANCELLATIONS = {"fitted": "Fitted beats, QRS bridged", "paper": "Average beats and RLS, as in the paper"}
DEFAULT_CANCELLATION = "fitted"
_FLAT_S = 1.0
_LIMIT_MV = 1e3


class NotAnalysable(EcgReviewError):
    """The stretch gives no atrial frequency. The message says why."""


@dataclass(frozen=True, eq=False)
class AtrialResult:
    """Signals are in mV at `fs`, NaN where the ECG is missing or flat. Times count from their start."""

    cancellation: str
    ecg_mv: Array  # filtered
    atrial_mv: Array
    bridged: Mask  # where the atrial signal is interpolated
    beats_s: Array
    groups: tuple[BeatGroup, ...]  # largest first
    hz: Array
    power: Array  # mV² per Hz, of the whole stretch
    power_short: Array  # of its last 10 s
    daff_l_hz: float
    daff_s_hz: float | None  # None if much of the last 10 s is missing
    mean_rr_s: float
    sd_rr_s: float
    residue: float  # the share of the atrial signal's power that is ventricular
    warnings: tuple[str, ...]  # reasons not to trust the frequency
    fs: float = RATE

    @property
    def duration_s(self) -> float:
        return len(self.ecg_mv) / self.fs


def _usable(values: Array, fs: float) -> Mask:
    usable = np.abs(values) < _LIMIT_MV
    for start, stop in runs(values[1:] == values[:-1]):
        if stop - start >= _FLAT_S * fs:
            usable[start : stop + 1] = False
    return usable


def usable_seconds(values_mv: Array, fs: float) -> float:
    """How much of a stretch is neither missing nor flat for a second or more."""
    return float(_usable(np.asarray(values_mv, dtype=float), fs).sum() / fs)


def analyse_atrial(
    values_mv: Array,
    fs: float,
    beats_s: Sequence[float] | Array | None = None,
    cancellation: str = DEFAULT_CANCELLATION,
) -> AtrialResult:
    """Analyse the 55 to 60 s before a shock, or raise NotAnalysable.

    `beats_s` are corrected beats, from the stretch's start; without them the beats are detected.
    """
    if cancellation not in CANCELLATIONS:
        raise EcgReviewError(f"There is no cancellation “{cancellation}”. Use {' or '.join(CANCELLATIONS)}.")
    values = np.asarray(values_mv, dtype=float)
    present = _checked(values, fs)
    values = np.where(present, values, np.nan)
    beats = _beats(values, fs, beats_s)
    rr = _intervals(beats, present, fs)

    filled = bridge(values)
    fine = zero_phase(_resample(filled - np.median(filled), fs, FINE_RATE), 0.5, 50, FINE_RATE)
    marks, groups = group_beats(fine, np.rint(beats * FINE_RATE).astype(int))
    ecg = _resample(fine, FINE_RATE, RATE)
    usable = present[np.minimum((np.arange(len(ecg)) * fs / RATE).astype(int), len(present) - 1)]
    if cancellation == "paper":
        atrial = _resample(rls_error(fine, template_signal(fine, marks, groups)), FINE_RATE, RATE)
        atrial, bridged = np.where(usable, atrial, 0), np.zeros(len(ecg), dtype=bool)
    else:
        atrial, bridged = cancel_fitted(ecg, marks / FINE_RATE, groups, usable)

    if np.count_nonzero(usable & ~bridged) < RATE:
        raise NotAnalysable(
            "No atrial signal is left between the beats: they are too fast, or too few are alike. "
            "Correct the beats, or choose another lead."
        )

    last = slice(-SHORT_S * RATE, None)
    power, power_short = welch_power(atrial), welch_power(atrial[last])
    residue = ventricular_residue(atrial, beats, usable & ~bridged)
    return AtrialResult(
        cancellation=cancellation,
        ecg_mv=np.where(usable, ecg, np.nan),
        atrial_mv=np.where(usable, atrial, np.nan),
        bridged=bridged & usable,
        beats_s=beats,
        groups=groups,
        hz=HZ,
        power=power,
        power_short=power_short,
        daff_l_hz=dominant_hz(power),
        daff_s_hz=dominant_hz(power_short) if usable[last].mean() >= 0.8 else None,
        mean_rr_s=float(rr.mean()),
        sd_rr_s=float(rr.std(ddof=1)),
        residue=residue,
        warnings=_warnings(residue, float(bridged.mean()), power, rr),
    )


def _checked(values: Array, fs: float) -> Mask:
    """Where the stretch is usable, if enough of it is."""
    if not MIN_FS <= fs < np.inf:
        raise NotAnalysable(f"The lead is sampled at {fs:g} Hz; the atrial analysis needs {MIN_FS:g} Hz.")
    if values.ndim != 1 or len(values) > (STRETCH_S + 1) * fs:
        raise NotAnalysable(f"The atrial analysis takes one lead, and at most {STRETCH_S:g} s of it.")
    present = _usable(values, fs)
    if (seconds := present.sum() / fs) < MIN_USABLE_S - 0.5 / fs:
        rest = "" if present.all() else " The rest is missing or flat."
        raise NotAnalysable(
            f"Only {int(seconds * 10) / 10:g} s of signal before the shock is usable, "
            f"and {MIN_USABLE_S:g} s is needed.{rest}"
        )
    return present


def _beats(values: Array, fs: float, corrected: Sequence[float] | Array | None) -> Array:
    beats = detect_beats(values, fs) / fs if corrected is None else np.unique(np.asarray(corrected, float))
    beats = beats[(beats >= 0) & (beats < len(values) / fs)]
    if not MIN_BEATS <= len(beats) <= MAX_BEATS:
        raise NotAnalysable(
            f"The analysis needs {MIN_BEATS} to {MAX_BEATS} beats before the shock, and found {len(beats)}. "
            "Correct the beats, or choose another lead."
        )
    return np.asarray(beats)


def _intervals(beats: Array, present: Mask, fs: float) -> Array:
    """The RR intervals, but for those with a gap that could hide a beat."""
    lost = np.cumsum(~present)[np.minimum((beats * fs).astype(int), len(present) - 1)]
    rr = np.diff(beats)[np.diff(lost) < 0.05 * fs]
    if len(rr) < MIN_BEATS // 2:
        raise NotAnalysable("Gaps in the signal break nearly every RR interval. Choose another lead.")
    return np.asarray(rr)


def _resample(values: Array, fs: float, to: int) -> Array:
    from scipy.signal import resample_poly

    ratio = (to / Fraction(fs)).limit_denominator(max(2000, round(fs)))
    return np.asarray(resample_poly(values, ratio.numerator, ratio.denominator, padtype="edge"))


def _warnings(residue: float, bridged: float, power: Array, rr: Array) -> tuple[str, ...]:
    found = []
    if residue > MAX_RESIDUE:
        found.append(
            f"Too much ventricular signal remains to trust the frequency: {100 * residue:.0f} % of the "
            "atrial signal's power follows the beats. Check the beats, or try another lead."
        )
    if bridged > 0.65:
        found.append(
            f"The beats hide {100 * bridged:.0f} % of the atrial signal, too much to trust the frequency. "
            "They are very fast or differ in shape. Check the beats, or try another lead."
        )
    if dominant_hz(power) in BAND_HZ:
        found.append("The spectrum is highest at the edge of the band, so DAFF_L is no true peak.")
    elif rival := rival_hz(power):
        found.append(f"The spectrum has no clear peak: {rival:.1f} Hz is nearly as strong as DAFF_L.")
    if rr.std() < 0.06 * rr.mean():
        found.append(
            "The rhythm is regular, so this may not be AF. Atrial waves that keep step with the beats "
            "are cancelled with them."
        )
    return tuple(found)
