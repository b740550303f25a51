"""The ROC curve. A click on it moves the threshold."""

import pyqtgraph as pg
from PySide6.QtCore import QPointF, Qt, Signal

from ecgreview.actions.classifier.bench import Bench
from ecgreview.evaluation.roc import Curve
from ecgreview.gui.pages.classifier.chart import Chart
from ecgreview.gui.theme import colours
from ecgreview.gui.widgets import ShortLabel


class RocChart(Chart):
    threshold_picked = Signal(float)

    def __init__(self) -> None:
        super().__init__("ROC curve")
        self.setToolTip("The ring is the threshold. Click the curve to move it.")
        self.heading = ShortLabel(role="strong")
        self.curve: Curve | None = None
        self._chance = pg.PlotCurveItem([0, 100], [0, 100], antialias=True)
        self._line = pg.PlotCurveItem(antialias=True)
        self._line.setSegmentedLineMode("on")
        self._ring = pg.ScatterPlotItem(size=11, brush=None)
        for item in (self._chance, self._line, self._ring):
            self.addItem(item)
        self.box.setMouseEnabled(False, False)
        self.box.setRange(xRange=(0, 100), yRange=(0, 100), padding=0.07)
        for side, title in (("left", "Sensitivity, %"), ("bottom", "100 − specificity, %")):
            self.getAxis(side).setTicks([[(at, str(at)) for at in (0, 50, 100)]])
            self.getAxis(side).setLabel(title)
        self.recolour()

    def recolour(self) -> None:
        super().recolour()
        c = colours()
        self._chance.setPen(self.pen(c.outline, style=Qt.PenStyle.DotLine))
        self._line.setPen(self.pen(c.accent, width=2))
        self._ring.setPen(self.pen(c.text, width=2))

    def display(self, bench: Bench) -> None:
        curve = self.curve = bench.curve()
        self._line.setData(*((100 * curve.false, 100 * curve.true) if curve else ([], [])))
        self.heading.setText(f"ROC, AUC {curve.area:.3f}" if curve else "ROC: needs both classes")

    def show_threshold(self, bench: Bench) -> None:
        counts = bench.counts
        true, right = counts.sensitivity.value, counts.specificity.value
        self._ring.setData(
            *(([], []) if true is None or right is None else ([100 - 100 * right], [100 * true]))
        )

    def clicked_at(self, point: QPointF, button: Qt.MouseButton) -> None:
        if self.curve and button == Qt.MouseButton.LeftButton:
            nearest = self.pixels_from(point, 100 * self.curve.false, 100 * self.curve.true).argmin()
            self.threshold_picked.emit(float(self.curve.thresholds[nearest]))
