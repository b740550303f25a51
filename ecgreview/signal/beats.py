"""Beat detection, from sinus rhythm to flutter.

Complexes are found by their steepness. That fails in VT, where a cycle may have two steep parts or none,
so wherever the trace repeats itself quickly the beats must also agree with its period.
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ecgreview.progress import Progress, silent, tracked
from ecgreview.signal.bandpass import Bands, runs
from ecgreview.signal.recording import Array, Lead

Indices = NDArray[np.int_]

MIN_FS = 40.0  # Hz; below it a QRS complex falls between the values
MIN_RR_S = 0.15
MAX_PERIOD_S = 0.6  # slower rhythms have a baseline between their beats, and steepness is enough

_BLOCK_S = 300.0
_OVERLAP_S = 10.0
_FLOOR_MV = 0.01  # after filtering; a complex of about 0.05 mV
_WINDOW_S = 2.4
_HOP_S = 0.4
_STEEP_HZ = (6, 26)
_WAVE_HZ = (2, 22)
_SMOOTH_S = 0.026  # a Gaussian's sigma; joins the slopes of one complex
# Shares of the strength of the complexes nearby:
_CLEAR = 0.3  # a beat in its own right
_DUE = 0.17  # a beat if the rhythm calls for one
_SHADOW = 0.48  # within 0.38 s of a complex, less is its P or T wave
# Correlations of the trace with itself one period later:
_REPEATS = 0.5
_REPEATS_WELL = 0.75


def detect_beats(values: Array, fs: float) -> Indices:
    """The indices of the beats in `values` (mV, NaN where missing), ascending."""
    return lead_beats(Lead.from_values("", fs, values))


def lead_beats(lead: Lead, start: int = 0, stop: int | None = None, progress: Progress = silent) -> Indices:
    """The beats in [start, stop) of a lead of any length, found with the help of what lies either side."""
    found = [np.empty(0, dtype=np.int_)]
    if not MIN_FS <= lead.fs < np.inf:
        return found[0]
    stop = lead.length if stop is None else min(stop, lead.length)
    block, overlap, gap = lead.index(_BLOCK_S), lead.index(_OVERLAP_S), lead.index(MIN_RR_S / 2)
    free = start
    for at in tracked(range(start, stop, block), progress, "Finding beats"):
        first = max(at - overlap, 0)
        beats = first + _block_beats(lead.read(first, min(at + block, stop) + overlap), lead.fs)
        # Two blocks may place a beat on their border a little differently: take it once.
        beats = beats[(beats >= max(free, at - gap)) & (beats < min(at + block + gap, stop))]
        free = beats[-1] + 2 * gap if len(beats) else free
        found.append(beats)
    return np.concatenate(found)


def heart_rate(beats_s: Sequence[float] | Array) -> float | None:
    """60 / mean RR, in bpm; None with fewer than two beats."""
    span = float(np.ptp(beats_s)) if len(beats_s) > 1 else 0.0
    return 60 * (len(beats_s) - 1) / span if span > 0 else None


def _block_beats(values: Array, fs: float) -> Indices:
    from scipy import ndimage

    if len(values) < 2 * MIN_RR_S * fs:
        return np.empty(0, dtype=np.int_)
    bands = Bands(values, fs)
    steep, wave = bands.band(*_STEEP_HZ), bands.band(*_WAVE_HZ)
    strength = np.sqrt(ndimage.gaussian_filter1d(steep * steep, _SMOOTH_S * bands.fs, truncate=3))
    beats = _on_peaks(_complexes(strength, bands.fs), wave, bands.fs)
    beats = _follow_periods(beats, wave, strength, bands.fs)
    return np.unique(np.minimum(np.rint(beats * fs / bands.fs).astype(np.int_), len(values) - 1))


def _around(values: Array, reach: int) -> Array:
    """The median of each value and `reach` neighbours on either side."""
    rows = sliding_window_view(np.pad(values, reach, mode="symmetric"), 2 * reach + 1)
    return np.sort(rows, axis=1)[:, reach]


def _complexes(strength: Array, fs: float) -> Indices:
    """The peaks of `strength` that stand out from their surroundings or are due by the rhythm."""
    from scipy import ndimage, signal

    peaks = signal.find_peaks(strength, height=_FLOOR_MV, distance=MIN_RR_S * fs)[0]
    if len(peaks) < 2:
        return np.asarray(peaks)
    step = round(0.5 * fs)
    tallest = ndimage.maximum_filter1d(np.maximum.reduceat(strength, np.arange(0, len(strength), step)), 4)
    height = strength[peaks]
    share = height / _around(tallest, 8)[peaks // step]
    # P and T waves lie in the shadow of their own complex.
    shadow = height / ndimage.maximum_filter1d(strength, round(0.76 * fs))[peaks]
    chosen = np.flatnonzero((share > _CLEAR) & (shadow > _SHADOW))
    for _ in range(2):
        chosen = _drop_extra(chosen, peaks, height, fs)
    for _ in range(2):
        chosen = _fill_gaps(chosen, peaks, share)
    return np.asarray(peaks[chosen])


def _drop_extra(chosen: Indices, peaks: Indices, height: Array, fs: float) -> Indices:
    """Drop a weak peak that only splits one ordinary interval in two."""
    if len(chosen) < 4:
        return chosen
    rr, own = np.diff(peaks[chosen]).astype(float), height[chosen]
    weak = own[1:-1] / np.minimum(own[:-2], own[2:])
    nearest = np.minimum(rr[:-1], rr[1:])
    splits = rr[:-1] + rr[1:] < 1.35 * _around(rr, 5)[1:]
    extra = (splits & (weak < 0.7)) | ((splits | (weak < 0.8)) & (weak < 1) & (nearest < 0.22 * fs))
    return chosen[np.r_[True, ~extra, True]]


def _fill_gaps(chosen: Indices, peaks: Indices, share: Array) -> Indices:
    """In an interval that is too long, accept a small peak that stands alone where a beat is due."""
    if len(chosen) < 4:
        return chosen
    rr = np.diff(peaks[chosen]).astype(float)
    usual, added = _around(rr, 5), []
    for i in np.flatnonzero(rr > 1.55 * usual):
        inside = np.arange(chosen[i] + 1, chosen[i + 1])
        after, before = peaks[inside] - peaks[chosen[i]], peaks[chosen[i + 1]] - peaks[inside]
        due = inside[(after > 0.6 * usual[i]) & (before > 0.6 * usual[i])]
        if len(due) and share[best := due[share[due].argmax()]] > _DUE:
            added.append(best)
    return np.sort(np.r_[chosen, np.array(added, dtype=np.int_)])


def _on_peaks(beats: Indices, wave: Array, fs: float) -> Indices:
    """Move each mark to its complex's largest deflection."""
    reach = round(0.04 * fs)
    near = np.clip(beats[:, None] + np.arange(-reach, reach + 1), 0, len(wave) - 1)
    return np.asarray(near[np.arange(len(beats)), np.abs(wave[near]).argmax(axis=1)])


