"""The picture of a paper strip, with the box and the trace over it, and the three tools of the mouse."""

from typing import Literal

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPainterPath, QPen, QPolygonF

from ecgreview.actions.recordings.digitizing import Box, Strip
from ecgreview.actions.recordings.strips import ruler
from ecgreview.gui.picture_view import ARROWS, PictureView
from ecgreview.gui.theme import LIGHT
from ecgreview.signal.bandpass import runs

Tool = Literal["box", "scale", "redraw"]
Grip = tuple[bool, bool, bool, bool]  # whether the left, top, right and bottom edges follow the mouse

# Paper is light in either theme. Both stand out from red, green and grey grids, and from black ink.
TRACE, DOUBT = "#006eff", "#d400b0"
REACH = 7  # dots, within which an edge is taken hold of and a drag is still a click
_WHOLE: Grip = (True, True, True, True)
_CURSORS: dict[Grip | None, Qt.CursorShape] = {
    (True, False, False, False): Qt.CursorShape.SizeHorCursor,
    (False, False, True, False): Qt.CursorShape.SizeHorCursor,
    (False, True, False, False): Qt.CursorShape.SizeVerCursor,
    (False, False, False, True): Qt.CursorShape.SizeVerCursor,
    (True, True, False, False): Qt.CursorShape.SizeFDiagCursor,
    (False, False, True, True): Qt.CursorShape.SizeFDiagCursor,
    (False, True, True, False): Qt.CursorShape.SizeBDiagCursor,
    (True, False, False, True): Qt.CursorShape.SizeBDiagCursor,
    _WHOLE: Qt.CursorShape.SizeAllCursor,
}


def _shifted(box: QRectF, grip: Grip, by: QPointF) -> QRectF:
    left, top, right, bottom = grip
    return box.adjusted(left * by.x(), top * by.y(), right * by.x(), bottom * by.y()).normalized()


