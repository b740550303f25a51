"""Draws ECG paper in millimetres on any paint device: a widget, an image, a PDF or a printer."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np
import shiboken6
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QImage, QPaintEngine, QPainter, QPen, QPolygonF

from ecgreview.gui.theme import Colours
from ecgreview.gui.viewer.curves import Curve
from ecgreview.gui.viewer.sheet import BOX_MM, Row, Sheet
from ecgreview.signal.bandpass import runs
from ecgreview.signal.recording import Array

TRACE_MM = 0.3
HAIRLINE_MM = 0.12


class Paper:
    """One unit of `painter` must be one dot of its device; `scale` is the dots in a millimetre."""

    def __init__(self, painter: QPainter, scale: float, colours: Colours, text_mm: float = 2.8) -> None:
        self.painter = painter
        self.scale = scale
        self.colours = colours
        self._text_mm = text_mm
        font = painter.font()
        font.setPixelSize(max(1, round(text_mm * scale)))
        painter.setFont(font)
        self._metrics = QFontMetricsF(font)
        self._widths: dict[str, float] = {}
        self._baseline = self._metrics.ascent() + 0.3 * scale
        self.line_mm = self._metrics.height() / scale + 0.6  # the height of a label
        self._raster = painter.paintEngine().type() == QPaintEngine.Type.Raster
        self.hairline = max(1, round(HAIRLINE_MM * scale)) / scale

    @contextmanager
    def smaller(self) -> Iterator["Paper"]:
        """The same paper, with smaller text."""
        self.painter.save()
        yield Paper(self.painter, self.scale, self.colours, 0.84 * self._text_mm)
        self.painter.restore()

    def fill(
        self, left: float, top: float, right: float, bottom: float, colour: str, alpha: int = 255
    ) -> None:
        self.painter.fillRect(self._box(left, top, right, bottom), _ink(colour, alpha))

    def _box(self, *edges: float) -> QRectF:
        """On a screen, edges fall on whole dots and so stay crisp."""
        dots = [edge * self.scale for edge in edges]
        left, top, right, bottom = [math.floor(dot + 0.499) for dot in dots] if self._raster else dots
        return QRectF(left, top, right - left, bottom - top)

    def upright(self, x: float, top: float, bottom: float, colour: str, weight: int = 1) -> None:
        half = weight * self.hairline / 2
        self.fill(x - half, top, x + half, bottom, colour)

    def level(self, y: float, left: float, right: float, colour: str, weight: int = 1) -> None:
        half = weight * self.hairline / 2
        self.fill(left, y - half, right, y + half, colour)

    def text_width(self, text: str) -> float:
        if text not in self._widths:
            self._widths[text] = self._metrics.horizontalAdvance(text) / self.scale + 1.6
        return self._widths[text]

    def label(self, text: str, left: float, top: float, colour: str, ground: str | None = None) -> None:
        if ground:
            self.fill(left, top, left + self.text_width(text), top + self.line_mm, ground)
        self.painter.setPen(_ink(colour))
        self.painter.drawText(
            round((left + 0.8) * self.scale), round(top * self.scale + self._baseline), text
        )

    def centred(
        self, text: str, left: float, right: float, top: float, colour: str, ground: str | None = None
    ) -> None:
        """A label in the middle of a stretch, if it fits."""
        width = self.text_width(text)
        if width <= right - left:
            self.label(text, (left + right - width) / 2, top, colour, ground)

    def shortened(self, text: str, width: float) -> str:
        line = " ".join(text.split())
        return self._metrics.elidedText(line, Qt.TextElideMode.ElideRight, (width - 1.6) * self.scale)

    def pointer(self, x: float, top: float, size: float, colour: str) -> None:
        """A triangle that points down."""
        corners = np.array([(x - size / 2, top), (x + size / 2, top), (x, top + size)]) * self.scale
        self.painter.save()
        self.painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        self.painter.setPen(Qt.PenStyle.NoPen)
        self.painter.setBrush(QColor(colour))
        self.painter.drawPolygon(_polygon(corners[:, 0], corners[:, 1]))
        self.painter.restore()

    def ribbon(
        self, row: Row, starts_s: Array, ends_s: Array, top: float, bottom: float, colour: str
    ) -> None:
        """Any number of stretches in one stroke, each at least a dot wide."""
        dots = max(1, round((row.right - row.left) * self.scale))
        per_s = dots / (row.end_s - row.start_s)
        first = np.clip((starts_s - row.start_s) * per_s, 0, dots - 1).astype(int)
        stop = np.clip(np.ceil((ends_s - row.start_s) * per_s), first + 1, dots).astype(int)
        depth = np.cumsum(np.bincount(first, minlength=dots + 1) - np.bincount(stop, minlength=dots + 1))
        line = np.where(depth[:dots] > 0, QColor(colour).rgba(), 0).astype(np.uint32)
        image = QImage(line.data, dots, 1, QImage.Format.Format_ARGB32_Premultiplied)
        self.painter.drawImage(self._box(row.left, top, row.right, bottom), image)

    def grid(self, sheet: Sheet) -> None:
        self.fill(0, 0, sheet.width, sheet.height, self.colours.paper)
        if sheet.zoom_s:
            return
        for step, colour in ((1, self.colours.grid_minor), (int(BOX_MM), self.colours.grid_major)):
            for x in range(0, math.ceil(sheet.width), step):
                self.upright(x, 0, sheet.height, colour)
            for y in range(0, math.ceil(sheet.height), step):
                self.level(y, 0, sheet.width, colour)

    def pulse(self, row: Row) -> None:
        """1 mV for 0.2 s, standing on a heavy line."""
        rise, fall = BOX_MM / 2, BOX_MM / 2 + 0.2 * row.speed
        foot = min(round((row.middle + row.gain / 2) / BOX_MM), row.bottom // BOX_MM) * BOX_MM
        weight = max(1, round(TRACE_MM / self.hairline))
        half, ink = weight * self.hairline / 2, self.colours.trace
        self.level(foot, 1, rise, ink, weight)
        self.level(foot - row.gain, rise, fall, ink, weight)
        self.level(foot, fall, fall + 1.5, ink, weight)
        for x in (rise, fall):
            self.upright(x, foot - row.gain - half, foot + half, ink, weight)

    def curve(self, curve: Curve, dense: bool = False) -> None:
        """A `dense` curve is a solid band of extremes, which smoothing would only slow and blur."""
        row, painter = curve.row, self.painter
        # Far-off points are brought near: the rasteriser is slow, then wrong, with huge coordinates.
        y = np.clip(curve.y, row.top - 20 * row.height, row.bottom + 20 * row.height) * self.scale
        x = curve.x * self.scale
        if dense:
            y = np.clip(y, row.top * self.scale - 2, row.bottom * self.scale + 2)
        lines = [_polygon(x[a:b], y[a:b]) for a, b in runs(np.isfinite(y))]
        width, ink = max(1.4, TRACE_MM * self.scale), QColor(self.colours.trace)
        # Qt smooths a one-dot line many times faster than a wide one, so a few thin ones make the stroke.
        thin = self._raster and (dense or width <= 4)
        pen = QPen(ink, 0 if thin else width)
        pen.setCapStyle(Qt.PenCapStyle.RoundCap)
        pen.setJoinStyle(Qt.PenJoinStyle.RoundJoin)
        painter.save()
        painter.setClipRect(
            self._box(row.left, row.top, row.right, row.bottom), Qt.ClipOperation.IntersectClip
        )
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, not dense)
        painter.setPen(pen)
        for shift in _ring(width) if thin and not dense else [QPointF()]:
            painter.translate(shift)
            for line in lines:
                if line.size() > 1:
                    painter.drawPolyline(line)
                else:
                    painter.drawPoint(line.at(0))
            painter.translate(-shift)
        painter.restore()


@cache
def _ink(colour: str, alpha: int = 255) -> QColor:
    ink = QColor(colour)
    ink.setAlpha(alpha)
    return ink


def _ring(width: float) -> list[QPointF]:
    radius, count = (width - 1) / 2, 2 if width < 1.7 else round(1.7 * width)
    angles = [math.pi / 4 + 2 * math.pi * i / count for i in range(count)]
    return [QPointF(radius * math.cos(angle), radius * math.sin(angle)) for angle in angles]


def _polygon(x: Array, y: Array) -> QPolygonF:
    """Filled in place: making a QPointF for each value would cost more than the drawing."""
    polygon = QPolygonF()
    polygon.resize(len(x))
    pointer: Any = shiboken6.VoidPtr  # its stub lacks the form that takes a size
    memory = pointer(polygon.data(), 16 * len(x), True)
    points = np.frombuffer(memory, np.float64).reshape(-1, 2)
    points[:, 0], points[:, 1] = x, y
    return polygon
