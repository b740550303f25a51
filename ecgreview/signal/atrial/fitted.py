"""QRST cancellation by least squares, with the atrial waves carried across what cannot be cancelled.

A QRS complex is some thirty times the size of the atrial waves and no two are alike, so what any
template leaves of it still rivals them. The same goes for the whole of a beat with a rare shape.
"""

import numpy as np
from numpy.typing import NDArray

from ecgreview.signal.atrial.groups import FINE_RATE, SPAN, BeatGroup
from ecgreview.signal.atrial.spectrum import RATE, zero_phase
from ecgreview.signal.recording import Array

Mask = NDArray[np.bool_]

MIN_GROUP = 5  # the average of fewer beats holds too much of their atrial waves
_RARE_S = (-0.12, 0.45)
_KNOTS_S = np.r_[np.arange(-0.3, 0.16, 0.02), np.arange(0.16, 0.61, 0.03)]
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
    rest = ecg - _ventricular(ecg, beats_s, common, hidden)
    return _interpolate(rest, hidden), hidden


def _qrs_span(group: BeatGroup) -> tuple[float, float]:
    """From the first steep part of the average beat to the last, in seconds from its mark."""
    slope = np.abs(np.gradient(group.average_mv)) * (SPAN < 0.14 * FINE_RATE)
    steep = group.times_s[slope >= 0.15 * slope.max()]
    return float(steep[0]) - 0.01, float(steep[-1]) + 0.015


def _ventricular(ecg: Array, beats_s: Array, groups: list[BeatGroup], hidden: Mask) -> Array:
    """A spline for each group's beat, all fitted at once, so that beats may overlap."""
    from scipy import sparse
    from scipy.interpolate import BSpline

    if not groups:
        return np.zeros(len(ecg))
    knots = np.r_[[_KNOTS_S[0]] * 3, _KNOTS_S, [_KNOTS_S[-1]] * 3]
    offsets = np.arange(round(_KNOTS_S[0] * RATE), round(_KNOTS_S[-1] * RATE))
    blocks = []
    for group in groups:
        own = beats_s[list(group.beats), None]
        at = np.rint(own * RATE).astype(int) + offsets
        since = at / RATE - own
        inside = (at >= 0) & (at < len(ecg)) & (since > knots[0]) & (since < knots[-1])
        basis = BSpline.design_matrix(since[inside], knots, 3)[:, 2:-2]  # each beat fades to nothing
        count = int(inside.sum())
        place = sparse.csr_array((np.ones(count), (at[inside], np.arange(count))), (len(ecg), count))
        blocks.append(place @ basis)
    design = sparse.hstack([*blocks, np.ones((len(ecg), 1))], format="csr")
    seen = design[~hidden]
    normal = (seen.T @ seen).toarray()
    return np.asarray(design @ np.linalg.solve(normal + 0.01 * np.eye(len(normal)), seen.T @ ecg[~hidden]))


def _interpolate(values: Array, hidden: Mask) -> Array:
    """Fill what is hidden with the values that an autoregressive model of the rest finds likeliest."""
    from scipy import linalg, signal

    at = np.arange(len(values))
    bridged = np.interp(at, at[~hidden], values[~hidden])
    filled = np.where(hidden, 0, zero_phase(bridged, 2, 50, RATE))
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