class StripCanvas(PictureView):
    box_drawn = Signal(object)  # a Box
    measured = Signal(object)  # two points, as an array
    stroke_drawn = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.setMouseTracking(True)
        self.tool: Tool = "box"
        self.shows_trace = True
        self.added: list[Box] = []
        self.doubtful: list[QRectF] = []
        self._box: QRectF | None = None
        self._lines: list[tuple[QPolygonF, str]] = []
        self._points: list[QPointF] = []  # of a measure or a stroke under way
        self._mouse = QPointF()
        self._pressed: QPointF | None = None
        self._dragged = self._nudged = False
        self._held: tuple[QRectF, Grip] | None = None

    def show_strip(self, box: Box | None, strip: Strip | None) -> None:
        self._box, self._lines, self.doubtful = QRectF(*box) if box else None, [], []
        if strip:
            points = [QPointF(x, y) for x, y in strip.points().tolist()]
            doubt, mm = strip.doubt | np.isnan(strip.mv), strip.px_per_mm
            for mask, colour in ((~doubt, TRACE), (doubt, DOUBT)):
                self._lines += [(QPolygonF(points[a : b + 1]), colour) for a, b in runs(mask)]
            ticks = [[QPointF(*end) for end in tick] for tick in ruler(strip).tolist()]
            self._lines += [(QPolygonF(line), LIGHT.good) for line in (*ticks, [foot for _, foot in ticks])]
            marked = (line.boundingRect() for line, colour in self._lines if colour == DOUBT)
            self.doubtful = [area.adjusted(0, -2 * mm, 0, 2 * mm) for area in marked]
        self.update()

    def set_tool(self, tool: Tool) -> None:
        self.tool, self._points = tool, []
        self.update()

    def _grip_at(self, position: QPointF) -> Grip | None:
        if self._box is None or self.tool != "box":
            return None
        box, x, y = self.to_screen.mapRect(self._box), position.x(), position.y()
        if not box.adjusted(-REACH, -REACH, REACH, REACH).contains(position):
            return None
        left, top = x < box.left() + REACH, y < box.top() + REACH
        grip = (left, top, x > box.right() - REACH and not left, y > box.bottom() - REACH and not top)
        # A box that fills the picture could not move, and would leave nowhere to start another.
        return grip if any(grip) else None if self._box.contains(self.bounds) else _WHOLE

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() != Qt.MouseButton.LeftButton:
            super().mousePressEvent(event)
            return
        self._pressed, self._dragged = event.position(), False
        self._mouse = at = self.within(self.pixel(event.position()))
        if self.tool != "box":
            self._points.append(at)
        elif self._box and (grip := self._grip_at(event.position())):
            self._held = self._box, grip
        else:
            self._held = QRectF(at, at), (False, False, True, True)
        self.update()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        super().mouseMoveEvent(event)
        self._mouse = self.within(self.pixel(event.position()))
        if self._pressed is None:
            self.setCursor(_CURSORS.get(self._grip_at(event.position()), Qt.CursorShape.CrossCursor))
        else:
            self._dragged |= (event.position() - self._pressed).manhattanLength() > REACH
            if self._dragged and self._held:
                moved = self._mouse - self.within(self.pixel(self._pressed))
                self._box = _shifted(*self._held, moved) & self.bounds
            elif self._dragged and self.tool == "redraw":
                self._points.append(self._mouse)
        if self._points or self._held:
            self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        super().mouseReleaseEvent(event)
        if event.button() != Qt.MouseButton.LeftButton or self._pressed is None:
            return
        self._pressed = self._held = None
        if self.tool == "box" and self._dragged:
            self._announce_box()
        elif self.tool == "scale" and len(self._points) + self._dragged > 1:
            self._points = [self._points[0], self._mouse]
            self.measured.emit(self._taken())
        elif self.tool == "redraw" and self._dragged:
            self.stroke_drawn.emit(self._taken())

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if self.tool == "redraw" and len(self._points) > 1:
            self.stroke_drawn.emit(self._taken())
        else:
            self.mousePressEvent(event)

    def _taken(self) -> np.ndarray:
        points, self._points = self._points, []
        self.update()
        return np.array([(point.x(), point.y()) for point in points])

    def _announce_box(self) -> None:
        if self._box is not None:
            whole = self._box.toRect()
            self.box_drawn.emit(Box(whole.x(), whole.y(), whole.width(), whole.height()))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key, keys = event.key(), Qt.KeyboardModifier
        if self._points and key == Qt.Key.Key_Escape:
            self._taken()
        elif self._points and key in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            if self.tool == "redraw":
                self.stroke_drawn.emit(self._taken())
        elif key in ARROWS and event.modifiers() & (keys.ShiftModifier | keys.ControlModifier):
            grip = (False, False, True, True) if event.modifiers() & keys.ShiftModifier else _WHOLE
            self._box = _shifted(self._box or self.bounds, grip, ARROWS[key] * (10 / self.zoom)) & self.bounds
            self._nudged = True
            self.update()
        else:
            super().keyPressEvent(event)

    def keyReleaseEvent(self, event: QKeyEvent) -> None:
        """A box that is moved by keys is traced when Shift or Ctrl is let go, not at every step."""
        if self._nudged and event.key() in (Qt.Key.Key_Shift, Qt.Key.Key_Control):
            self._nudged = False
            self._announce_box()

    def paint_over(self, painter: QPainter) -> None:
        screen = self.to_screen
        for number, box in enumerate(self.added, 1):
            area = screen.mapRect(QRectF(*box))
            painter.setPen(QPen(QColor(LIGHT.good), 2, Qt.PenStyle.DashLine))
            painter.drawRect(area)
            self._tag(painter, area.topLeft(), f"✓ Strip {number} added", LIGHT.good)
        if self._box is not None:
            self._paint_box(painter, screen.mapRect(self._box))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if self.shows_trace and self._lines:
            # Paled, so that the trace is seen to lie on the ink or beside it.
            painter.fillRect(screen.mapRect(self._box or QRectF()), QColor(255, 255, 255, 70))
            for area in map(screen.mapRect, self.doubtful):
                painter.fillRect(area.adjusted(-1, 0, 1, 0), QColor(255, 190, 0, 80))
                self._tag(painter, QPointF(area.center().x() - 7, area.top() - 16), "?", DOUBT)
            for line, colour in self._lines:
                painter.setPen(QPen(QColor(colour), 0))
                for shift in (0, 0.6):  # two thin lines are drawn many times faster than a wide one
                    painter.drawPolyline(screen.map(line).translated(shift - 0.3, shift - 0.3))
        if self._points:
            painter.setPen(QPen(QColor(LIGHT.good), 2))
            painter.drawPolyline(screen.map(QPolygonF([*self._points, self._mouse])))
            painter.drawEllipse(screen.map(self._points[0]), 3, 3)

    def _paint_box(self, painter: QPainter, box: QRectF) -> None:
        outside = QPainterPath()
        outside.addRect(self.to_screen.mapRect(self.bounds))
        outside.addRect(box)
        painter.fillPath(outside, QColor(20, 30, 40, 70))
        painter.setPen(QPen(QColor(LIGHT.accent), 2))
        painter.drawRect(box)
        if self.tool == "box":
            for x in (box.left(), box.center().x(), box.right()):
                for y in (box.top(), box.center().y(), box.bottom()):
                    if QPointF(x, y) != box.center():
                        painter.fillRect(QRectF(x - 4, y - 4, 8, 8), QColor(LIGHT.accent))

    def _tag(self, painter: QPainter, corner: QPointF, text: str, colour: str) -> None:
        metrics = painter.fontMetrics()
        area = QRectF(corner.x(), corner.y(), metrics.horizontalAdvance(text) + 8, metrics.height())
        painter.fillRect(area, QColor(colour))
        painter.setPen(QColor("white"))
        painter.drawText(area, Qt.AlignmentFlag.AlignCenter, text)
