"""The rules of the shock advice: from what was measured to an advice, and the reason for it."""

from dataclasses import dataclass

ASYSTOLE_MV = 0.1
COARSE_MV = 0.2
REGULAR = 0.8  # a trace's correlation with itself, a cycle or more later
TACHYCARDIA_BPM = 100


@dataclass(frozen=True)
class Findings:
    """About one window, or a sample. The first three are the probabilities of the learned stages."""

    shockable: float  # against a rhythm that is not
    vf: float  # against an organised rhythm
    vt: float  # against SVT
    peak_mv: float
    sustained_mv: float
    rate_bpm: int  # whole, so that the rate in a reason is the one that was compared
    repeats: float


def shock_probability(found: Findings, rapid_bpm: float) -> float:
    """That of the weakest stage on the way to a shock; 0 where a rule bars the way.

    So it reaches a threshold exactly when `advice` at that threshold is a shock.
    """
    if found.peak_mv < ASYSTOLE_MV or found.sustained_mv <= COARSE_MV:
        return 0.0
    as_vf = found.vf if found.repeats < REGULAR else 0.0
    as_vt = found.vt if found.rate_bpm > rapid_bpm else 0.0
    return min(found.shockable, max(as_vf, as_vt))


def advice(found: Findings, rapid_bpm: float, threshold: float) -> tuple[str, str]:
    """The reason, and the learned stage that it rests on, which is empty where a rule alone decided."""
    rate = f"{found.rate_bpm} bpm" if found.rate_bpm else "no clear rate"
    if found.peak_mv < ASYSTOLE_MV:
        return f"Stage 1. Asystole, under {ASYSTOLE_MV} mV: no shock", ""
    if found.shockable < threshold:
        return f"Stage 2. Not the shape of VF or VT, {rate}: no shock", "shockable"
    if found.sustained_mv <= COARSE_MV:
        size = f"{found.sustained_mv:.2f} mV, not above {COARSE_MV}"
        return f"Stage 3. Fine VF or faint waves, {size}: no shock", ""
    if found.repeats < REGULAR and found.vf >= threshold:
        return f"Stage 3. VF or irregular VT, {found.sustained_mv:.2f} mV: shock", "vf"
    if found.rate_bpm < TACHYCARDIA_BPM:
        return f"Stage 3. Neither VF nor a tachycardia, {rate}: no shock", ""
    if found.vt < threshold:
        return f"Stage 4. SVT, {rate}: no shock", "vt"
    if found.rate_bpm > rapid_bpm:
        return f"Stage 4. VT, {rate}, above {rapid_bpm:g}: shock", "vt"
    return f"Stage 4. VT, {rate}, not above {rapid_bpm:g}: no shock", ""
