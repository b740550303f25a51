"""From the edges of a thick line to the path of the pen's centre."""

import numpy as np
from scipy import ndimage

from ecgreview.signal.recording import Array
from ecgreview.signal.strip.line import Strokes

FINE = 4  # points a column
_NARROWED = 0.78  # whole columns make a round tip pointed, and a pen of full width would stick below it


def pen_radius(line: Strokes) -> float:
    slope = np.gradient(ndimage.gaussian_filter1d(line.middle, 1), line.column)
    return float(np.quantile((line.bottom - line.top) / np.hypot(1, slope), 0.4)) / 2


def centre_line(line: Strokes) -> tuple[Array, Array]:
    """The pen's u and v.

    The middle of each column's ink would halve a sharp peak, whose two sides run together. But a round pen
    rolled along the upper edge retraces every peak, and along the lower edge every trough.
    """
    radius = pen_radius(line)
    u = np.arange(line.column[0] * FINE, line.column[-1] * FINE + 1) / FINE
    reach = int(_NARROWED * radius * FINE)
    disc = np.sqrt((radius**2 - (np.arange(-reach, reach + 1) / FINE / _NARROWED) ** 2).clip(0))
    upper = ndimage.grey_dilation(np.interp(u, line.column, line.top), structure=disc, mode="nearest")
    lower = ndimage.grey_erosion(np.interp(u, line.column, line.bottom), structure=disc, mode="nearest")
    middle = (upper + lower) / 2
    width = max(radius, 1) * FINE
    bulge = ndimage.gaussian_filter1d(middle, 1.5 * width, mode="nearest") - ndimage.gaussian_filter1d(
        middle, 0.5 * width, mode="nearest"
    )
    slack = (lower - upper).clip(0) / 2
    v = middle - slack * np.clip(2 * bulge / (slack + 0.5), -1, 1)
    keep = slice(
        int(radius * FINE), None
    )  # from the middle of the pen's round end; a value too few could cost a window
    return u[keep], ndimage.gaussian_filter1d(v, 0.2 * FINE, mode="nearest")[keep]
