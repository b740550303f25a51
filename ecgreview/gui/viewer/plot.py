"""The plotted part of the spectrum. It is redrawn at every scroll step, so its axes are kept as a picture."""

import math

import numpy as np
from PySide6.QtCore import QEvent, QPointF, QRect, QSize, Qt
from PySide6.QtGui import QColor, QFont, QMouseEvent, QPainter, QPaintEvent, QPen, QPixmap, QPolygonF
from PySide6.QtWidgets import QWidget

from ecgreview.gui.theme import colours
from ecgreview.gui.viewer.analysis import Cardiac, Reading, decibels, harmonic_bands
from ecgreview.signal.recording import Array
from ecgreview.signal.spectrum import F0_HALF_WIDTH_HZ, FREQUENCIES, HF_FROM_HZ, TOP_HZ

TOPS = (10, 20, 40, 60)  # a few fixed scales, so that the axis rests while the window is dragged
FLOOR_DB = -60
_ALIGN = Qt.AlignmentFlag


class Plot(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.reading = Reading()
        self.in_db = False
        self.cardiac: Cardiac | None = None  # if the harmonic bands are shown
        self._cursor_bin: int | None = None
        self._axes = QPixmap()
        self._axes_key: object = None
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setMouseTracking(True)
        self.setCursor(Qt.CursorShape.CrossCursor)

    def show_reading(self, reading: Reading, in_db: bool, cardiac: Cardiac | None) -> None:
        self.reading, self.in_db, self.cardiac = reading, in_db, cardiac
        self.update()

    @property
    def area(self) -> QRect:
        """Inside the axes."""
        metrics = self.fontMetrics()
        line = metrics.height()
        return self.rect().adjusted(metrics.horizontalAdvance("−60 dB") + 14, line + 14, -24, -line - 10)

    @property
    def ticks(self) -> tuple[int, ...]:
        """Of the power axis, from its foot to its top."""
        if self.in_db:
            return tuple(range(FLOOR_DB, 1, 20))
        peak = 0.0 if self.reading.power is None else self.reading.power.max()
        top = next((top for top in TOPS if peak <= top), 100)
        return 0, top // 2, top

    @property
    def read_out(self) -> str:
        """What lies under the mouse."""
        if self._cursor_bin is None or self.reading.power is None:
            return ""
        hz, power = FREQUENCIES[self._cursor_bin], self.reading.power[self._cursor_bin]
        level = f"{decibels(power):.1f} dB".replace("-", "−") if self.in_db else f"{power:.2f} %"
        return f"{hz:.2f} Hz · {60 * hz:.0f} bpm · {level}"

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        area = self.area
        hz = (event.position().x() - area.left()) / area.width() * TOP_HZ
        self._cursor_bin = int(np.abs(FREQUENCIES - hz).argmin()) if 0 <= hz <= TOP_HZ else None
        self.update()

    def leaveEvent(self, event: QEvent) -> None:
        self._cursor_bin = None
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        area, ticks, power = self.area, self.ticks, self.reading.power
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._cached_axes(area, ticks))
            if power is None:
                return
            x = area.left() + FREQUENCIES / TOP_HZ * area.width()
            y = _heights(area, ticks, decibels(power) if self.in_db else power)
            if self.cardiac:
                self._harmonics(painter, area, self.cardiac)
            self._fundamental(painter, area)
            self._curve(painter, x, y)
            if self._cursor_bin is not None:
                self._cursor(painter, area, QPointF(x[self._cursor_bin], y[self._cursor_bin]))
            self._parameters(painter, area)

    def _cached_axes(self, area: QRect, ticks: tuple[int, ...]) -> QPixmap:
        c, ratio, bands = colours(), self.devicePixelRatioF(), self.cardiac is not None
        key = (self.size(), ratio, area, ticks, c, bands)
        if key == self._axes_key:
            return self._axes
        self._axes, self._axes_key = QPixmap(self.size() * ratio + QSize(1, 1)), key
        self._axes.setDevicePixelRatio(ratio)
        self._axes.fill(QColor(c.panel))
        line, left, foot = self.fontMetrics().height(), area.left(), area.bottom() + 1
        with QPainter(self._axes) as painter:
            painter.setFont(self.font())
            if not bands:  # two sets of shading would hide each other
                high, tint = _band(area, HF_FROM_HZ, TOP_HZ), QColor(c.warn_tint)
                tint.setAlpha(140)
                painter.fillRect(high, tint)
                painter.setPen(QColor(c.warn))
                painter.drawText(high.adjusted(0, 3, -6, 0), _ALIGN.AlignRight, f"from {HF_FROM_HZ} Hz")
            painter.setPen(QColor(c.muted))
            ink = QColor(c.outline)
            painter.fillRect(left - 1, area.top(), 1, area.height() + 1, ink)
            painter.fillRect(left, foot, area.width(), 1, ink)
            for hz in range(0, int(TOP_HZ) + 1, 5):
                x, text = _x(area, hz) - 1, f"{hz} Hz" if hz == TOP_HZ else str(hz)
                painter.fillRect(x, foot, 1, 5, ink)
                painter.drawText(QRect(x - 40, foot + 6, 80, line), _ALIGN.AlignHCenter, text)
            for tick, y in zip(ticks, _heights(area, ticks, np.array(ticks)), strict=True):
                text = f"{tick} dB".replace("-", "−") if self.in_db else f"{tick} %"
                painter.fillRect(left - 5, round(y), 4, 1, ink)
                painter.drawText(QRect(0, round(y) - line // 2, left - 8, line), _ALIGN.AlignRight, text)
        return self._axes

    def _harmonics(self, painter: QPainter, area: QRect, cardiac: Cardiac) -> None:
        c, metrics = colours(), self.fontMetrics()
        painter.setPen(QColor(c.muted))
        for k, (low_hz, high_hz) in enumerate(harmonic_bands(cardiac.hz), 1):
            band = _band(area, low_hz, high_hz)
            if k % 2:
                painter.fillRect(band, QColor(c.hover))
            if metrics.horizontalAdvance(str(k)) + 2 <= band.width():
                painter.drawText(band, _ALIGN.AlignHCenter, str(k))
        text = f"Harmonics of {cardiac.hz:.2f} Hz ({60 * cardiac.hz:.0f} bpm), from {cardiac.source}"
        left = area.right() - metrics.horizontalAdvance(text) - 8
        self._tag(painter, text, left, area.top() + metrics.height() + 2, c.muted)

    def _fundamental(self, painter: QPainter, area: QRect) -> None:
        c, f0_hz = colours(), self.reading.f0_hz
        around = _band(area, f0_hz - F0_HALF_WIDTH_HZ, f0_hz + F0_HALF_WIDTH_HZ)
        if not self.cardiac:
            painter.fillRect(around, QColor(c.accent_tint))
        top = area.top() + (self.fontMetrics().height() if self.cardiac else 0)
        painter.setPen(QPen(QColor(c.accent), 1, Qt.PenStyle.DashLine))
        painter.drawLine(_x(area, f0_hz), top, _x(area, f0_hz), area.bottom())
        painter.drawText(around.right() + 5, top + self.fontMetrics().height(), f"f0 {f0_hz:.2f} Hz")

    def _curve(self, painter: QPainter, x: Array, y: Array) -> None:
        line, ratio = QPolygonF(list(map(QPointF, x.tolist(), y.tolist()))), self.devicePixelRatioF()
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QPen(QColor(colours().text), 0))
        # Qt smooths a one-dot line many times faster than a wide one, so a few thin ones make the stroke.
        count, radius = max(2, math.ceil(2.5 * ratio) - 1), (1.4 * ratio - 1) / 2 / ratio
        for angle in np.pi / 4 + 2 * np.pi * np.arange(count) / count:
            painter.drawPolyline(line.translated(radius * math.cos(angle), radius * math.sin(angle)))
        painter.restore()

    def _cursor(self, painter: QPainter, area: QRect, point: QPointF) -> None:
        c, text, x = colours(), self.read_out, round(point.x())
        painter.fillRect(x, area.top(), 1, area.height(), QColor(c.muted))
        painter.fillRect(x - 2, round(point.y()) - 2, 5, 5, QColor(c.text))
        width = self.fontMetrics().horizontalAdvance(text) + 8
        left = x + 6 if x + 6 + width <= self.width() else max(0, x - 6 - width)
        self._tag(painter, text, left, area.center().y(), c.panel, c.text)

    def _tag(self, painter: QPainter, text: str, left: int, top: int, ink: str, ground: str = "") -> None:
        metrics = self.fontMetrics()
        box = QRect(left, top, metrics.horizontalAdvance(text) + 8, metrics.height() + 2)
        painter.fillRect(box, QColor(ground or colours().panel))
        painter.setPen(QColor(ink))
        painter.drawText(box, _ALIGN.AlignCenter, text)

    def _parameters(self, painter: QPainter, area: QRect) -> None:
        """Each one's name and value, over its band."""
        c, reading, font = colours(), self.reading, QFont(self.font())
        font.setBold(True)
        font.setPointSizeF(self.fontInfo().pointSizeF() * 1.2)
        painter.setFont(font)
        around = _band(area, reading.f0_hz - F0_HALF_WIDTH_HZ, reading.f0_hz + F0_HALF_WIDTH_HZ)
        for band, text, colour in (
            (around, f"%Pf0 {reading.pf0:.1f}", c.accent),
            (_band(area, HF_FROM_HZ, TOP_HZ), f"%PHF {reading.phf:.1f}", c.warn),
        ):
            painter.fillRect(band.left(), band.top() - 2, band.width(), 2, QColor(colour))
            painter.setPen(QColor(colour))
            left = max(4, band.center().x() - painter.fontMetrics().horizontalAdvance(text) // 2)
            painter.drawText(left, band.top() - 8, text)


def _x(area: QRect, hz: float) -> int:
    return area.left() + round(hz / TOP_HZ * area.width())


def _band(area: QRect, low_hz: float, high_hz: float) -> QRect:
    return QRect(_x(area, low_hz), area.top(), _x(area, high_hz) - _x(area, low_hz), area.height())


def _heights(area: QRect, ticks: tuple[int, ...], levels: Array) -> Array:
    return np.interp(levels, (ticks[0], ticks[-1]), (area.top() + area.height(), area.top()))
