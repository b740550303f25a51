"""Going through a whole lead: its rate trend, and the stretches that are fast, flat, clipped or noisy."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ecgreview.progress import Progress, silent, tracked
from ecgreview.signal.bandpass import Bands, runs
from ecgreview.signal.beats import MIN_FS, detect_beats, spikiness
from ecgreview.signal.recording import Array, Lead
from ecgreview.signal.sample import WINDOW_S

FindingKind = Literal["fast", "flat", "clipped", "noisy"]
Mask = NDArray[np.bool_]

# A lead is judged second by second, so positions in the arrays below are times.
STEP_S = 1.0
_BLOCK_S = 300
_OVERLAP_S = 10
_SAMPLE_S = 10
_SHORTEST_S = {"fast": 3, "flat": 4, "clipped": 1, "noisy": 3}
_JOIN_S = 4  # a break up to this long does not end an episode
_LONGEST_RR_S = 6.0
_FLAT_MV = 0.06  # peak to peak
_NOISE_SHARE = 0.018  # the median size of what lies at 28 to 38 Hz, against the ECG's peak to peak
_CLIPPED_S = 0.03  # at the limit, in one second
_FIBRILLATION_BPM = 150

_STEP = np.dtype([("rate", "f4"), ("noise", "f2"), ("flat", bool), ("clipped", bool), ("fast", bool)])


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
    """Fast means at least `min_bpm` for 3 s, or fibrillation whatever `min_bpm` is."""
    if not MIN_FS <= lead.fs < np.inf or lead.duration_s < 1:
        return Scan(STEP_S, np.empty(0), ())
    seconds = int(lead.duration_s)
    # An array each, so that the rates can outlive the rest with no copy: ten days are 864,000 steps.
    steps = {name: np.zeros(seconds, _STEP[name]) for name in _STEP.names or ()}
    for at in tracked(range(0, seconds, _BLOCK_S), progress, "Scanning"):
        first, last = max(at - _OVERLAP_S, 0), min(at + _BLOCK_S + _OVERLAP_S, seconds)
        measured = _measure(lead.read(lead.index(first), lead.index(last + 1)), lead.fs, last - first)
        measured["fast"] |= measured["rate"] >= min_bpm
        for name, values in steps.items():
            values[at : at + _BLOCK_S] = measured[name][at - first :][:_BLOCK_S]
    masks: dict[FindingKind, Mask] = {
        "fast": steps["fast"],
        "flat": steps["flat"],
        "clipped": steps["clipped"],
        "noisy": steps["noise"] > _NOISE_SHARE,
    }
    findings = [
        _finding(kind, start, stop, steps, masks, lead.duration_s)
        for kind, mask in masks.items()
        for start, stop in _episodes(mask, kind)
    ]
    return Scan(STEP_S, steps["rate"], tuple(sorted(findings, key=lambda found: found.start_s)))


def _by_second(values: Array, fs: float, seconds: int) -> Array:
    """One row a second."""
    starts = np.rint(np.arange(seconds) * fs).astype(np.int_)
    return np.asarray(values[np.minimum(starts[:, None] + np.arange(int(fs)), len(values) - 1)])


def _with_neighbours(values: Array) -> Array:
    return sliding_window_view(np.pad(values, 1, mode="edge"), 3)


def _measure(values: Array, fs: float, seconds: int) -> NDArray[np.void]:
    steps = np.zeros(seconds, dtype=_STEP)
    bands, raw = Bands(values, fs), _by_second(values, fs, seconds)
    wave = _by_second(bands.band(1.5, 22), bands.fs, seconds)
    hiss = np.median(np.abs(_by_second(bands.band(28, 38), bands.fs, seconds)), axis=1)
    size = np.ptp(wave, axis=1)
    steps["flat"] = (size < _FLAT_MV) | (np.isfinite(raw).mean(axis=1) < 0.1)
    # Beside a jump, the filter's ringing would hide a trace that stands still.
    steps["flat"] |= (raw == raw[:, :1]).all(axis=1)
    steps["clipped"] = _clipped(raw, fs) & ~steps["flat"]
    steps["noise"] = np.where(steps["flat"], 0, hiss / (_with_neighbours(size).max(axis=1) + _FLAT_MV))
    rate, unevenness = _rates(detect_beats(values, fs) / fs, seconds)
    dead = _with_neighbours(steps["flat"]).all(axis=1) | ~np.isfinite(raw).any(axis=1)
    steps["rate"] = np.where(dead, np.nan, rate)
    no_baseline = _with_neighbours(spikiness(wave)).mean(axis=1) < 3
    steps["fast"] = no_baseline & (unevenness > 0.12) & (steps["rate"] >= _FIBRILLATION_BPM)
    return steps


def _rates(beats_s: Array, seconds: int) -> tuple[Array, Array]:
    """Over the 3 s around each second: the rate, and the mean change from one RR to the next, as a share."""
    if len(beats_s) < 2:
        return np.full(seconds, np.nan), np.zeros(seconds)
    middle, rr = np.arange(seconds) + 0.5, np.diff(beats_s)
    pause = rr > _LONGEST_RR_S

    def within(each: Array) -> Array:
        """The sum over the intervals in reach; one that is partly in reach counts in part."""
        total = np.r_[0, np.cumsum(np.where(pause, 0, each))]
        return np.asarray(np.interp(middle + 1.5, beats_s, total) - np.interp(middle - 1.5, beats_s, total))

    covered = within(rr)
    covered[covered < 1.5] = np.nan
    return 60 * within(np.ones(len(rr))) / covered, within(np.abs(np.diff(rr, prepend=rr[0]))) / covered


def _clipped(raw: Array, fs: float) -> Mask:
    """Seconds in which the trace rests at its highest or lowest level, or goes missing there."""
    known = np.isfinite(raw)
    low, high = float(raw.min(initial=np.inf, where=known)), float(raw.max(initial=-np.inf, where=known))
    if high - low < 5 * _FLAT_MV:
        return np.zeros(len(raw), dtype=bool)

    def near_limit(share: float) -> Mask:
        margin = share * (high - low)
        return np.asarray((raw >= high - margin) | (raw <= low + margin))[:, :-1]

    resting = (near_limit(0.002) & (raw[:, :-1] == raw[:, 1:])).sum(axis=1) >= _CLIPPED_S * fs
    # Some recorders store a value beyond their range as missing.
    return np.asarray(resting | (near_limit(0.02) & ~known[:, 1:]).any(axis=1))


def _episodes(mask: Mask, kind: FindingKind) -> list[tuple[int, int]]:
    """Runs joined across short breaks, if one of them is long enough by itself."""
    join = 0 if kind == "flat" else _JOIN_S  # the beats between pauses must not be called flat
    episodes: list[tuple[int, int, int]] = []
    for start, stop in runs(mask):
        if episodes and start - episodes[-1][1] <= join:
            first, _, longest = episodes.pop()
            episodes.append((first, stop, max(longest, stop - start)))
        else:
            episodes.append((start, stop, stop - start))
    return [(start, stop) for start, stop, longest in episodes if longest >= _SHORTEST_S[kind]]


def _finding(
    kind: FindingKind,
    start: int,
    stop: int,
    steps: dict[str, NDArray[Any]],
    masks: dict[FindingKind, Mask],
    duration_s: float,
) -> Finding:
    own = slice(start, stop)
    width = min(stop - start, _SAMPLE_S)
    faults = (
        4.0 * ~masks[kind][own] + masks["clipped"][own] + steps["noise"][own].astype(float) / _NOISE_SHARE
    )
    faults[[0, -1]] += 0.5  # the first and last seconds are partly another rhythm
    first = start + int(np.convolve(faults, np.ones(width), "valid").argmin())
    length = max(float(width), WINDOW_S)
    sample_start = max(0.0, min(first - (length - width) / 2, duration_s - length))
    sample = round(sample_start, 6), min(round(sample_start + length, 6), duration_s)
    if kind != "fast":
        return Finding(kind, float(start), float(stop), None, *sample)
    spoilers: tuple[FindingKind, ...] = ("clipped", "noisy")
    flags = tuple(
        name
        for name in spoilers
        if masks[name][own].mean() >= 0.25 or masks[name][first : first + width].mean() >= 0.2
    )
    rate = float(np.median(steps["rate"][own][masks["fast"][own]]))
    return Finding(kind, float(start), float(stop), rate, *sample, flags)
