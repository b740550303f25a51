"""Beats sorted by the shape of their QRS complex, aligned and averaged."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgreview.signal.recording import Array

Indices = NDArray[np.int_]

FINE_RATE = 1024  # Hz, at which beats are aligned
BEFORE, AFTER = round(0.1 * FINE_RATE), round(0.45 * FINE_RATE)  # the QRST span
SPAN = np.arange(-BEFORE, AFTER)
_QRS = np.arange(-72, 93, 4)  # 70 ms before the mark to 90 ms after
_LAGS = np.arange(-64, 65, 4)  # a mark may sit on the R wave of one beat and the S wave of the next
_ALIKE = 0.9  # correlation
_SIZE_RATIO = 1.6


@dataclass(frozen=True, eq=False)
class BeatGroup:
    """Beats of one shape."""

    beats: tuple[int, ...]  # positions in the list of beats
    average_mv: Array  # at `times_s` from the beat

    @property
    def times_s(self) -> Array:
        return SPAN / FINE_RATE


def cut(values: Array, marks: Indices, offsets: Indices) -> Array:
    """The values at `offsets` from each mark, along a new last axis. The ends repeat."""
    return np.asarray(values[np.clip(marks[..., None] + offsets, 0, len(values) - 1)])


def group_beats(ecg: Array, marks: Indices) -> tuple[Indices, tuple[BeatGroup, ...]]:
    """The marks, each moved to where its beat best matches its group; and the groups, largest first."""
    shapes, sizes = _shapes(ecg, marks[:, None] + _LAGS)
    centre = len(_LAGS) // 2
    pairs = np.einsum("it,jlt->ijl", shapes[:, centre], shapes, optimize=True).max(axis=2)
    aligned, left, found = marks.copy(), np.arange(len(marks)), []
    while len(left):
        seed = left[np.maximum(pairs[np.ix_(left, left)] - 0.8, 0).sum(axis=1).argmax()]
        average, size = shapes[seed, centre], sizes[seed, centre]
        for _ in range(3):
            match = shapes[left] @ average
            lag = match.argmax(axis=1)
            ratio = sizes[left, lag] / size
            alike = (match.max(axis=1) >= _ALIKE) & (ratio < _SIZE_RATIO) & (ratio > 1 / _SIZE_RATIO)
            alike |= left == seed
            members, lag = left[alike], lag[alike]
            average, size = shapes[members, lag].mean(axis=0), np.median(sizes[members, lag])
            average = average / (np.linalg.norm(average) + 1e-12)
        near = (marks[members] + _LAGS[lag])[:, None] + np.arange(-4, 5)
        aligned[members] = near[np.arange(len(near)), (_shapes(ecg, near)[0] @ average).argmax(axis=1)]
        found.append(members)
        left = left[~alike]
    found.sort(key=len, reverse=True)
    return aligned, tuple(BeatGroup(tuple(own.tolist()), _average(ecg, aligned, own)) for own in found)


def _shapes(ecg: Array, marks: Indices) -> tuple[Array, Array]:
    """The QRS complexes with mean 0 and length 1, and their lengths before that."""
    complexes = cut(ecg, marks, _QRS)
    complexes = complexes - complexes.mean(axis=-1, keepdims=True)
    sizes = np.linalg.norm(complexes, axis=-1) + 1e-12
    return complexes / sizes[..., None], sizes


def _average(ecg: Array, marks: Indices, members: Indices) -> Array:
    """Each beat counts only up to the next one's span, whose QRS complex would smear the T wave."""
    at = marks[members, None] + SPAN
    own = (at >= 0) & (at < np.r_[marks[1:] - BEFORE, len(ecg)][members, None])
    counts = own.sum(axis=0)
    if not counts.any():
        return np.zeros(len(SPAN))
    sums = (cut(ecg, marks[members], SPAN) * own).sum(axis=0)
    return np.asarray(np.interp(SPAN, SPAN[counts > 0], sums[counts > 0] / counts[counts > 0]))
