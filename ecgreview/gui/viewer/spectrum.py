"""The spectrum of the window, which follows a view model."""

import importlib
import threading
from collections.abc import Callable
from functools import cache

import numpy as np
from PySide6.QtCore import QRect, QSize, Qt, QTimer
from PySide6.QtGui import QAction, QColor, QKeySequence, QPainter, QPaintEvent, QResizeEvent, QShowEvent
from PySide6.QtWidgets import QHBoxLayout, QToolButton, QVBoxLayout, QWidget

from ecgreview.gui.theme import colours
from ecgreview.gui.viewer.analysis import Reading, WindowAnalysis, cardiac_frequency
from ecgreview.gui.viewer.model import Change, ViewModel
from ecgreview.gui.viewer.plot import Plot
from ecgreview.gui.viewer.sheet import clock
from ecgreview.signal.recording import Array
from ecgreview.signal.sample import WINDOW_S

LEAST_WIDTH = 260


@cache
def _loader() -> threading.Thread:
    """Loads the filters, which takes over a second, while the trace is already in use."""
    thread = threading.Thread(target=importlib.import_module, args=("scipy.signal",))
    thread.start()
    return thread


class Spectrum(QWidget):
    """`f0_hz`, `pf0` and `phf` are NaN if there is nothing to show, and `reason` then says why.

    `actions()` are its switches, with their keys, for a page to bind. `beats_s` gives the marked beats.
    """

    def __init__(self, model: ViewModel, beats_s: Callable[[], Array] = lambda: np.empty(0)) -> None:
        super().__init__()
        self._model = model
        self._beats_s = beats_s
        self._analysis = WindowAnalysis(model)
        self._reading: Reading | None = None
        self._loaded = False
        self._wait = QTimer(self, interval=30)
        self._wait.timeout.connect(self._begin_if_loaded)
        self._header = QHBoxLayout()
        self._header.setContentsMargins(0, 2, 4, 0)
        self._header.setSpacing(2)
        self._header.addStretch(1)
        self.in_db = self.add_switch("Spectrum in dB or linear", "dB", "D")
        self.harmonics = self.add_switch("Harmonic bands of the spectrum", "Harmonics", "H")
        self.plot = Plot()
        layout = QVBoxLayout(self)
        layout.setContentsMargins(1, 1, 1, 1)
        layout.setSpacing(0)
        layout.addLayout(self._header)
        self._panel: QWidget | None = None
        self._body = QHBoxLayout()
        self._body.addWidget(self.plot, 1)
        self._body.addStretch(0)
        layout.addLayout(self._body, 1)
        layout.addStretch(0)
        self.plot.hide()
        self.setMinimumSize(LEAST_WIDTH, 130)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setAccessibleName("Spectrum of the window")
        self.setToolTip(
            "The share of the window's power at each frequency; 0 dB is all of it.\n"
            "f0: the strongest frequency between 1 and 10 Hz.\n"
            "%Pf0: the power in the narrow band around f0.\n"
            "%PHF: the power from 12.5 Hz up."
        )
        model.listen(self._changed)

    def add_switch(self, text: str, short: str, key: str) -> QAction:
        action = QAction(text, self, checkable=True, autoRepeat=False, iconText=short)
        action.setToolTip(f"{text} ({key})")
        action.setShortcut(QKeySequence(key))
        action.setShortcutContext(Qt.ShortcutContext.WidgetWithChildrenShortcut)
        action.toggled.connect(self._refresh)
        self.addAction(action)
        button = QToolButton()
        button.setDefaultAction(action)
        button.setAccessibleName(text)
        button.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # a reader's next key must reach the page
        self._header.addWidget(button)
        return action

    def add_panel(self, panel: QWidget, switch: QAction) -> None:
        """It goes beside the plot, or in its place where both do not fit, and so never widens the window."""
        self._panel = panel
        self._body.addWidget(panel)
        panel.hide()
        switch.toggled.connect(panel.setVisible)
        switch.toggled.connect(self._panel_toggled)

    def _panel_toggled(self) -> None:
        self._refresh()
        self.update()

    @property
    def _plot_width(self) -> int:
        panel = self._panel
        return self.width() - (panel.sizeHint().width() if panel and not panel.isHidden() else 0)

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
        if self._reading is None or self.harmonics.isChecked():  # the bands follow corrected beats too
            self._refresh()

    def _begin_if_loaded(self) -> None:
        if not _loader().is_alive():
            self._wait.stop()
            self._loaded = True
            self._refresh()

    def _refresh(self) -> None:
        if self._loaded and self.isVisible():
            reading, cardiac = self.reading, None
            if self.harmonics.isChecked() and reading.power is not None:
                cardiac = cardiac_frequency(self._beats_s(), self._model.window_start_s, reading.f0_hz)
            self.plot.show_reading(reading, self.in_db.isChecked(), cardiac)
            self.plot.setVisible(reading.power is not None and self._plot_width >= LEAST_WIDTH)
        self.update(self.rect() if self.plot.isHidden() else self._title_box)

    @property
    def _title_box(self) -> QRect:
        """Left of the switches."""
        header = self._header.geometry()
        return QRect(10, 3, header.width() - self._header.sizeHint().width() - 14, header.height() - 2)

    def showEvent(self, event: QShowEvent) -> None:
        self._refresh()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._refresh()

    def paintEvent(self, event: QPaintEvent) -> None:
        c, model = colours(), self._model
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(c.panel))
            painter.setPen(QColor(c.border))
            painter.drawRect(self.rect().adjusted(0, 0, -1, -1))
            if model.lead is None:
                return
            painter.setPen(QColor(c.muted))
            start_s, box = model.window_start_s, self._title_box
            title = f"Spectrum, {clock(start_s, 1)} to {clock(min(start_s + WINDOW_S, model.duration_s), 1)}"
            if model.shown_lead != model.analysis_lead:
                title += ", not of the analysis lead"
            title = self.fontMetrics().elidedText(title, Qt.TextElideMode.ElideRight, box.width())
            painter.drawText(box, Qt.AlignmentFlag.AlignVCenter, title)
            if not self._loaded:
                if not self._wait.isActive():
                    self._wait.start()  # only now, so that the trace is on the screen first
            elif self.reason and self._plot_width >= LEAST_WIDTH:
                painter.setPen(QColor(c.text))
                flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
                room = QRect(16, 16, self._plot_width - 32, self.height() - 16)
                painter.drawText(room, flags, f"Not analysable: {self.reason}.")
