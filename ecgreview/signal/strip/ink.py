"""Telling the pen's ink from paper, shadow and grid."""

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from scipy import ndimage

from ecgreview.signal.strip.frame import PER_MM, SQUARE, Box, Frame, Mask, Plane

INK = 0.45  # of the line's full darkness: about where its true edge lies, however blurred
_PALEST = 0.14  # the least darkness of a trace
GREY = (0.3, 0.59, 0.11)
# In large squares. No two share a row or a column, so a flat or upright stroke covers only one.
_NEIGHBOURS = ((1, 2), (2, -1), (-1, -2), (-2, 1), (3, 4), (4, -3), (-3, -4), (-4, 3))


def shrunk(pixels: NDArray[np.uint8], factor: int) -> NDArray[np.uint8]:
    return pixels if factor == 1 else np.asarray(Image.fromarray(pixels).reduce(factor))


def darkness(light: NDArray[np.generic], reach: int) -> Plane:
    """From 0 to 1, against the paper close by. Shadows and whatever is wider than `reach` count as paper."""
    plane = light.astype(np.float32)
    # With black all round, a sliver of table between the paper and the picture's edge is wide too.
    paper = ndimage.grey_closing(np.pad(plane, reach), size=reach)[reach:-reach, reach:-reach]
    return (paper - plane) / np.maximum(paper, 0.35 * np.quantile(paper[::4, ::4], 0.9) + 1)


def mixed(pixels: NDArray[np.uint8], weights: tuple[float, ...] = GREY) -> Plane:
    return np.einsum("yxc,c->yx", pixels, np.array(weights, np.float32))


