"""The lowest and highest value in each column of a drawing, so that zooming out never hides a spike."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgreview.signal.recording import BLOCK, Array, Lead


def bucket_extremes(values: NDArray[Any], size: int) -> NDArray[Any]:
    """A (min, max) row for every `size` values; the last bucket may be partial, and an empty one is NaN.

    `values` may also be such rows, which gives the next level of a pyramid.
    """
    values = np.asarray(values)
    return _extremes(values, np.arange(0, len(values), size))


def envelope(lead: Lead, start: int, stop: int, columns: int) -> Array:
    """A (min, max) row for each of `columns` equal parts of values [start, stop).

    A column is NaN where all is missing or lies outside the lead. Through a pyramid, a bucket that
    straddles two columns counts in both: a spike may be drawn one column wider, but is never lost.
    """
    result = np.full((columns, 2), np.nan)
    first, last = max(start, 0), min(stop, lead.length)
    if first >= last or not columns:
        return result
    sizes = lead.pyramid.sizes if lead.pyramid else ()
    size = max((size for size in sizes if size * columns <= stop - start), default=1)
    edges = start + np.arange(columns + 1) * (stop - start) // columns
    begins = np.maximum(edges[:-1], first)
    ends = np.minimum(np.maximum(edges[1:], edges[:-1] + 1), last)
    inside = begins < ends
    begins, ends = begins // size, -(-ends // size)
    end = -(-last // size)
    if size == 1 and inside.all() and last - first <= BLOCK:  # a scroll step: one read, and no column shared
        return _extremes(lead.read(first, last), begins - first)
    for at in range(first // size, end, BLOCK):
        until = min(at + BLOCK, end)
        block = lead.pyramid.read(size, at, until) if lead.pyramid and size > 1 else lead.read(at, until)
        met = np.flatnonzero(inside & (begins < until) & (ends > at))
        found = _extremes(block, np.maximum(begins[met], at) - at)
        shared = block[np.minimum(ends[met], until) - at - 1].reshape(len(met), -1)
        result[met, 0] = np.fmin(result[met, 0], np.fmin(found[:, 0], shared[:, 0]))
        result[met, 1] = np.fmax(result[met, 1], np.fmax(found[:, 1], shared[:, -1]))
    return result


def _extremes(values: NDArray[Any], starts: NDArray[Any]) -> NDArray[Any]:
    lows, highs = (values, values) if values.ndim == 1 else (values[:, 0], values[:, 1])
    return np.column_stack([np.fmin.reduceat(lows, starts), np.fmax.reduceat(highs, starts)])
