"""From the edges of a thick line to the path of the pen's centre."""

import numpy as np
from scipy import ndimage

from ecgreview.signal.recording import Array
from ecgreview.signal.strip.frame import PER_MM
from ecgreview.signal.strip.line import Strokes

FINE = 4  # points a column
_LEEWAY = 1.25  # widths are counted in whole columns, so only a clearly thinner upright counts
_NARROWED = 0.78  # whole columns make a round tip pointed, and a pen of full width would stick below it


def pen_radius(line: Strokes) -> float:
    slope = np.gradient(ndimage.gaussian_filter1d(line.middle, 1), line.column)
    return float(np.quantile((line.bottom - line.top) / np.hypot(1, slope), 0.4)) / 2


def _half_width(line: Strokes) -> float:
    """Of the thinner uprights. Hum thickens a level line, and a fast stroke prints thin."""
    cells = np.arange(int(line.top.min()), line.bottom.max() + 1)[:, None]
    inked = np.pad((cells >= line.top) & (cells <= line.bottom), ((0, 0), (1, 1)))
    starts, stops = (np.flatnonzero(np.diff(inked.ravel()))[i::2] for i in (0, 1))
    middles = (starts + stops) // 2 % inked.shape[1]
    widths = (stops - starts)[(line.bottom - line.top)[middles] > 2.5 * PER_MM]
    return float(np.quantile(widths, 0.3)) / 2 if len(widths) > 5 * PER_MM else np.inf


def centre_line(line: Strokes) -> tuple[Array, Array]:
    """The pen's u and v.

    The middle of each column's ink would halve a sharp peak, whose two sides run together. But a round pen
    rolled along the upper edge retraces every peak, and along the lower edge every trough.
    """
    radius = pen_radius(line)
    u = np.arange(line.column[0] * FINE, line.column[-1] * FINE + 1) / FINE
    across = min(radius, _LEEWAY * _half_width(line))
    reach = _NARROWED * across * FINE
    disc = radius * np.sqrt(1 - (np.arange(-int(reach), int(reach) + 1) / max(reach, 1)) ** 2)
    upper = ndimage.grey_dilation(np.interp(u, line.column, line.top), structure=disc, mode="nearest")
    lower = ndimage.grey_erosion(np.interp(u, line.column, line.bottom), structure=disc, mode="nearest")
    middle = (upper + lower) / 2
    width = max(across, 1) * FINE
    bulge = ndimage.gaussian_filter1d(middle, 1.5 * width, mode="nearest") - ndimage.gaussian_filter1d(
        middle, 0.5 * width, mode="nearest"
    )
    slack = (lower - upper).clip(0) / 2
    v = middle - slack * np.clip(2 * bulge / (slack + 0.5), -1, 1)
    # From the middle of the pen's round end; a value too few could cost a window.
    keep = slice(int(across * FINE), None)
    return u[keep], ndimage.gaussian_filter1d(v, 0.2 * FINE, mode="nearest")[keep]
