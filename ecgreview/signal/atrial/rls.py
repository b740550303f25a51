"""The paper's QRST cancellation: a train of average beats, taken out by an adaptive filter."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecgreview.signal.atrial.groups import SPAN, BeatGroup, Indices
from ecgreview.signal.bandpass import runs
from ecgreview.signal.recording import Array

ORDER = 5
FORGETTING = 0.99
DELTA = 0.001  # the inverse correlation matrix starts at I / DELTA


def template_signal(ecg: Array, marks: Indices, groups: tuple[BeatGroup, ...]) -> Array:
    """Each beat's group average, and between beats the ECG's mean there. A beat cuts short the last."""
    template = np.full(len(ecg), np.nan)
    averages = {beat: group.average_mv for group in groups for beat in group.beats}
    for beat, mark in enumerate(marks):
        inside = (mark + SPAN >= 0) & (len(ecg) > mark + SPAN)
        template[mark + SPAN[inside]] = averages[beat][inside]
    for start, stop in runs(np.isnan(template)):
        template[start:stop] = ecg[start:stop].mean()
    return template


def rls_error(desired: Array, reference: Array) -> Array:
    """The a priori error of a recursive-least-squares filter whose weights start at 0.

    The recursion's weights solve the exponentially weighted normal equations. Solving those for all
    instants at once is far quicker in NumPy, and does not diverge while the reference is constant.
    """
    from scipy.signal import lfilter

    taps = sliding_window_view(np.pad(reference, (ORDER - 1, 0)), ORDER)[:, ::-1]
    correlation = lfilter([1], [1, -FORGETTING], taps[:, :, None] * taps[:, None, :], axis=0)
    cross = lfilter([1], [1, -FORGETTING], taps * desired[:, None], axis=0)
    rounding = 1e-14 * np.trace(correlation, axis1=1, axis2=2) + 1e-30  # keeps a long pause solvable
    ridge = DELTA * FORGETTING ** np.arange(1.0, len(desired) + 1) + rounding
    correlation[:, range(ORDER), range(ORDER)] += ridge[:, None]
    weights = np.linalg.solve(correlation, cross[..., None])[..., 0]
    return np.asarray(desired - np.r_[0, np.sum(weights[:-1] * taps[1:], axis=1)])
