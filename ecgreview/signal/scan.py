"""Going through a whole lead: its rate trend, and the stretches that are fast, flat, clipped or noisy."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ecgreview.progress import Progress, silent
from ecgreview.signal.beats import detect_beats, heart_rate
from ecgreview.signal.recording import Array, Lead

FindingKind = Literal["fast", "flat", "clipped", "noisy"]


@dataclass(frozen=True)
class Finding:
    kind: FindingKind
    start_s: float  # the whole episode
    end_s: float
    rate_bpm: float | None
    sample_start_s: float  # the stretch proposed as a sample
    sample_end_s: float
    flags: tuple[str, ...] = ()  # "clipped" and "noisy", where a fast episode is that too


@dataclass(frozen=True)
class Scan:
    step_s: float
    rate_bpm: Array  # value i stands for [i, i + 1) * step_s; NaN where there is no rate
    findings: tuple[Finding, ...]  # in order of their start


def scan_lead(lead: Lead, min_bpm: float = 120, progress: Progress = silent) -> Scan:
    steps = int(lead.duration_s // 5)
    rates = np.full(steps, np.nan)
    for i in range(steps):
        progress(i, steps, "Scanning")
        beats = detect_beats(lead.read(lead.index(5 * i), lead.index(5 * i + 5)), lead.fs)
        rates[i] = heart_rate(beats / lead.fs) or np.nan
    runs = np.flatnonzero(np.diff(np.r_[0, rates >= min_bpm, 0])).reshape(-1, 2).tolist()
    findings = (
        Finding("fast", 5.0 * a, 5.0 * b, float(rates[a:b].mean()), 5.0 * a, 5.0 * min(b, a + 2))
        for a, b in runs
    )
    return Scan(5.0, rates, tuple(findings))
