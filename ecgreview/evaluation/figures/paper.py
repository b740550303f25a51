"""A strip on ECG paper, true to scale: the figure is measured in millimetres."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ecgreview.evaluation.figures.fonts import drawable
from ecgreview.evaluation.figures.plots import Strip
from ecgreview.signal.recording import Array
from ecgreview.signal.sample import WINDOW_S

MM_PER_S = 25
MM_PER_MV = 10
WINDOWS_A_ROW = 2
WIDTH_MM = 175
_ROW_S = WINDOWS_A_ROW * WINDOW_S
_LEFT_MM = 10  # for the calibration pulse
_TALLEST_MM = 40
_LABEL_MM = 5
_FOOT_MM = 4.5
_TRACE = "#11161c"


def _scale(values: Array) -> tuple[float, float, float]:
    """The gain in mm/mV, the middle of the range in mV, and a row's height. A tall trace halves the gain."""
    present = values[np.isfinite(values)]
    low, high = (float(present.min()), float(present.max())) if len(present) else (0.0, 0.0)
    gain = float(MM_PER_MV)
    while (high - low) * gain > _TALLEST_MM:
        gain /= 2
    return gain, (low + high) / 2, _LABEL_MM + max(15, 5 * math.ceil(((high - low) * gain + 1) / 5))


def _grid(axes: Axes, height: float) -> None:
    for step, colour, weight in ((1, "#f7dcda", 0.25), (5, "#e8a5a0", 0.45)):
        # One broken line in place of hundreds keeps the file small.
        xs = [v for x in np.arange(0, WIDTH_MM + 0.5, step) for v in ((x, 0), (x, height), (np.nan,) * 2)]
        ys = [v for y in np.arange(0, height + 0.5, step) for v in ((0, y), (WIDTH_MM, y), (np.nan,) * 2)]
        axes.plot(*np.array(xs + ys).T, color=colour, linewidth=weight, snap=False)


def _rows(strip: Strip) -> int:
    """Rounding can leave a value or two beyond a full row, which get no row of their own."""
    return max(1, math.ceil(len(strip.values) / strip.fs / _ROW_S - 0.01))


def strip_height_mm(strip: Strip) -> float:
    return _rows(strip) * _scale(strip.values)[2] + _FOOT_MM


def draw_strip(strip: Strip) -> Figure:
    gain, middle, row_mm = _scale(strip.values)
    times = np.arange(len(strip.values)) / strip.fs
    rows = _rows(strip)
    height = rows * row_mm
    figure = Figure((WIDTH_MM / 25.4, (height + _FOOT_MM) / 25.4))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, WIDTH_MM), ylim=(-_FOOT_MM, height))
    axes.set_axis_off()
    _grid(axes, height)
    pen: dict[str, Any] = {"color": _TRACE, "linewidth": 0.7, "solid_joinstyle": "round", "snap": False}
    for row in range(rows):
        floor = height - (row + 1) * row_mm
        shown = (times >= row * _ROW_S) & ((times <= (row + 1) * _ROW_S) | (row == rows - 1))
        x = _LEFT_MM + MM_PER_S * (times[shown] - row * _ROW_S)
        axes.plot(
            x, floor + (row_mm - _LABEL_MM) / 2 + gain * (strip.values[shown] - middle), gid="trace", **pen
        )
        pulse = floor + 5 * ((row_mm - 10) // 10) + gain * np.array([0, 0, 1, 1, 0, 0])
        axes.plot([1, 2.5, 2.5, 7.5, 7.5, 9], pulse, gid="pulse", **pen)
    for number, text in enumerate(strip.windows):
        row, place = divmod(number, WINDOWS_A_ROW)
        left, top = _LEFT_MM + place * WINDOW_S * MM_PER_S, height - row * row_mm
        axes.plot([left, left], [top - _LABEL_MM, top], color=_TRACE, linewidth=0.6)
        backing = {"facecolor": "white", "edgecolor": "none", "pad": 1}
        axes.text(left + 1.2, top - _LABEL_MM / 2, text, va="center", size=6.5, bbox=backing)
    end_s = strip.start_s + len(strip.values) / strip.fs
    reduced = " (reduced)" * (gain < MM_PER_MV)
    foot, families = drawable(
        f"{strip.lead[:30]}  ·  {MM_PER_S} mm/s  ·  {gain:g} mm/mV{reduced}  ·  unfiltered  ·  "
        f"{strip.start_s:g} to {end_s:.1f} s of the sample"
    )
    axes.text(0, -3.2, foot, size=6.5, color="#566270", family=families)
    return figure
