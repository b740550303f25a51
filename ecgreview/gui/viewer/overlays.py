"""Draws beats and spans over the trace."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ecgreview.gui.viewer.curves import Curve
from ecgreview.gui.viewer.model import ViewModel
from ecgreview.gui.viewer.paper import Paper
from ecgreview.gui.viewer.sheet import Row, spans
from ecgreview.gui.viewer.spans import STYLES, Span, Spans, overlaps
from ecgreview.signal.recording import Array

MOST_NAMED = 24  # with more spans in view, they become ribbons


def draw_beats(paper: Paper, curves: Sequence[Curve], times: Array, colour: str) -> None:
    """A pointer over each beat, and between two the interval in ms, unless some of it is missing."""
    with paper.smaller() as small:
        for curve in curves:
            row, top = curve.row, curve.row.top + paper.line_mm
            first, stop = np.searchsorted(times, (row.start_s, row.end_s))
            for time_s in times[first:stop].tolist():
                paper.pointer(row.x(time_s), top + small.line_mm - 0.8, 1.6, colour)
            missing = curve.x[np.isnan(curve.y)]
            for a, b in pairwise(times[max(0, first - 1) : stop + 1].tolist()):
                left, right = max(row.x(a), row.left), min(row.x(b), row.right)
                whole = not len(missing) or not ((missing > left) & (missing < right)).any()
                if whole and right - left >= (b - a) * row.speed / 2:
                    small.centred(f"{1000 * (b - a):.0f}", left - 0.3, right + 0.3, top, colour)


def draw_spans(paper: Paper, model: ViewModel, marked: Spans) -> None:
    index, draft, c = marked.index, marked.draft, paper.colours
    inks = dict(zip(STYLES, (c.good, c.muted, c.accent, c.warn), strict=True))
    seen = index.within(*model.visible_range)
    if draft:
        seen = seen[seen != index.position.get(draft.key, -1)]
    chosen = draft or marked.selected
    if not len(seen) and not chosen:
        return
    rows = model.rows
    if len(seen) > MOST_NAMED:
        for row in rows:
            here = seen[(index.starts[seen] < row.end_s) & (index.ends[seen] > row.start_s)]
            for code, style in reversed(list(enumerate(STYLES))):
                if len(some := here[index.styles[here] == code]):
                    paper.ribbon(row, index.starts[some], index.ends[some], *_band(paper, row), inks[style])
    else:
        for span in (index.spans[i] for i in seen):
            if span is not chosen:
                _span(paper, rows, span, inks[span.style])
    if chosen:
        _span(paper, rows, chosen, inks[chosen.style], True, bool(draft or marked.adjustable))
    samples = seen[index.styles[seen] == STYLES.index("sample")]
    starts, ends = index.starts[samples], index.ends[samples]
    if draft:
        starts, ends = np.append(starts, draft.start_s), np.append(ends, draft.end_s)
    _overlaps(paper, rows, *overlaps(starts, ends))


def _band(paper: Paper, row: Row) -> tuple[float, float]:
    """Just above the times."""
    return row.bottom - 2 * paper.line_mm, row.bottom - paper.line_mm


def _span(
    paper: Paper, rows: tuple[Row, ...], span: Span, ink: str, chosen: bool = False, handles: bool = False
) -> None:
    c = paper.colours
    for row, left, right in spans(rows, span.start_s, span.end_s):
        top, bottom = _band(paper, row)
        right = max(right, left + paper.hairline)
        if chosen:
            paper.fill(left, row.top, right, top, ink, alpha=12)
        paper.fill(left, top, right, bottom, ink, alpha=255 if chosen or right - left < 3 else 50)
        if text := paper.shortened(span.text, right - left):
            paper.label(text, left, top, c.paper if chosen else c.text)
        for x in (row.x(span.start_s), row.x(span.end_s)):
            if left - 0.01 <= x <= right + 0.01:
                paper.upright(x, row.top if chosen or right - left > 10 else top, bottom, ink, 1 + chosen)
                if handles:
                    paper.fill(x - 0.8, row.middle - 3, x + 0.8, row.middle + 3, ink)
        if span.mark and left - 0.01 <= (x := row.x(span.end_s)) <= right + 0.01:
            paper.upright(x, row.top, bottom, c.bad, 2)
            width = paper.text_width(span.mark)
            at = x + 0.5 if x + width < row.right else x - width - 0.5
            paper.label(span.mark, at, top - paper.line_mm, c.bad, c.bad_tint)


def _overlaps(paper: Paper, rows: tuple[Row, ...], starts: Array, ends: Array) -> None:
    c = paper.colours
    for row in rows:
        here = (starts < row.end_s) & (ends > row.start_s)
        if here.any():
            bottom = _band(paper, row)[0]
            paper.ribbon(row, starts[here], ends[here], bottom - 1.2, bottom, c.bad)
    if len(starts) <= MOST_NAMED:
        for start_s, end_s in zip(starts, ends, strict=True):
            for row, left, right in spans(rows, start_s, end_s):
                top = _band(paper, row)[0] - 1.2 - paper.line_mm
                paper.centred("overlap", left - 5, right + 5, top, c.bad, c.bad_tint)
