"""What the overview draws: lanes for the source's rhythms, the signal, the rate and the samples."""

import html
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QLineF, QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QFontMetrics, QPainter, QPen

from ecgreview.gui.theme import colours
from ecgreview.gui.viewer import Span
from ecgreview.signal.recording import Annotation, Array
from ecgreview.signal.scan import Scan

_TICKS_S = (1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 14400, 21600, 43200, 86400, 172800, 432000)
_TOP_BPM = 300
_RULED_BPM = (100, 200)
_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter


def clock(time_s: float, decimals: int = 0) -> str:
    """Hours, minutes and seconds, as they can be typed back."""
    minutes, seconds = divmod(round(time_s, decimals), 60)
    return (
        f"{int(minutes // 60)}:{int(minutes % 60):02}:{seconds:0{2 + bool(decimals) + decimals}.{decimals}f}"
    )


def _rate_y(lane: QRectF, bpm: float) -> int:
    return round(lane.bottom() - (lane.height() - 1) * bpm / _TOP_BPM)


@dataclass(frozen=True, eq=False)
class Contents:
    duration_s: float = 0.0
    annotations: tuple[Annotation, ...] = ()
    spans: tuple[Span, ...] = ()
    envelope: Array | None = None
    scan: Scan | None = None
    note: str = ""