def clearest_colour(pixels: NDArray[np.uint8]) -> tuple[float, ...]:
    """The mix of red, green and blue in which the trace stands out most from the grid."""
    columns = pixels[:, :: max(1, pixels.shape[1] // 200)]

    def contrast(weights: tuple[float, ...]) -> float:
        light = mixed(columns, weights)
        paper = ndimage.grey_closing(light, size=(31, 1))
        dark = (paper - light) / np.maximum(paper, 60)
        bonus = 0.03 if weights == GREY else 0  # JPEG keeps brightness better than colour
        return float(np.median(dark.max(axis=0)) - np.median(np.quantile(dark, 0.93, axis=0))) + bonus

    return max([GREY, (1, 0, 0), (0, 1, 0), (0, 0, 1)], key=contrast)


def pen_width(dark: Plane) -> float:
    """Roughly, in pixels: the darkest stroke of each column, where it runs level."""
    columns = dark[:, :: max(1, dark.shape[1] // 400)]
    columns = (columns - np.median(columns, axis=1, keepdims=True)).clip(0)  # less the level grid lines
    strokes, _ = ndimage.label(columns > 0.5 * columns.max(axis=0), [[0, 1, 0]] * 3)
    darkest = strokes[columns.argmax(axis=0), np.arange(columns.shape[1])]
    return float(np.quantile(np.bincount(strokes.ravel())[darkest], 0.2))


def straightened(dark: Plane, factor: int, frame: Frame, box: Box) -> tuple[Plane, Mask]:
    """The sheet, and which of its cells lie in the box. `dark` shows the box, shrunk by `factor`."""
    sheet, inside = np.empty(frame.shape, np.float32), np.empty(frame.shape, bool)
    spline = ndimage.spline_filter(dark, 2, output=np.float32)
    for top in range(0, frame.shape[0], 64):
        v, u = np.mgrid[top : min(top + 64, frame.shape[0]), : frame.shape[1]]
        x, y = frame.to_pixels(np.array([u.ravel(), v.ravel()], float)).reshape(2, *u.shape)
        at = [(y - box.y) / factor - 0.5, (x - box.x) / factor - 0.5]
        sheet[top : top + 64] = ndimage.map_coordinates(spline, at, order=2, prefilter=False)
        inside[top : top + 64] = (abs(2 * (x - box.x) - box.width) < box.width - factor) & (
            abs(2 * (y - box.y) - box.height) < box.height - factor
        )
    return sheet.clip(0, 1), inside


def _grid_alone(sheet: Plane) -> Plane:
    """What the same spot of other large squares looks like: lines, dashes and dots alike."""
    rows, columns = sheet.shape
    levels = (255 * sheet).astype(np.uint8)
    # Beyond its edges the sheet goes on with its own squares.
    reach = 4 * SQUARE
    for axis, size in enumerate(sheet.shape):
        whole = max(size // SQUARE * SQUARE, 1)
        index = np.arange(-reach, size + reach)
        back = np.where(index < 0, index % whole, size - whole + (index - size) % whole)
        levels = levels.take(np.where((index < 0) | (index >= size), back, index), axis)
    darkest = [np.zeros(sheet.shape, np.uint8) for _ in range(4)]
    for down, right in _NEIGHBOURS:
        other = levels[reach + down * SQUARE :, reach + right * SQUARE :][:rows, :columns]
        for rank, kept in enumerate(darkest):
            darkest[rank], other = np.maximum(kept, other), np.minimum(kept, other)
    nearby = darkest[-1]
    if min(rows, columns) >= SQUARE:
        # At the paper's corners most neighbours are blank, so the whole sheet's usual square counts too.
        squares = nearby[: rows // SQUARE * SQUARE, : columns // SQUARE * SQUARE]
        squares = squares.reshape(rows // SQUARE, SQUARE, -1, SQUARE)
        usual = np.quantile(squares, 0.8, axis=(0, 2), method="lower")
        nearby = np.maximum(nearby, usual[np.ix_(np.arange(rows) % SQUARE, np.arange(columns) % SQUARE)])
    return np.asarray(nearby / np.float32(255), np.float32)


def find_ink(sheet: Plane, inside: Mask, has_grid: bool) -> Plane:
    """About 1 in the middle of the line, and 0 on paper and grid."""
    if not inside.any():
        return np.zeros_like(sheet)
    grid = _grid_alone(sheet) if has_grid else np.zeros_like(sheet)
    beyond = ndimage.uniform_filter(sheet - ndimage.maximum_filter(grid, 3), 2) * inside
    if np.quantile(beyond.max(axis=0)[inside.any(axis=0)], 0.9) < _PALEST:
        return np.zeros_like(sheet)  # blank paper, with lines a little out of step
    ink = ndimage.gaussian_filter((sheet - grid) / (1 - grid).clip(0.3), 0.5) * inside
    strongest = ink.max(axis=0)
    full = np.median(strongest[strongest >= 0.5 * np.quantile(strongest, 0.9)])
    ink /= full
    grid /= full
    # Where a stroke crosses a line as dark as itself, little is left of it. Join its two ends.
    joined = ndimage.grey_closing(ink, size=(PER_MM // 2 + 2, 1))
    ink = np.where((grid > INK / 2) & (sheet > 0.9 * full * grid), joined, ink)
    return _with_pale_strokes(ink, grid, inside)


def _with_pale_strokes(ink: Plane, grid: Plane, inside: Mask) -> Plane:
    """A fast stroke prints paler. Judge it by its own darkness, unless it may be a grid line or noise."""
    noise = max(float(np.quantile(ink[inside][::7], 0.9)), 0)
    upright = ndimage.maximum_filter1d(ndimage.minimum_filter1d(grid, PER_MM + 1, axis=0), 3, axis=1)
    own = ndimage.maximum_filter(ink, (PER_MM + 1, 5))
    steep = ndimage.grey_opening(ndimage.maximum_filter1d(ink, 3, axis=1), size=(PER_MM + 1, 1)) > INK / 2
    return np.where(steep, ink / np.maximum(own, 0.5 + noise + 0.6 * upright).clip(max=1), ink)