def spikiness(wave: Array) -> Array:
    """Kurtosis along the last axis: 1.5 for a sine, 3 for noise, far more for complexes on a baseline."""
    power = wave * wave
    return np.asarray(np.mean(power * power, axis=-1) / (np.mean(power, axis=-1) ** 2 + 1e-20))


def _periods(windows: Array, fs: float) -> tuple[Array, Array]:
    """For each row: the shortest lag, in values, at which it repeats, and how well (a correlation)."""
    from scipy import fft

    width = windows.shape[1]
    lags = width // 2
    size = fft.next_fast_len(width + lags, real=True)
    spectra = fft.rfft(windows, size)
    products = fft.irfft(spectra.real**2 + spectra.imag**2, size)[:, :lags]
    energy = np.cumsum(np.pad(windows * windows, ((0, 0), (1, 0))), axis=1)
    head, tail = energy[:, : width - lags : -1], energy[:, -1:] - energy[:, :lags]
    match = products / (np.sqrt(head * tail) + width * _FLOOR_MV**2 / 4)
    is_peak = (match[:, 1:-1] > match[:, :-2]) & (match[:, 1:-1] >= match[:, 2:])
    peaks = np.where(is_peak & (np.arange(1, lags - 1) >= MIN_RR_S * fs), match[:, 1:-1], 0)
    first = (peaks >= 0.75 * peaks.max(axis=1, keepdims=True)).argmax(axis=1)
    return first + 1.0, peaks[np.arange(len(peaks)), first]


