"""The grid's direction and pitch, from the peaks that its lines make in the picture's spectrum."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from ecgreview.signal.recording import Array
from ecgreview.signal.strip.frame import PER_MM, Plane

MAX_ANGLE_DEG = 30
_TILE = (1024, 1536)  # the part of the picture that is measured
_FAINTEST = 0.0015  # a wave of darkness below this may be JPEG's own blocks
_PROMINENT = 4.0  # times the spectrum's floor
_FINEST_SQUARE = 10  # pixels; were this 5 mm, nothing could be traced
_NARROWEST_MM = 60  # a box is seldom drawn around less
_THIRD_LEVEL = 0.2  # of the 5 mm lines' wave; the 1 mm lines' own fifth overtone is far weaker
_PEN_SHARE = 0.15  # a pen is about 0.3 of a small square wide, and 0.06 of a large one


@dataclass(frozen=True, eq=False)
class Grid:
    axes: Array  # as in Frame
    sure: bool  # the size of the squares is no guess


@dataclass(frozen=True, eq=False)
class _Ray:
    """The spectrum across one family of lines."""

    direction: Array
    frequencies: Array  # cycles a pixel
    height: Array
    floor: Array

    def near(self, frequency: float) -> int:
        """The highest point close to a frequency."""
        at = round(frequency / self.frequencies[1])
        reach = 2 + at // 100
        first = min(max(at - reach, 0), len(self.height) - 1)
        return first + int(self.height[first : at + reach + 1].argmax())

    def peak(self, frequency: float, prominent: float = 2.5) -> float:
        at = self.near(frequency)
        stands = frequency < self.frequencies[-1] and self.height[at] > prominent * self.floor[at]
        return float(self.height[at]) if stands else 0.0

    def comb(self, frequency: float) -> float:
        return sum(np.sqrt(self.peak(k * frequency)) * 0.93**k for k in range(1, 7))

    def refined(self, frequency: float) -> float:
        orders = np.arange(1, 7)
        weights = np.array([self.peak(k * frequency) * k for k in orders]) ** 2
        found = np.array([self.frequencies[self.near(k * frequency)] / k for k in orders])
        return float(np.average(found, weights=weights)) if weights.any() else frequency


@dataclass(frozen=True, eq=False)
class _Fan:
    """The rays, a tenth of a degree apart, among which one family of lines must lie."""

    directions: Array
    frequencies: Array
    heights: Array
    floor: Array
    size: int  # of the tile across these lines, in pixels
    strongest: int

    def ray(self, at: int) -> _Ray:
        height = self.heights[at]
        own = ndimage.percentile_filter(height, 35, size=round(30 / self.size / self.frequencies[1]))
        floor = np.maximum(np.maximum(self.floor, own), 1e-5)
        height = np.where(self.frequencies > 2.5 / self.size, height, 0)
        return _Ray(self.directions[at], self.frequencies, height, floor)

    def twin(self, ray: _Ray, frequency: float) -> tuple[_Ray, float]:
        """The ray and frequency whose overtones are most like those of the other family.

        The strongest will not do: the strokes of a tall, fast rhythm outweigh the upright lines.
        """
        orders = np.arange(1, 11)
        model = np.array([ray.peak(k * frequency) for k in orders])
        tried = frequency * np.linspace(0.9, 1.1, 401)
        at = np.round(np.outer(tried, orders) / self.frequencies[1]).astype(int)
        heights = (self.heights - self.floor).take(at, axis=1, mode="clip")
        likeness = np.sqrt(heights.clip(0, 2 * model) * model) @ orders
        angle, pitch = np.unravel_index(likeness.argmax(), likeness.shape)
        twin = self.ray(int(angle))
        return twin, twin.refined(float(tried[pitch]))


def _busiest(darkness: Plane) -> Plane:
    """The part to measure: a strip may lie anywhere on a blank page."""
    marked = darkness > 0.03
    for axis, most in enumerate(_TILE):
        if darkness.shape[axis] > most:
            cover = np.convolve(marked.mean(axis=1 - axis), np.hanning(most), "valid")
            good = np.flatnonzero(cover >= 0.8 * cover.max())
            start = good[np.abs(good - len(cover) / 2).argmin()]
            kept = np.arange(start, start + most)
            darkness, marked = darkness.take(kept, axis), marked.take(kept, axis)
    return darkness


def _fans(tile: Plane) -> list[_Fan]:
    tile = np.minimum(tile, np.quantile(tile[::3, ::3], 0.95))  # the trace must not outweigh the grid
    taper = np.outer(np.hanning(tile.shape[0]), np.hanning(tile.shape[1])).astype(np.float32)
    rows, columns = (fft.next_fast_len(2 * size) for size in tile.shape)
    spectrum = np.abs(fft.rfft2((tile - tile.mean()) * taper, (rows, columns))) / taper.sum()
    frequencies = np.arange(0, 0.48, 0.25 / max(tile.shape))

    def along(x: Array, y: Array) -> Array:
        x, y = np.multiply.outer(x, frequencies), np.multiply.outer(y, frequencies)
        at = [np.where(x < 0, -y, y) * rows % rows, np.abs(x) * columns]
        return np.asarray(ndimage.map_coordinates(spectrum, at, order=1, mode="nearest"), float)

    angles = np.radians(np.arange(-10 * MAX_ANGLE_DEG, 10 * MAX_ANGLE_DEG + 1) / 10)
    directions = np.array([[np.cos(angles), np.sin(angles)], [-np.sin(angles), np.cos(angles)]])
    fans = [along(*family) for family in directions]
    floors = [np.median(fan[::10], axis=0) for fan in fans]
    strengths = [
        np.square((fan - 3 * floor).clip(0) * np.sqrt(frequencies.clip(0, 0.05))).sum(axis=1)
        for fan, floor in zip(fans, floors, strict=True)
    ]
    # The two families are square to within the few degrees of a slanted photograph.
    both = np.prod([ndimage.maximum_filter1d(strength, 31) for strength in strengths], axis=0)
    nearby = np.abs(angles - angles[both.argmax()]) < np.radians(4)
    return [
        _Fan(family.T[nearby], frequencies, fan[nearby], floor, size, int(strength[nearby].argmax()))
        for family, fan, floor, strength, size in zip(
            directions, fans, floors, strengths, tile.shape[::-1], strict=True
        )
    ]


def _fundamental(ray: _Ray) -> float | None:
    tops = ray.height == ndimage.maximum_filter1d(ray.height, 9)
    peaks = np.flatnonzero(tops & (ray.height > np.maximum(_PROMINENT * ray.floor, _FAINTEST)))
    strongest = ray.frequencies[peaks[np.argsort(-ray.height[peaks])[:6]]]
    candidates = [f / k for f in strongest for k in range(1, 6) if ray.peak(f / k)]
    if not candidates:
        return None
    best = ray.refined(max(candidates, key=ray.comb))
    # Thin lines have overtones that pass for a finer grid, but the true 1 mm lines outweigh them.
    for overtone in (2, 3):
        if ray.peak(5 * best / overtone, _PROMINENT) > max(ray.peak(5 * best), 0.3 * ray.peak(best)):
            return ray.refined(best / overtone)
    return best


def _has_fifths(ray: _Ray, frequency: float) -> bool:
    """Whether finer lines cut each square in five."""
    fourth, fifth, sixth = (ray.height[ray.near(k * frequency)] for k in (4, 5, 6))
    return ray.peak(5 * frequency) > _FAINTEST / 3 and fifth > 1.1 * fourth and fifth > 1.4 * sixth


def _millimetre(ray: _Ray, frequency: float) -> float | None:
    """The frequency of the 1 mm lines, if the lines' own pattern settles it."""
    if frequency > 1 / _FINEST_SQUARE and ray.peak(frequency, 3 * _PROMINENT):
        return frequency
    if _has_fifths(ray, frequency):
        return 5 * frequency
    between = [ray.peak(k * frequency / 5, _PROMINENT) for k in (1, 2, 3, 4, 6)]
    return frequency if sorted(between)[2] > 0.02 * ray.peak(frequency) else None


