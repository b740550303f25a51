"""The groups' average beats, and the atrial spectrum."""

import numpy as np
from PySide6.QtCore import QEvent
from PySide6.QtGui import QMouseEvent

from ecgreview.gui.atrial.canvas import Canvas, draw_line, group_name
from ecgreview.gui.viewer.paper import Paper
from ecgreview.gui.viewer.sheet import Row
from ecgreview.signal.atrial import BAND_HZ, AtrialResult
from ecgreview.signal.recording import Array

_TOP_HZ = 15
_LEAST_BEAT_MM = 19


class Averages(Canvas):
    """Side by side on one scale, as many as fit."""

    def __init__(self) -> None:
        super().__init__("Average beat of each group")
        self.setMinimumSize(160, 120)

    def draw(self, paper: Paper, result: AtrialResult, width: float, height: float) -> None:
        c, line = paper.colours, paper.line_mm
        shown = result.groups[: max(1, int(width // _LEAST_BEAT_MM))]
        each, foot = min(width / len(shown), 70), height - line - 1
        values = np.concatenate([group.average_mv for group in shown])
        centre, size = (values.max() + values.min()) / 2, max(np.ptp(values), 1e-3)
        for position, group in enumerate(shown):
            left, (first, last) = position * each, group.times_s[[0, -1]]
            room = foot - 2 * line - 2
            row = Row(
                first, last, left + 2, 2 * line + 2, room, (each - 4) / (last - first), 0.9 * room / size
            )
            draw_line(paper, row, group.times_s, group.average_mv, centre)
            paper.label(f"{group_name(position)}: {_beats(len(group.beats))}", left + 1, line + 1.5, c.text)
            if position:
                paper.upright(left, line + 2, foot, c.border)
        paper.label(paper.shortened("Average beats, 550 ms each, on one scale", width - 2), 1, 1, c.muted)
        if rest := result.groups[len(shown) :]:
            count = sum(len(group.beats) for group in rest)
            text = f"And {_beats(count)} in {len(rest)} smaller group{'s' * (len(rest) > 1)}"
            paper.label(paper.shortened(text, width - 2), 1, foot, c.muted)


class Spectrum(Canvas):
    """Each curve is scaled to its own peak in the band."""

    def __init__(self) -> None:
        super().__init__("Spectrum of the atrial signal")
        self._pointer_mm: float | None = None
        self.setMinimumSize(280, 120)
        self.setMouseTracking(True)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._pointer_mm = self.mm(event.position().x())
        self.update()

    def leaveEvent(self, event: QEvent) -> None:
        self._pointer_mm = None
        self.update()

    def draw(self, paper: Paper, result: AtrialResult, width: float, height: float) -> None:
        c, line = paper.colours, paper.line_mm
        room, top = height - 2 * line - 3.5, 1.35
        row = Row(0, _TOP_HZ, 4, line + 2, room, (width - 11) / _TOP_HZ, room / top)
        low, high = map(row.x, BAND_HZ)
        paper.fill(low, row.top, high, row.bottom, c.hover)
        paper.level(row.bottom, row.left, row.right, c.outline)
        for hz in (0, 2, *BAND_HZ, 5, 6, 7, 8, 9, 12, _TOP_HZ):
            x, text = row.x(hz), f"{hz:g} Hz" if hz == _TOP_HZ else f"{hz:g}"
            paper.upright(x, row.bottom, row.bottom + 1, c.outline)
            paper.centred(text, x - 9, x + 9, row.bottom + 1, c.text if hz in BAND_HZ else c.muted)
        seen = result.hz <= _TOP_HZ
        hz_seen = result.hz[seen]
        for power, peak_hz, ink, dashed in (
            (result.power_short, result.daff_s_hz, c.series_a, True),
            (result.power, result.daff_l_hz, c.trace, False),
        ):
            if peak_hz is not None:
                level = power[seen] / max(np.interp(peak_hz, result.hz, power), 1e-30)
                at_hz, y = _dashes(row, hz_seen, level) if dashed else (hz_seen, level)
                draw_line(paper, row, at_hz, y, top / 2, ink)
                paper.pointer(row.x(peak_hz), row.bottom - row.gain - 2.4, 1.8, ink)
                text, x_mm = "S" if dashed else "L", row.x(peak_hz)
                leftmost = (peak_hz, dashed) == min(
                    (result.daff_l_hz, False), (result.daff_s_hz or np.inf, True)
                )
                x_mm -= paper.text_width(text) + 0.4 if leftmost else -0.4
                paper.label(text, x_mm, row.bottom - row.gain - line - 0.5, ink)
        self._heading(paper, width)
        if self._pointer_mm is not None and row.left <= self._pointer_mm <= row.right:
            at = row.time(self._pointer_mm)
            text = f"{at:.2f} Hz · {60 * at:.0f} a minute"
            paper.upright(self._pointer_mm, row.top, row.bottom, c.muted)
            paper.label(
                text, min(self._pointer_mm, width - paper.text_width(text)), row.middle, c.panel, c.text
            )

    def _heading(self, paper: Paper, width: float) -> None:
        c, left = paper.colours, width - 1
        for text, ink in (("╌╌ S, last 10 s", c.series_a), ("── L, whole stretch", c.text)):
            left -= paper.text_width(text) + 1
            paper.label(text, left, 1, ink)
        paper.label(paper.shortened("Atrial spectrum, relative power", left - 1), 1, 1, c.muted)


def _dashes(row: Row, hz: Array, level: Array) -> tuple[Array, Array]:
    """The curve with gaps at even steps of its length on paper."""
    level = np.minimum(level, 3)
    along = np.r_[0, np.cumsum(np.hypot(np.diff(hz) * row.speed, np.diff(level) * row.gain))]
    steps = np.arange(0, along[-1], 0.3)
    gaps = np.arange(len(steps)) % 6 > 3
    return np.interp(steps, along, hz), np.where(gaps, np.nan, np.interp(steps, along, level))


def _beats(count: int) -> str:
    return f"{count} beat{'s' * (count > 1)}"
