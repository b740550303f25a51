"""A picture to zoom and pan."""

import math

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import (
    QColor,
    QImage,
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QResizeEvent,
    QTransform,
    QWheelEvent,
)
from PySide6.QtWidgets import QWidget

from ecgreview.gui.theme import colours

MOST_ZOOM = 16.0
ZOOM_STEP = 1.4
ARROWS: dict[int, QPointF] = {
    Qt.Key.Key_Left: QPointF(-1, 0),
    Qt.Key.Key_Right: QPointF(1, 0),
    Qt.Key.Key_Up: QPointF(0, -1),
    Qt.Key.Key_Down: QPointF(0, 1),
}
_ZOOM_KEYS: dict[int, int] = {Qt.Key.Key_Plus: 1, Qt.Key.Key_Equal: 1, Qt.Key.Key_Minus: -1}


class PictureView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Picture")
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMinimumSize(320, 180)
        self.zoom = 1.0
        self._halved = [QImage()]  # each half the last, since drawing a fine grid much smaller makes moiré
        self._centre = QPointF()  # the pixel in the middle of the widget
        self._fitted = True
        self._grip: QPointF | None = None

    def show_image(self, image: QImage) -> None:
        self._halved = [image]
        self.fit()

    @property
    def bounds(self) -> QRectF:
        return QRectF(self._halved[0].rect())

    @property
    def to_screen(self) -> QTransform:
        shift = QRectF(self.rect()).center() - self._centre * self.zoom
        return QTransform(self.zoom, 0, 0, self.zoom, shift.x(), shift.y())

    def pixel(self, position: QPointF) -> QPointF:
        return self.to_screen.inverted()[0].map(position)

    def _fitting(self, area: QRectF) -> float:
        return min((self.width() - 16) / max(area.width(), 1), (self.height() - 16) / max(area.height(), 1))

    def fit(self) -> None:
        self.look_at(self.bounds)
        self._fitted = True

    def look_at(self, area: QRectF) -> None:
        self._move(area.center(), self._fitting(area))

    def zoom_by(self, steps: float, about: QPointF | None = None) -> None:
        held = self._centre if about is None else self.pixel(about)
        zoom = self._allowed(self.zoom * ZOOM_STEP**steps)
        self._move(held + (self._centre - held) * (self.zoom / zoom), zoom)

    def _allowed(self, zoom: float) -> float:
        return min(max(zoom, self._fitting(self.bounds)), MOST_ZOOM)

    def within(self, point: QPointF) -> QPointF:
        size = self.bounds
        return QPointF(min(max(point.x(), 0), size.width()), min(max(point.y(), 0), size.height()))

    def _move(self, centre: QPointF, zoom: float) -> None:
        self._centre, self.zoom, self._fitted = self.within(centre), self._allowed(zoom), False
        self.update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        if self._fitted:
            self.fit()

    def wheelEvent(self, event: QWheelEvent) -> None:
        """A wheel zooms; two fingers on a touchpad pan, and zoom with Ctrl."""
        by_finger = event.phase() != Qt.ScrollPhase.NoScrollPhase
        if by_finger and not event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            self._move(self._centre - QPointF(event.pixelDelta()) / self.zoom, self.zoom)
        else:
            self.zoom_by(event.angleDelta().y() / 120, event.position())

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._grip = self.pixel(event.position())

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._grip is not None:
            self._move(self._centre + self._grip - self.pixel(event.position()), self.zoom)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._grip = None

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in ARROWS:
            self._move(self._centre + ARROWS[event.key()] * (80 / self.zoom), self.zoom)
        elif event.key() in _ZOOM_KEYS:
            self.zoom_by(_ZOOM_KEYS[event.key()])
        elif event.key() == Qt.Key.Key_0:
            self.fit()
        else:
            super().keyPressEvent(event)

    def _image(self) -> QImage:
        level = max(0, math.floor(-math.log2(self.zoom * self.devicePixelRatioF())))
        while len(self._halved) <= level and min((last := self._halved[-1]).width(), last.height()) > 1:
            size, smooth = last.size() / 2, Qt.TransformationMode.SmoothTransformation
            self._halved.append(last.scaled(size, Qt.AspectRatioMode.IgnoreAspectRatio, smooth))
        return self._halved[min(level, len(self._halved) - 1)]

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(colours().hover))
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            painter.drawImage(self.to_screen.mapRect(self.bounds), self._image())
            self.paint_over(painter)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
            painter.setPen(QColor(colours().accent if self.hasFocus() else colours().border))
            painter.setBrush(Qt.BrushStyle.NoBrush)
            painter.drawRect(self.rect().adjusted(0, 0, -1, -1))

    def paint_over(self, painter: QPainter) -> None:
        """For a subclass, in the widget's own coordinates."""