class Picture:
    LANES = (("Source", 1.0), ("ECG", 1.6), ("", 3.0), ("Samples", 0.9))  # heights, in lines of text

    @classmethod
    def height_for(cls, metrics: QFontMetrics) -> int:
        return round(metrics.height() * (sum(lines for _, lines in cls.LANES) + 1)) + 2

    def __init__(self, contents: Contents, width: int, metrics: QFontMetrics) -> None:
        self._contents, self._width, self._metrics = contents, width, metrics
        self._left = max(map(metrics.horizontalAdvance, ("Samples", "200 bpm"))) + 10
        self._span = max(width - self._left - 2, 1)
        self.axis_top = self.height_for(metrics) - metrics.height() - 2

    def x(self, time_s: float) -> float:
        return self._left + self._span * min(max(time_s / (self._contents.duration_s or 1), 0), 1)

    def time_s(self, x: float) -> float:
        return self._contents.duration_s * min(max((x - self._left) / self._span, 0), 1)

    def tip(self, x: float) -> str:
        time_s, scan = self.time_s(x), self._contents.scan
        parts = [clock(time_s)]
        if scan is not None:
            rates = scan.rate_bpm[int(time_s / scan.step_s) :][:1]
            parts += [f"{rate:.0f} bpm" for rate in rates if np.isfinite(rate)]
            parts += [f.kind for f in scan.findings if f.start_s <= time_s < f.end_s]
        parts += [f"source: {a.text}" for a in self._contents.annotations if a.start_s <= time_s < a.end_s]
        return f"<nobr>{html.escape(', '.join(parts))}</nobr>"

    def draw(self, painter: QPainter) -> None:
        c, top = colours(), 0.0
        painter.fillRect(0, 0, self._width, self.height_for(self._metrics) + 1, QColor(c.window))
        if not self._contents.duration_s:
            return
        painter.fillRect(QRectF(self._left, 0, self._span, self.axis_top), QColor(c.panel))
        drawers = (self._source, self._signal, self._rate, self._samples)
        for (name, lines), draw in zip(self.LANES, drawers, strict=True):
            lane = QRectF(self._left, round(top), self._span, round(lines * self._metrics.height()))
            top += lines * self._metrics.height()
            painter.setPen(QColor(c.muted))
            painter.drawText(QRectF(0, lane.top() - 2, self._left - 5, lane.height() + 4), _RIGHT, name)
            for rate in () if name else _RULED_BPM:
                box = QRectF(0, _rate_y(lane, rate) - 20, self._left - 5, 40)
                painter.drawText(box, _RIGHT, f"{rate} bpm")
            painter.setPen(QColor(c.border))
            painter.drawLine(lane.topLeft(), lane.topRight())
            painter.save()
            painter.setClipRect(lane)
            draw(painter, lane)
            painter.restore()
        self._axis(painter)

    def _box(self, start_s: float, end_s: float, lane: QRectF) -> QRectF:
        left = round(self.x(start_s))
        return QRectF(left, lane.top() + 1, max(round(self.x(end_s)) - left, 2), lane.height() - 1)

    def _name(self, painter: QPainter, box: QRectF, text: str) -> None:
        if self._metrics.horizontalAdvance(text) + 4 <= box.width():
            painter.drawText(box.adjusted(3, 0, 0, 0), _LEFT, text)

    def _source(self, painter: QPainter, lane: QRectF) -> None:
        c = colours()
        painter.setPen(QColor(c.text))
        for episode in self._contents.annotations:
            box = self._box(episode.start_s, episode.end_s, lane)
            painter.fillRect(box, QColor(c.bad_tint if episode.rhythm in ("VT", "VF") else c.hover))
            painter.fillRect(QRectF(box.left(), box.top(), 1, box.height()), QColor(c.outline))
            self._name(painter, box, episode.rhythm or episode.text)

    def _strokes(self, painter: QPainter, tops: Array, bottoms: Array) -> None:
        """A vertical stroke in each column of pixels, over all the values that fall in it."""
        starts = np.arange(self._span) * len(tops) // self._span
        columns = zip(np.fmin.reduceat(tops, starts), np.fmax.reduceat(bottoms, starts), strict=True)
        lines = [QLineF(x, a, x, b + 1) for x, (a, b) in enumerate(columns, self._left) if np.isfinite(a + b)]
        if lines:
            painter.drawLines(lines)

    def _signal(self, painter: QPainter, lane: QRectF) -> None:
        rows = self._contents.envelope
        if rows is None or not np.isfinite(rows).any():
            return
        # One artefact must not flatten the rest; it runs to the lane's edge instead.
        low, high = np.nanpercentile(rows[:, 0], 2), np.nanpercentile(rows[:, 1], 98)
        shares = np.clip((rows - (low + high) / 2) / max(1.2 * (high - low), 0.5), -0.5, 0.5)
        ys = lane.center().y() - shares * (lane.height() - 2)
        painter.setPen(QColor(colours().disabled))
        self._strokes(painter, ys[:, 1], ys[:, 0])

    def _rate(self, painter: QPainter, lane: QRectF) -> None:
        c, scan = colours(), self._contents.scan
        if scan is None:
            painter.setPen(QColor(c.muted))
            painter.drawText(lane, Qt.AlignmentFlag.AlignCenter, self._contents.note)
            return
        for finding in scan.findings:
            box = self._box(finding.start_s, finding.end_s, lane)
            hatched = QBrush(QColor(c.outline), Qt.BrushStyle.BDiagPattern)
            painter.fillRect(box, QBrush(QColor(c.warn_tint)) if finding.kind == "fast" else hatched)
        for rate in _RULED_BPM:
            y = _rate_y(lane, rate)
            painter.setPen(QPen(QColor(c.outline), 1, Qt.PenStyle.DotLine))
            painter.drawLine(QLineF(lane.left(), y, lane.right(), y))
        if len(scan.rate_bpm):
            # Straight to the columns: days of steps would make large arrays on the way.
            steps = np.arange(self._span) * self._contents.duration_s / self._span / scan.step_s
            starts = np.minimum(steps.astype(int), len(scan.rate_bpm) - 1)
            following = scan.rate_bpm[np.append(starts[1:], starts[-1])]
            ys = []
            for extreme in (np.fmax, np.fmin):
                rates = extreme.reduceat(scan.rate_bpm, starts)
                rates = np.where(np.isnan(rates), np.nan, extreme(rates, following))
                ys.append(lane.bottom() - (lane.height() - 1) * np.minimum(rates / _TOP_BPM, 1))
            painter.setPen(QColor(c.text))
            self._strokes(painter, ys[0], ys[1])

    def _samples(self, painter: QPainter, lane: QRectF) -> None:
        c = colours()
        inks = {"sample": c.good, "withdrawn": c.muted, "candidate": c.accent, "flag": c.warn}
        for span in self._contents.spans:
            painter.setPen(QColor(inks[span.style]))
            painter.setBrush(QColor(c.good) if span.style == "sample" else Qt.BrushStyle.NoBrush)
            box = self._box(span.start_s, span.end_s, lane)
            painter.drawRect(box.adjusted(0, 2, -1, -3))

    def _axis(self, painter: QPainter) -> None:
        duration_s, room = self._contents.duration_s, self._metrics.horizontalAdvance("000:00:00  ")
        step = next((s for s in _TICKS_S if s * self._span / duration_s >= room), _TICKS_S[-1])
        painter.setPen(QColor(colours().border))
        painter.drawRect(QRectF(self._left, 0, self._span, self.axis_top))
        painter.setPen(QColor(colours().muted))
        for time_s in range(0, int(duration_s) + 1, step):
            x, text = round(self.x(time_s)), clock(time_s)
            painter.drawLine(x, self.axis_top, x, self.axis_top + 5)
            box = QRectF(x, self.axis_top + 1, self._width - x, self._metrics.height())
            self._name(painter, box, text)
