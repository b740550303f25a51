"""All that is drawn on the grid: one function a layer, from the bottom up.

A new kind of mark is one more function in LAYERS. A printout passes the layers that it wants.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ecgreview.gui.viewer.curves import Curve
from ecgreview.gui.viewer.model import ViewModel
from ecgreview.gui.viewer.paper import Paper
from ecgreview.gui.viewer.sheet import Row, clock, spans, ticks
from ecgreview.signal.bandpass import runs
from ecgreview.signal.sample import WINDOW_S

Layer = Callable[[Paper, ViewModel], None]


def window(paper: Paper, model: ViewModel) -> None:
    if not model.window_shown:
        return
    c, start_s = paper.colours, model.window_start_s
    end_s = min(start_s + WINDOW_S, model.duration_s)
    for row, left, right in spans(model.bands, start_s, end_s):
        if model.sheet.zoom_s:
            paper.pointer((left + right) / 2, row.top, 2.5, c.accent)
        paper.fill(left, row.top, right, row.bottom, c.accent, alpha=15)
        paper.fill(left, row.top, right, row.top + paper.line_mm, c.accent_tint)
        for edge_s in (start_s, end_s):
            if left - 0.01 <= row.x(edge_s) <= right + 0.01:
                paper.upright(row.x(edge_s), row.top, row.bottom, c.accent)
        paper.centred(f"‹  {WINDOW_S} s window  ›", left, right, row.top, c.accent)


def trace(paper: Paper, model: ViewModel) -> None:
    for curve in model.curves(paper.scale):
        if not model.sheet.zoom_s and curve.row.height >= 15:
            paper.pulse(curve.row)
        paper.curve(curve, dense=bool(model.sheet.zoom_s))


def axis(paper: Paper, model: ViewModel) -> None:
    """Zoomed out, round times and a bar of 1 mV take the place of the grid and the pulse."""
    if not model.sheet.zoom_s:
        return
    c, (band,), (row,) = paper.colours, model.bands, model.rows
    for time_s in _labelled_times(paper, row):
        paper.upright(row.x(time_s), band.top, band.bottom, c.grid_major)
    paper.upright(row.left - 1, row.middle - row.gain / 2, row.middle + row.gain / 2, c.trace, weight=2)
    paper.label("1 mV", 0, row.middle + row.gain / 2, c.muted)


def lanes(paper: Paper, model: ViewModel) -> None:
    c = paper.colours
    for lead, row in model.lanes:
        paper.level(row.top, 0, model.sheet.width, c.outline)
        name = paper.shortened(model.lead_name(lead).removeprefix("Lead "), 40)
        paper.label(name, 0.5, row.top + min(0.5, (row.height - paper.line_mm) / 2), c.text)
    for _, row in model.lanes[:1]:
        if row.gain != model.sheet.gain:
            text = f"Leads below: {row.gain:g} mm/mV"
            paper.label(text, row.right - paper.text_width(text), row.top - paper.line_mm, c.text, c.paper)


def context(paper: Paper, model: ViewModel) -> None:
    """Dim what lies outside the sample, and rule off its ends."""
    if not model.is_sample:
        return
    c, rows = paper.colours, model.bands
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


def _labelled_times(paper: Paper, row: Row) -> range:
    return ticks(row, paper.text_width(clock(row.end_s)) + 6)


def time_labels(paper: Paper, row: Row, width: float) -> None:
    for second in _labelled_times(paper, row):
        x, text = row.x(second), clock(second)
        paper.upright(x, row.bottom - 2, row.bottom, paper.colours.muted)
        if x + paper.text_width(text) <= width:
            paper.label(text, x, row.bottom - paper.line_mm, paper.colours.muted)
    if row.top:
        paper.level(row.top, 0, width, paper.colours.outline)


def times(paper: Paper, model: ViewModel) -> None:
    for row in model.rows:
        time_labels(paper, row, model.sheet.width)


def notes(paper: Paper, model: ViewModel) -> None:
    c, rows = paper.colours, model.rows
    first = max(0, math.floor(rows[0].start_s / WINDOW_S))
    for i, note in enumerate(model.notes[first : math.ceil(rows[-1].end_s / WINDOW_S)], first):
        parts = list(spans(rows, i * WINDOW_S, (i + 1) * WINDOW_S)) if note else []
        for row, left, right in parts:
            top = row.top + 2 * paper.line_mm
            paper.level(top + paper.line_mm / 2, left + 0.8, right - 0.8, c.muted)
            for x in (row.x(i * WINDOW_S) + 0.8, row.x((i + 1) * WINDOW_S) - 0.8):
                if left <= x <= right:
                    paper.upright(x, top + paper.line_mm / 2, top + paper.line_mm, c.muted)
            paper.centred(note, left, right, top, c.text, c.paper)


def curve_warnings(paper: Paper, curve: Curve) -> None:
    """Say where the trace leaves its row, and where there is none."""
    c, row = paper.colours, curve.row
    for a, b in runs(np.isnan(curve.y)):
        paper.centred("missing", curve.x[a], curve.x[b - 1], row.middle - paper.line_mm / 2, c.muted, c.paper)
    if curve.clipped:
        thick = min(0.8, row.height / 20)
        for beyond, y in ((curve.y < row.top, row.top), (curve.y > row.bottom, row.bottom - thick)):
            beyond[1:-1] |= beyond[:-2] & beyond[2:]  # a column's other extreme does not end a run
            for a, b in runs(beyond):
                paper.fill(curve.x[a] - 0.5, y, curve.x[b - 1] + 0.5, y + thick, c.warn)
        roomy = row.height >= 3 * paper.line_mm
        text = "Clipped at this gain" if roomy else "Clipped"
        top = row.bottom - (2 if roomy else 1) * paper.line_mm
        paper.label(text, row.right - paper.text_width(text), top, c.warn, c.warn_tint)


def warnings(paper: Paper, model: ViewModel) -> None:
    for curve in model.curves(paper.scale):
        curve_warnings(paper, curve)


LAYERS: tuple[Layer, ...] = (axis, window, trace, context, times, lanes, notes, warnings)


def draw(paper: Paper, model: ViewModel, layers: Sequence[Layer] = LAYERS) -> None:
    if model.lead:
        for layer in layers:
            layer(paper, model)
