"""What the two plots share. pyqtgraph is slow to load, so the page imports this only when it is built."""

import numpy as np
import pyqtgraph as pg
from pyqtgraph.GraphicsScene.mouseEvents import MouseClickEvent
from PySide6.QtCore import QEvent, QPointF, Qt
from PySide6.QtGui import QFont, QPen

from ecgreview.gui.theme import colours
from ecgreview.signal.recording import Array


class Chart(pg.PlotWidget):
    def __init__(self, name: str) -> None:
        super().__init__(enableMenu=False)
        self.setAccessibleName(name)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # the list and the threshold do the same by keyboard
        self.setMinimumSize(150, 120)
        self.box = self.getPlotItem().getViewBox()
        self.getPlotItem().hideButtons()
        self.getPlotItem().setContentsMargins(0, 6, 8, 0)
        self.box.disableAutoRange()
        font = QFont(self.font())
        font.setPointSizeF(0.88 * font.pointSizeF())
        for side in ("left", "bottom"):
            self.getAxis(side).setStyle(tickFont=font, tickLength=4, maxTickLevel=0)
            self.getAxis(side).enableAutoSIPrefix(False)
            self.getAxis(side).label.setFont(font)
        self.getAxis("left").setTickDensity(1.6)
        self.scene().sigMouseClicked.connect(self._clicked)
        self._ready = True

    def pen(self, ink: str, width: float = 1, style: Qt.PenStyle = Qt.PenStyle.SolidLine) -> QPen:
        """pyqtgraph's widths are in device pixels, so they would halve on a dense screen."""
        made: QPen = pg.mkPen(ink, width=width * self.devicePixelRatioF(), style=style)
        return made

    def recolour(self) -> None:
        c = colours()
        self.setBackground(c.panel)
        for side in ("left", "bottom"):
            self.getAxis(side).setPen(c.outline)
            self.getAxis(side).setTextPen(c.muted)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.StyleChange and "_ready" in vars(self):
            self.recolour()
        super().changeEvent(event)

    def _clicked(self, event: MouseClickEvent) -> None:
        if self.box.sceneBoundingRect().contains(event.scenePos()):
            self.clicked_at(self.box.mapSceneToView(event.scenePos()), event.button())

    def clicked_at(self, point: QPointF, button: Qt.MouseButton) -> None:
        raise NotImplementedError

    def pixels_from(self, point: QPointF, x: Array, y: Array) -> Array:
        """Infinite for a missing value."""
        across, up = self.box.viewPixelSize()
        return np.nan_to_num(np.hypot((x - point.x()) / across, (y - point.y()) / up), nan=np.inf)