def _follow_periods(beats: Indices, wave: Array, strength: Array, fs: float) -> Indices:
    """Where the trace repeats quickly and the beats do not fit its period, mark one peak a cycle."""
    if len(wave) < fs:
        return beats
    width, hop = min(round(_WINDOW_S * fs), len(wave)) // 2, round(_HOP_S * fs / 2)
    lag, match = _periods(sliding_window_view(wave[::2], width)[::hop], fs / 2)
    period, centres = 2 * lag, width + 2 * hop * np.arange(len(lag))
    for a, b in runs((match > _REPEATS) & (period < MAX_PERIOD_S * fs)):
        if b - a < min(3, len(lag)):
            continue
        start = 0 if a < 2 else centres[a] - 2 * hop
        stop = len(wave) if b > len(lag) - 2 else centres[b - 1] + 2 * hop
        if spikiness(wave[start:stop]) > 4 and match[a:b].mean() < _REPEATS_WELL:
            continue  # clear complexes, and a period that may be that of atrial flutter
        usual = _around(period[a:b], 2)
        i, j = np.searchsorted(beats, [start, stop])
        own = beats[i:j]
        expected = (stop - start) * np.mean(1 / usual)
        if len(own) > max(expected - 1.5, 0.9 * expected - 1, 1):
            cycles = np.diff(own) / np.interp(own[1:], centres[a:b], usual)
            if np.mean((cycles < 0.7) | (cycles > 1.5)) < 0.04:
                continue
        chain = start + _one_a_cycle(wave[start:stop], centres[a:b] - start, usual)
        # The chain would step on a P or T wave to cross a pause.
        steepness = np.pad(strength[chain], 1, constant_values=np.inf)
        chain = chain[steepness[1:-1] > 0.35 * np.minimum(steepness[:-2], steepness[2:])]
        if len(chain) > 2:
            before, after = beats[:i], beats[j:]
            before = before[before < chain[0] - max(0.6 * usual[0], MIN_RR_S * fs)]
            after = after[after > chain[-1] + max(0.6 * usual[-1], MIN_RR_S * fs)]
            beats = np.r_[before, chain, after]
    return beats


def _one_a_cycle(wave: Array, centres: Indices, period: Array) -> Indices:
    """The chain of peaks that best combines height with steps of one period, by dynamic programming."""
    from scipy import ndimage, signal

    wave = wave if np.sum(wave * wave * wave) >= 0 else -wave  # the sharper side, whatever the polarity
    typical = float(np.median(period))
    peaks = signal.find_peaks(wave, height=_FLOOR_MV, distance=max(1, typical / 6))[0]
    if not len(peaks):
        return np.asarray(peaks)
    gains = (wave[peaks] / ndimage.maximum_filter1d(wave, round(2 * typical))[peaks]).tolist()
    times, steps = peaks.tolist(), np.interp(peaks, centres, period).tolist()
    scores: list[float] = []
    links: list[int] = []
    for i, (time, step) in enumerate(zip(times, steps, strict=True)):
        best, link = (0.0 if time < 1.2 * step else -1.0), -1
        for j in range(i - 1, max(i - 16, -1), -1):
            cycles = (time - times[j]) / step
            if cycles > 0.6 and (score := scores[j] - min(4 * (cycles - 1) ** 2, 1.0)) > best:
                best, link = score, j
        scores.append(best + gains[i] - 0.15)
        links.append(link)
    chain = [int(np.argmax(scores))]
    while links[chain[-1]] >= 0:
        chain.append(links[chain[-1]])
    return np.asarray(peaks[chain[::-1]])
