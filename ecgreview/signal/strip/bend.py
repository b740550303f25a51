"""Following the grid across a photograph, where perspective and curl change its pitch and slant."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial.polynomial import polyvander
from scipy import ndimage

from ecgreview.signal.recording import Array
from ecgreview.signal.strip.frame import SQUARE, Box, Frame, Plane

_MOST = 3 * SQUARE  # the largest shift, in cells
_WORTH = 1.25  # how much sharper a bend must make the lines


def _terms(x: Array, y: Array, box: Box) -> Array:
    size = max(box.width, box.height)
    across, down = (3 if side > size / 3 else 1 for side in box[2:])
    terms = polyvander(x / size - 0.5, across)[..., None] * polyvander(y / size, down)[..., None, :]
    return np.asarray(terms[..., np.add.outer(range(across + 1), range(down + 1)) <= 3], float)


@dataclass(frozen=True, eq=False)
class _Lines:
    """One family of lines. Its drift is a polynomial: how many large squares it is ahead of an even wave."""

    dark: Plane
    factor: int
    wave: Array  # large squares a pixel, along x and y
    box: Box

    def sharpness(self, drift: Array) -> float:
        """How well the lines pile up, the fine ones above all."""
        row, column = np.random.default_rng(0).integers(self.dark.shape, size=(40_000, 2)).T
        x, y = (column + 0.5) * self.factor, (row + 0.5) * self.factor
        squares = self.wave[0] * x + self.wave[1] * y + _terms(x, y, self.box) @ drift
        return sum(abs(self.dark[row, column] @ np.exp(2j * np.pi * k * squares)) ** 2 for k in range(2, 6))

    def improved(self, drift: Array, harmonic: int, block: int) -> Array:
        """Fit the phase of the 5 mm lines (harmonic 1) or the 1 mm lines (5), summed in blocks of pixels."""
        rows, columns = (size // block for size in self.dark.shape)
        y, x = ((np.arange(count * block) + 0.5) * self.factor for count in (rows, columns))
        across, down = (
            np.exp(-2j * np.pi * harmonic * f * at) for f, at in zip(self.wave, (x, y), strict=True)
        )
        beat = self.dark[: len(y), : len(x)] * across.astype(np.complex64)
        beat = (
            (beat.reshape(len(y), columns, block).sum(axis=2) * down[:, None])
            .reshape(rows, block, -1)
            .sum(axis=1)
        )
        terms = (
            2
            * np.pi
            * harmonic
            * _terms(*np.meshgrid(x[block // 2 :: block], y[block // 2 :: block]), self.box)
        )

        def left(drift: Array) -> Array:
            return ndimage.gaussian_filter(beat * np.exp(-1j * terms @ drift), 2, mode="constant")

        def fitted(design: Array, phasors: Array) -> Array:
            weights = np.sqrt(np.abs(phasors))
            fit = np.linalg.lstsq(design * weights[:, None], np.angle(phasors) * weights, rcond=1e-6)
            return np.asarray(fit[0], float)

        # Steps between neighbours need no unwrapping. What they leave is small enough to fit as it is.
        steps = np.concatenate([np.diff(terms, axis=axis).reshape(-1, len(drift)) for axis in (0, 1)])
        for _ in range(2):
            rest = left(drift)
            turns = [rest[1:] * rest[:-1].conj(), rest[:, 1:] * rest[:, :-1].conj()]
            drift = drift + fitted(steps, np.concatenate([turn.ravel() for turn in turns]))
        for _ in range(3):
            rest = left(drift).ravel()
            drift = drift + fitted(terms.reshape(-1, len(drift)), rest * rest.sum().conj())
        drift[0] -= np.mean(terms @ drift) / (2 * np.pi * harmonic)
        return drift

    def drift(self) -> Array:
        even = np.zeros(_terms(np.zeros(1), np.zeros(1), self.box).size)
        block = max(1, round(0.5 / np.hypot(*self.wave) / self.factor))
        if min(self.dark.shape) < 6 * block:
            return even
        rough = self.improved(even, 1, block)
        tried = [even, rough, self.improved(rough, 5, block), self.improved(even, 5, block)]
        return max(tried, key=lambda drift: self.sharpness(drift) * (_WORTH if drift is even else 1))


def bent(frame: Frame, dark: Plane, factor: int, box: Box) -> Frame:
    """`dark` shows `box`, shrunk by `factor`."""
    lines = np.minimum(dark, np.quantile(dark[::3, ::3], 0.96))  # the trace must not outweigh the grid
    lines -= ndimage.uniform_filter(lines, max(2, round(5 * frame.px_per_mm / factor)))
    drifts = np.array(
        [_Lines(lines, factor, wave / SQUARE, box).drift() for wave in np.linalg.inv(frame.axes)]
    )
    if not drifts.any():
        return frame
    rows, columns = (size + 2 * _MOST for size in frame.shape)
    wider = replace(frame, origin=frame.origin - frame.axes @ [_MOST, _MOST], shape=(rows, columns))
    v, u = np.mgrid[: rows + SQUARE : SQUARE, : columns + SQUARE : SQUARE]
    cells = np.array([u.ravel(), v.ravel()], float)
    shift = np.zeros_like(cells)
    edge = 5 * frame.px_per_mm  # a polynomial runs wild beyond what it was fitted to
    for _ in range(6):
        x, y = wider.to_pixels(cells + shift)
        terms = _terms(
            (x - box.x).clip(-edge, box.width + edge), (y - box.y).clip(-edge, box.height + edge), box
        )
        shift = (-SQUARE * drifts @ terms.T).clip(-_MOST, _MOST)
    return replace(wider, bend=shift.reshape(2, *u.shape))
