"""QRST cancellation by least squares, with the atrial waves carried across what cannot be cancelled.

A QRS complex is some thirty times the size of the atrial waves and no two are alike, so what any
template leaves of it still rivals them. The same goes for the whole of a beat with a rare shape.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgreview.signal.atrial.groups import FINE_RATE, SPAN, BeatGroup
from ecgreview.signal.atrial.spectrum import RATE, zero_phase
from ecgreview.signal.recording import Array

Mask = NDArray[np.bool_]

MIN_GROUP = 5  # the average of fewer beats holds too much of their atrial waves
_ADAPTING_GROUP = 30  # beats from which the T wave may follow the last RR interval
_BURST = 4  # times the median power
_RARE_S = (-0.12, 0.45)
_KNOTS_S = np.r_[np.arange(-0.3, 0.16, 0.02), np.arange(0.16, 0.61, 0.03)]
_LOW_HZ = 3.0  # below the atrial band; what T waves leave would otherwise spill over its edge
_MEMORY = RATE // 2  # values that the autoregressive model looks back on


def cancel_fitted(
    ecg: Array, beats_s: Array, groups: tuple[BeatGroup, ...], usable: Mask
) -> tuple[Array, Mask]:
    """The atrial signal, and where it is interpolated. `ecg` is at RATE."""
    hidden = ~usable
    common = [group for group in groups if len(group.beats) >= MIN_GROUP]
    for group in groups:
        first, last = _qrs_span(group) if group in common else _RARE_S
        for beat in beats_s[list(group.beats)]:
            hidden[max(round((beat + first) * RATE), 0) : max(round((beat + last) * RATE) + 1, 0)] = True
    if hidden.all():
        return np.zeros(len(ecg)), hidden
    design = _design(len(ecg), beats_s, common)
    hidden |= _bursts(_interpolate(_unexplained(ecg, design, hidden), hidden), hidden)
    return _interpolate(_unexplained(ecg, design, hidden), hidden), hidden


def _bursts(atrial: Array, hidden: Mask) -> Mask:
    """Where the signal is far larger than usual: a missed beat, an odd T wave or an artefact."""
    from scipy import ndimage

    power = ndimage.uniform_filter1d(zero_phase(atrial, 2, 12, RATE) ** 2, RATE // 4)
    return np.asarray(ndimage.binary_dilation(power > _BURST * np.median(power[~hidden]), iterations=8))


def _qrs_span(group: BeatGroup) -> tuple[float, float]:
    """From the first steep part of the average beat to the last, in seconds from its mark."""
    slope = np.abs(np.gradient(group.average_mv)) * (SPAN < 0.14 * FINE_RATE)
    steep = group.times_s[slope >= 0.15 * slope.max()]
    return float(steep[0]) - 0.025, float(steep[-1]) + 0.03


def _design(length: int, beats_s: Array, groups: list[BeatGroup]) -> Any:
    """A sparse matrix with a spline for each group's beat. All are fitted at once, so beats may overlap."""
    from scipy import sparse
    from scipy.interpolate import BSpline

    knots = np.r_[[_KNOTS_S[0]] * 3, _KNOTS_S, [_KNOTS_S[-1]] * 3]
    offsets = np.arange(round(_KNOTS_S[0] * RATE), round(_KNOTS_S[-1] * RATE))
    rr = np.diff(beats_s)
    log_rr = np.log(np.clip(np.r_[np.median(rr), rr], 0.2, 2))
    blocks = [sparse.csr_array(np.ones((length, 1)))]
    for group in groups:
        own = beats_s[list(group.beats), None]
        at = np.rint(own * RATE).astype(int) + offsets
        since = at / RATE - own
        inside = (at >= 0) & (at < length) & (since > knots[0]) & (since < knots[-1])
        basis = BSpline.design_matrix(since[inside], knots, 3)[:, 2:-2]  # each beat fades to nothing
        count = int(inside.sum())
        place = sparse.csr_array((np.ones(count), (at[inside], np.arange(count))), (length, count))
        blocks.append(place @ basis)
        if len(own) >= _ADAPTING_GROUP:
            last = log_rr[list(group.beats), None]
            last = np.broadcast_to((last - last.mean()) / (last.std() + 0.02), at.shape)[inside]
            after_qrs = basis[:, int(np.searchsorted(_KNOTS_S, 0)) :]
            blocks.append(place @ sparse.diags_array(last) @ after_qrs)
    return sparse.hstack(blocks, format="csr")


def _unexplained(ecg: Array, design: Any, hidden: Mask) -> Array:
    seen = design[~hidden]
    normal = (seen.T @ seen).toarray()
    weights = np.linalg.solve(normal + 0.01 * np.eye(len(normal)), seen.T @ ecg[~hidden])
    return np.asarray(ecg - design @ weights)


def _interpolate(values: Array, hidden: Mask) -> Array:
    """Fill what is hidden with the values that an autoregressive model of the rest finds likeliest."""
    from scipy import linalg, signal

    at = np.arange(len(values))
    if hidden.all():
        return np.zeros(len(values))
    bridged = np.interp(at, at[~hidden], values[~hidden])
    filled = np.where(hidden, 0, zero_phase(bridged, _LOW_HZ, 50, RATE))
    gaps = np.flatnonzero(hidden)
    for _ in range(2):
        lags = signal.correlate(filled, filled, method="fft")[len(filled) - 1 :][: _MEMORY + 1]
        lags[0] = 1.001 * lags[0] + 1e-20
        model = np.r_[1, -linalg.solve_toeplitz(lags[:-1], lags[1:])]
        both_ways = np.correlate(model, model, "full")
        weight = np.r_[both_ways[_MEMORY:], 0]
        bands = np.zeros((min(_MEMORY + 1, len(gaps)), len(gaps)))
        for k, band in enumerate(bands):
            band[: len(gaps) - k] = weight[np.minimum(gaps[k:] - gaps[: len(gaps) - k], _MEMORY + 1)]
        pull = signal.fftconvolve(np.where(hidden, 0, filled), both_ways, "same")[gaps]
        filled[gaps] = linalg.solveh_banded(bands, -pull, lower=True)
    return filled