def _small_square(ray: _Ray, frequency: float, pen_px: float, width: int) -> tuple[float, bool]:
    """The frequency of the 1 mm lines, and whether it is more than a guess."""

    def suits_pen(frequency: float) -> bool:
        return max(pen_px, 1.5) * frequency > _PEN_SHARE and width * frequency > _NARROWEST_MM

    mm = _millimetre(ray, frequency)
    if mm is None:
        return frequency if suits_pen(frequency) else 5 * frequency, False
    if mm > frequency and _has_fifths(ray, mm):
        # Some paper has a heavier line every 25 mm too. But a faint third level may be a mere overtone.
        if ray.peak(5 * mm) > _THIRD_LEVEL * ray.peak(mm):
            return 5 * mm, True
        if not suits_pen(mm):
            return 5 * mm, False
    return mm, True


def find_grid(darkness: Plane, pen_px: float) -> Grid | None:
    """`pen_px`, the trace's width, decides between 1 mm and 5 mm where the lines do not."""
    across, down = _fans(_busiest(darkness))
    readings = []
    for fan, other, length in ((across, down, darkness.shape[1]), (down, across, len(darkness))):
        ray = fan.ray(fan.strongest)
        if not (frequency := _fundamental(ray)):
            continue
        mm, sure = _small_square(ray, frequency, pen_px, darkness.shape[1])
        # The other family has the same pitch, or nearly. A regular rhythm has no such twin.
        twin, pitch = other.twin(ray, frequency)
        if max(twin.peak(k * pitch, _PROMINENT) for k in range(1, 6)) > _FAINTEST:
            waves = [mm * ray.direction, mm * pitch / frequency * twin.direction]
            square = abs(pitch / frequency - 1) < 0.03
            readings.append(((sure, square, length), waves if fan is across else waves[::-1]))
    if not readings:
        return None
    (sure, *_), waves = max(readings, key=lambda reading: reading[0])  # the longer side is sharper
    return Grid(np.linalg.inv(waves) / PER_MM, sure)
