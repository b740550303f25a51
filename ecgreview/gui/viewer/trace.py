"""The trace on ECG paper, as a widget: it paints a view model and passes the mouse on to it."""

from PySide6.QtCore import QPointF, QSize, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPixmap, QResizeEvent, QWheelEvent
from PySide6.QtWidgets import QWidget

from ecgreview.errors import EcgReviewError
from ecgreview.gui.theme import colours
from ecgreview.gui.viewer import marks
from ecgreview.gui.viewer.model import STEP_S, ViewModel
from ecgreview.gui.viewer.paper import Paper
from ecgreview.gui.viewer.sheet import time_at
from ecgreview.gui.viewer.toolbox import Toolbox

# The paper is enlarged with the widget, never with the sample, until about this much fills it:
# ten seconds at 25 mm/s with the pulse and some context.
FITS_MM = (300, 40)
LEAST_SCALE = 3  # pixels a millimetre; any fewer and the fine grid is a blur
NOTCH = 120  # one click of a mouse wheel


class Trace(QWidget):
    painted = Signal()

    def __init__(self, model: ViewModel, tools: Toolbox) -> None:
        super().__init__()
        self._model = model
        self._tools = tools
        self._grid = QPixmap()
        self._grid_key: object = None
        self._held = False
        self._wheel = 0.0
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMouseTracking(True)
        self.setMinimumSize(240, 120)
        self.setAccessibleName("ECG trace")
        model.listen(lambda change: self.update())

    def sizeHint(self) -> QSize:
        return QSize(850, 260)

    @property
    def dots_per_mm(self) -> int:
        """A whole number of the screen's own dots, so that every square is the same size."""
        fitting = min(self.width() / FITS_MM[0], self.height() / FITS_MM[1])
        return int(max(LEAST_SCALE, fitting) * self.devicePixelRatioF())

    @property
    def _pixels_per_mm(self) -> float:
        return self.dots_per_mm / self.devicePixelRatioF()

    def time_at(self, point: QPointF) -> float:
        return time_at(self._model.rows, point.x() / self._pixels_per_mm, point.y() / self._pixels_per_mm)

    def point_at(self, time_s: float) -> QPointF:
        """Where a time lies, on the middle line of its row."""
        rows = self._model.rows
        row = next((row for row in rows if time_s < row.end_s), rows[-1])
        return QPointF(row.x(time_s), row.middle) * self._pixels_per_mm

    def _fit(self) -> None:
        self._model.resize(self.width() / self._pixels_per_mm, self.height() / self._pixels_per_mm)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()

    def paintEvent(self, event: QPaintEvent) -> None:
        self._fit()  # a move to another screen changes the dots without a resize
        c, ratio = colours(), self.devicePixelRatioF()
        self._tools.dots_per_mm = self.dots_per_mm
        try:
            self._model.curves(self.dots_per_mm)
        except EcgReviewError as error:  # damage can lie anywhere in a long signal file
            self._model.clear(str(error))
        with QPainter(self) as painter:
            if self._model.lead is None:
                painter.fillRect(self.rect(), QColor(c.panel))
                painter.setPen(QColor(c.muted))
                flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
                painter.drawText(self.rect().adjusted(24, 0, -24, 0), flags, self._model.message)
            else:
                painter.save()
                painter.scale(1 / ratio, 1 / ratio)
                painter.drawPixmap(0, 0, self._cached_grid())
                text_mm = 0.92 * self.fontInfo().pixelSize() / self._pixels_per_mm
                paper = Paper(painter, self.dots_per_mm, c, text_mm)
                marks.draw(paper, self._model)
                self._tools.draw(paper)
                painter.restore()
            painter.setPen(QColor(c.accent if self.hasFocus() else c.border))
            painter.drawRect(self.rect().adjusted(0, 0, -1, -1))
        self.painted.emit()

    def _cached_grid(self) -> QPixmap:
        size = self.size() * self.devicePixelRatioF() + QSize(1, 1)
        key = (size, self.dots_per_mm, colours(), bool(self._model.sheet.zoom_s))
        if key != self._grid_key:
            self._grid, self._grid_key = QPixmap(size), key
            self._grid.fill(QColor(colours().paper))
            with QPainter(self._grid) as painter:
                Paper(painter, self.dots_per_mm, colours()).grid(self._model.sheet)
        return self._grid

    def _on_paper(self, event: QMouseEvent) -> tuple[float, float]:
        point = event.position() / self._pixels_per_mm
        return point.x(), point.y()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self._model.lead is None or self._held:
            return
        if event.button() == Qt.MouseButton.LeftButton:
            self._held = True
            self._tools.current.press(*self._on_paper(event))
        elif event.button() == Qt.MouseButton.RightButton:
            self._tools.current.right_click(*self._on_paper(event))

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._model.lead is None:
            self.unsetCursor()
        elif self._held:
            self._tools.current.drag(*self._on_paper(event))
        else:
            self.setCursor(self._tools.current.cursor(*self._on_paper(event)))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._held and event.button() == Qt.MouseButton.LeftButton:
            self._held = False
            self._tools.current.release()
            self.mouseMoveEvent(event)

    def wheelEvent(self, event: QWheelEvent) -> None:
        """Scroll, or zoom with Ctrl; if everything is in sight already, move the window instead."""
        model, turn = self._model, event.angleDelta()
        zooming = bool(event.modifiers() & Qt.KeyboardModifier.ControlModifier)
        steps_a_notch = max(1, model.page_steps // 10) if model.last_position and not zooming else 1
        # A touchpad sends fractions of a notch, which add up.
        self._wheel -= max(turn.x(), turn.y(), key=abs) / NOTCH * steps_a_notch
        steps = int(self._wheel)
        self._wheel -= steps
        if zooming:
            model.step_speed(-steps, self.time_at(event.position()))
        elif model.last_position:
            model.scroll_by(steps)
        else:
            model.step_window(steps * STEP_S)
