"""The spectrum of the window, which follows a view model."""

import importlib
import threading
from functools import cache
from typing import TYPE_CHECKING

from PySide6.QtCore import QEvent, QRect, QSize, Qt, QTimer
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QShowEvent
from PySide6.QtWidgets import QVBoxLayout, QWidget

from ecgreview.gui.theme import colours
from ecgreview.gui.viewer.analysis import Reading, WindowAnalysis
from ecgreview.gui.viewer.model import Change, ViewModel
from ecgreview.gui.viewer.sheet import clock
from ecgreview.signal.sample import WINDOW_S

if TYPE_CHECKING:
    from ecgreview.gui.viewer.plot import Plot


@cache
def _loader() -> threading.Thread:
    """Loads the filters, which takes over a second, while the trace is already in use."""
    thread = threading.Thread(target=importlib.import_module, args=("scipy.signal",))
    thread.start()
    return thread


class Spectrum(QWidget):
    """`f0_hz`, `pf0` and `phf` are NaN if there is nothing to show, and `reason` then says why."""

    def __init__(self, model: ViewModel) -> None:
        super().__init__()
        self._model = model
        self._analysis = WindowAnalysis(model)
        self._reading: Reading | None = None
        self._plot: Plot | None = None
        self._wait = QTimer(self, interval=30)
        self._wait.timeout.connect(self._add_plot)
        self._layout = QVBoxLayout(self)
        self._layout.setContentsMargins(1, self.fontMetrics().height() + 8, 1, 1)
        self.setMinimumSize(260, 130)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setAccessibleName("Spectrum of the window")
        self.setToolTip(
            "The share of the window's power at each frequency.\n"
            "f0: the strongest frequency between 1 and 10 Hz.\n"
            "%Pf0: the power in the narrow band around f0.\n"
            "%PHF: the power from 12.5 Hz up."
        )
        model.listen(self._changed)

    def sizeHint(self) -> QSize:
        return QSize(500, 200)

    @property
    def reading(self) -> Reading:
        if self._reading is None:
            _loader().join()
            self._reading = self._analysis.reading()
        return self._reading

    @property
    def f0_hz(self) -> float:
        return self.reading.f0_hz

    @property
    def pf0(self) -> float:
        return self.reading.pf0

    @property
    def phf(self) -> float:
        return self.reading.phf

    @property
    def reason(self) -> str:
        return self.reading.reason

    def _changed(self, change: Change) -> None:
        if change & (Change.SIGNAL | Change.WINDOW):
            self._reading = None
            self._refresh()

    def _add_plot(self) -> None:
        if not _loader().is_alive():
            from ecgreview.gui.viewer.plot import Plot

            self._wait.stop()
            self._plot = Plot()
            self._layout.addWidget(self._plot)
            self._refresh()

    def _refresh(self) -> None:
        if self._plot and self.isVisible():
            self._plot.show_reading(self.reading)
            self._plot.setVisible(self.reading.power is not None)
        self.update()

    def showEvent(self, event: QShowEvent) -> None:
        self._refresh()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() in (QEvent.Type.StyleChange, QEvent.Type.PaletteChange) and self._plot:
            self._plot.follow_theme()

    def paintEvent(self, event: QPaintEvent) -> None:
        c, model = colours(), self._model
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(c.panel))
            painter.setPen(QColor(c.border))
            painter.drawRect(self.rect().adjusted(0, 0, -1, -1))
            if model.lead is None:
                return
            painter.setPen(QColor(c.muted))
            start_s = model.window_start_s
            title = f"Spectrum, {clock(start_s, 1)} to {clock(min(start_s + WINDOW_S, model.duration_s), 1)}"
            if model.shown_lead != model.analysis_lead:
                title += ", not of the analysis lead"
            painter.drawText(QRect(10, 6, self.width() - 20, self.fontMetrics().height()), title)
            if self._plot is None:
                if not self._wait.isActive():
                    self._wait.start()  # only now, so that the trace is on the screen first
            elif self.reason:
                painter.setPen(QColor(c.text))
                flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
                painter.drawText(
                    self.rect().adjusted(16, 16, -16, 0), flags, f"Not analysable: {self.reason}."
                )
