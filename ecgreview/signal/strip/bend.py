"""Following the 5 mm lines across a photograph, where perspective and curl change their pitch and slant."""

from dataclasses import replace

import numpy as np
from numpy.polynomial.polynomial import polyvander2d
from scipy import ndimage

from ecgreview.signal.recording import Array
from ecgreview.signal.strip.frame import SQUARE, Box, Frame, Plane

_MOST = 4 * SQUARE  # the largest shift, in cells


def _terms(x: Array, y: Array, box: Box) -> Array:
    size = max(box.width, box.height)
    degrees = [3 if side > size / 3 else 1 for side in box[2:]]
    return np.asarray(polyvander2d(x / size - 0.5, (y - box.height / 2) / size, degrees), float)


def _sharpens(turns: Array, dark: Plane, factor: int, wave: Array, box: Box) -> bool:
    """Whether the lines, the fine ones above all, pile up better with this drift than without."""
    row, column = (
        np.random.default_rng(seed).integers(size, size=60_000) for seed, size in enumerate(dark.shape)
    )
    x, y = (column + 0.5) * factor, (row + 0.5) * factor
    even = wave[0] * x + wave[1] * y

    def sharpness(cycles: Array) -> float:
        return sum(abs(dark[row, column] @ np.exp(2j * np.pi * k * cycles)) ** 2 for k in range(2, 6))

    return sharpness(even + _terms(x, y, box) @ turns) > 1.25 * sharpness(even)


def _drift(dark: Plane, factor: int, wave: Array, box: Box) -> Array | None:
    """A polynomial for how many cells one family of lines is ahead of an even `wave` (cycles a pixel)."""
    block = max(1, round(0.5 / np.hypot(*wave) / factor))
    rows, columns = (size // block for size in dark.shape)
    if min(rows, columns) < 6:
        return None
    y, x = ((np.arange(count * block) + 0.5) * factor for count in (rows, columns))
    across, down = (
        np.exp(-2j * np.pi * f * at).astype(np.complex64) for f, at in zip(wave, (x, y), strict=True)
    )
    beat = (dark[: len(y), : len(x)] * across).reshape(len(y), columns, block).sum(axis=2) * down[:, None]
    beat = ndimage.gaussian_filter(beat.reshape(rows, block, columns).sum(axis=1), 2, mode="constant")
    terms = _terms(*np.meshgrid(x[block // 2 :: block], y[block // 2 :: block]), box)

    def fitted(design: Array, phasors: Array) -> Array:
        weights = np.sqrt(np.abs(phasors))
        return np.linalg.lstsq(design * weights[:, None], np.angle(phasors) * weights, rcond=1e-6)[0]

    # Steps between neighbours need no unwrapping. What they leave is small enough to fit as it is.
    steps = np.concatenate([np.diff(terms, axis=axis).reshape(-1, terms.shape[2]) for axis in (0, 1)])
    turns = [beat[1:] * beat[:-1].conj(), beat[:, 1:] * beat[:, :-1].conj()]
    phase = fitted(steps, np.concatenate([turn.ravel() for turn in turns]))
    terms, beat = terms.reshape(beat.size, -1), beat.ravel()
    for _ in range(3):
        left = beat * np.exp(-1j * terms @ phase)
        phase += fitted(terms, left * left.sum().conj())
    phase[0] -= np.average(terms @ phase, weights=np.abs(beat))
    phase /= 2 * np.pi
    return phase * SQUARE if _sharpens(phase, dark, factor, wave, box) else None


def bent(frame: Frame, dark: Plane, factor: int, box: Box) -> Frame:
    """`dark` shows `box`, shrunk by `factor`."""
    lines = np.minimum(dark, np.quantile(dark[::3, ::3], 0.92))
    lines -= lines.mean()
    drifts = [_drift(lines, factor, wave / SQUARE, box) for wave in np.linalg.inv(frame.axes)]
    if all(drift is None for drift in drifts):
        return frame
    rows, columns = (size + 2 * _MOST for size in frame.shape)
    wider = replace(frame, origin=frame.origin - frame.axes @ [_MOST, _MOST], shape=(rows, columns))
    v, u = np.mgrid[: rows + SQUARE : SQUARE, : columns + SQUARE : SQUARE]
    cells = np.array([u.ravel(), v.ravel()], float)
    shift = np.zeros_like(cells)
    for _ in range(6):
        x, y = wider.to_pixels(cells + shift)
        edge = SQUARE * np.abs(frame.axes).max()  # a polynomial runs wild beyond what it was fitted to
        terms = _terms(
            (x - box.x).clip(-edge, box.width + edge), (y - box.y).clip(-edge, box.height + edge), box
        )
        shift = np.array([0 * x if drift is None else -terms @ drift for drift in drifts]).clip(-_MOST, _MOST)
    return replace(wider, bend=shift.reshape(2, *u.shape))
