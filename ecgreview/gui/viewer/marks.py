"""All that is drawn on the grid: one function a layer, from the bottom up.

A new kind of mark is one more function in LAYERS. A printout passes the layers that it wants.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ecgreview.gui.viewer.model import ViewModel
from ecgreview.gui.viewer.paper import Paper, runs
from ecgreview.gui.viewer.sheet import clock, spans
from ecgreview.signal.sample import WINDOW_S

Layer = Callable[[Paper, ViewModel], None]


def window(paper: Paper, model: ViewModel) -> None:
    if not model.window_shown:
        return
    c, start_s = paper.colours, model.window_start_s
    end_s = min(start_s + WINDOW_S, model.duration_s)
    for row, left, right in spans(model.rows, start_s, end_s):
        paper.fill(left, row.top, right, row.bottom, c.accent, alpha=15)
        paper.fill(left, row.top, right, row.top + paper.line_mm, c.accent_tint)
        for edge_s in (start_s, end_s):
            if left - 0.01 <= row.x(edge_s) <= right + 0.01:
                paper.upright(row.x(edge_s), row.top, row.bottom, c.accent)
        _centred(paper, f"‹  {WINDOW_S} s window  ›", left, right, row.top, c.accent)


def trace(paper: Paper, model: ViewModel) -> None:
    for curve in model.curves(paper.scale):
        paper.pulse(curve.row)
        paper.curve(curve)


def context(paper: Paper, model: ViewModel) -> None:
    """Dim what lies outside the sample, and rule off its ends."""
    if not model.is_sample:
        return
    c, rows = paper.colours, model.rows
    for stretch in ((-math.inf, 0.0), (model.duration_s, math.inf)):
        for row, left, right in spans(rows, *stretch):
            edge = model.sheet.width if stretch[0] > 0 else right
            paper.fill(left, row.top, edge, row.bottom, c.window, alpha=150)
    for row, left, right in spans(rows, 0.0, model.duration_s):
        if row.start_s <= 0:
            paper.upright(left, row.top, row.bottom, c.muted, weight=2)
            if left - row.left > paper.text_width("before"):
                paper.label("before", left - paper.text_width("before") - 0.5, row.top, c.muted)
        if row.end_s >= model.duration_s - 1e-6:
            paper.upright(right, row.top, row.bottom, c.muted, weight=2)
            if model.sheet.width - right > paper.text_width("after"):
                paper.label("after", right + 0.5, row.top, c.muted)


def times(paper: Paper, model: ViewModel) -> None:
    rows = model.rows
    room = paper.text_width(clock(rows[-1].end_s)) + 6
    every = next((s for s in (1, 2, 5) if s * model.sheet.speed >= room), 10)
    for row in rows:
        top = row.bottom - paper.line_mm
        for second in range(math.ceil(row.start_s / every - 1e-9) * every, math.ceil(row.end_s), every):
            x, text = row.x(second), clock(second)
            paper.upright(x, row.bottom - 2, row.bottom, paper.colours.muted)
            if x + paper.text_width(text) <= model.sheet.width:
                paper.label(text, x, top, paper.colours.muted)
        if row.top:
            paper.level(row.top, 0, model.sheet.width, paper.colours.outline)


def notes(paper: Paper, model: ViewModel) -> None:
    c, rows = paper.colours, model.rows
    first = max(0, math.floor(rows[0].start_s / WINDOW_S))
    for i, note in enumerate(model.notes[first : math.ceil(rows[-1].end_s / WINDOW_S)], first):
        parts = list(spans(rows, i * WINDOW_S, (i + 1) * WINDOW_S)) if note else []
        for row, left, right in parts:
            top = row.top + (paper.line_mm if model.window_shown else 0) + 0.5
            paper.level(top + paper.line_mm / 2, left + 0.8, right - 0.8, c.muted)
            for x in (row.x(i * WINDOW_S) + 0.8, row.x((i + 1) * WINDOW_S) - 0.8):
                if left <= x <= right:
                    paper.upright(x, top + paper.line_mm / 2, top + paper.line_mm, c.muted)
            _centred(paper, note, left, right, top, c.text, c.paper)


def warnings(paper: Paper, model: ViewModel) -> None:
    """Say where the trace leaves its row, and where there is none."""
    c = paper.colours
    for curve in model.curves(paper.scale):
        row = curve.row
        for a, b in runs(np.isnan(curve.y)):
            _centred(
                paper, "missing", curve.x[a], curve.x[b - 1], row.middle - paper.line_mm / 2, c.muted, c.paper
            )
        if curve.clipped:
            for beyond, y in ((curve.y < row.top, row.top), (curve.y > row.bottom, row.bottom - 0.8)):
                for a, b in runs(beyond):
                    paper.fill(curve.x[a] - 0.5, y, curve.x[b - 1] + 0.5, y + 0.8, c.warn)
            text = "Clipped at this gain"
            left, top = row.right - paper.text_width(text), row.bottom - 2 * paper.line_mm
            paper.label(text, left, top, c.warn, c.warn_tint)


LAYERS: tuple[Layer, ...] = (window, trace, context, times, notes, warnings)


def draw(paper: Paper, model: ViewModel, layers: Sequence[Layer] = LAYERS) -> None:
    if model.lead:
        for layer in layers:
            layer(paper, model)


def _centred(
    paper: Paper, text: str, left: float, right: float, top: float, colour: str, ground: str | None = None
) -> None:
    """A label in the middle of a span, if it fits."""
    width = paper.text_width(text)
    if width <= right - left:
        paper.label(text, (left + right - width) / 2, top, colour, ground)
