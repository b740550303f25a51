"""The plotted part of the spectrum. Importing pyqtgraph is slow, so this module is loaded late."""

import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen

from ecgreview.gui.theme import Colours, colours
from ecgreview.gui.viewer.analysis import Reading
from ecgreview.signal.spectrum import F0_HALF_WIDTH_HZ, FREQUENCIES, HF_FROM_HZ, TOP_HZ

TOPS = (10, 20, 40, 60)  # a few fixed scales, so that the axis rests while the window is dragged


class _Axis(pg.AxisItem):
    def boundingRect(self) -> QRectF:
        # pyqtgraph drops a label that overhangs the axis by much, as the last one with its unit does.
        return super().boundingRect().adjusted(0, 0, 20, 0)


class Plot(pg.PlotWidget):
    def __init__(self) -> None:
        super().__init__(enableMenu=False, axisItems={"bottom": _Axis("bottom")})
        self._reading = Reading()
        self._colours: Colours | None = None
        self._top = 0
        self._curve = pg.PlotCurveItem(antialias=True)
        self._curve.setSegmentedLineMode("on")  # several times faster with a wide pen
        self.addItem(self._curve)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setInteractive(False)
        self.setCacheMode(self.CacheModeFlag.CacheNone)  # the bands are background, and they move
        self.hideButtons()
        self.setXRange(0, TOP_HZ, padding=0)
        self.getPlotItem().layout.setContentsMargins(4, 2 * self.fontMetrics().height() + 2, 24, 4)
        self.getAxis("bottom").setTicks(
            [[(hz, f"{hz} Hz" if hz == TOP_HZ else str(hz)) for hz in range(0, 36, 5)]]
        )
        self.getAxis("left").setWidth(self.fontMetrics().horizontalAdvance("60 %") + 12)
        for side in ("left", "bottom"):
            self.getAxis(side).setStyle(tickLength=4, hideOverlappingLabels=False)

    def show_reading(self, reading: Reading) -> None:
        self._reading = reading
        self.follow_theme()
        peak = 0.0 if reading.power is None else reading.power.max()
        top = next((top for top in TOPS if peak <= top), 100)
        if top != self._top:
            self._top = top
            self.setYRange(0, top, padding=0)
            self.getAxis("left").setTicks([[(v, f"{v} %") for v in (0, top // 2, top)]])
        self._curve.setVisible(reading.power is not None)
        if reading.power is not None:
            self._curve.setData(FREQUENCIES, reading.power)
        self.viewport().update()

    def follow_theme(self) -> None:
        c = colours()
        if c is not self._colours:
            self._colours = c
            pen = pg.mkPen(c.text, width=1.4 * self.devicePixelRatioF())
            pen.setCapStyle(Qt.PenCapStyle.FlatCap)  # other caps overlap into beads
            self._curve.setPen(pen)
            for side in ("left", "bottom"):
                self.getAxis(side).setPen(c.outline)
                self.getAxis(side).setTextPen(c.muted)

    def _band(self, low_hz: float, high_hz: float) -> QRectF:
        area = self.getViewBox().sceneBoundingRect()
        scale = area.width() / TOP_HZ
        return QRectF(area.left() + low_hz * scale, area.top(), (high_hz - low_hz) * scale, area.height())

    def drawBackground(self, painter: QPainter, rect: QRectF) -> None:
        """The two bands, each with its name and value over it."""
        c, reading = colours(), self._reading
        painter.fillRect(rect, QColor(c.panel))
        if reading.power is None:
            return
        around = self._band(reading.f0_hz - F0_HALF_WIDTH_HZ, reading.f0_hz + F0_HALF_WIDTH_HZ)
        high = self._band(HF_FROM_HZ, TOP_HZ)
        painter.save()
        painter.fillRect(around, QColor(c.accent_tint))
        tint = QColor(c.warn_tint)
        tint.setAlpha(140)
        painter.fillRect(high.toRect(), tint)
        painter.setPen(QPen(QColor(c.accent), 1, Qt.PenStyle.DashLine))
        painter.drawLine(
            QPointF(around.center().x(), around.top()), QPointF(around.center().x(), around.bottom())
        )
        font, metrics = self.font(), self.fontMetrics()
        painter.setFont(font)
        painter.drawText(around.topRight() + QPointF(4, metrics.height()), f"f0 {reading.f0_hz:.2f} Hz")
        painter.setPen(QColor(c.warn))
        flags = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignTop
        painter.drawText(high.adjusted(0, 3, -6, 0), flags, f"from {HF_FROM_HZ} Hz")
        font.setBold(True)
        font.setPointSizeF(self.fontInfo().pointSizeF() * 1.2)
        painter.setFont(font)
        for band, text, colour in (
            (around, f"%Pf0 {reading.pf0:.1f}", c.accent),
            (high, f"%PHF {reading.phf:.1f}", c.warn),
        ):
            painter.fillRect(QRectF(band.left(), band.top() - 2, band.width(), 2), QColor(colour))
            painter.setPen(QColor(colour))
            left = max(4, band.center().x() - painter.fontMetrics().horizontalAdvance(text) / 2)
            painter.drawText(QPointF(left, band.top() - 8), text)
        painter.restore()
