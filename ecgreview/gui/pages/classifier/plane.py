"""The feature plane: any two features, with the decision line where there is one."""

import html
import math

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, Qt, Signal
from PySide6.QtWidgets import QComboBox, QGraphicsItem, QWidget

from ecgreview.actions.classifier.bench import MISTAKES, Bench, Mask
from ecgreview.actions.classifier.bench_features import Plane
from ecgreview.errors import Cancelled, EcgReviewError
from ecgreview.gui.pages.classifier.chart import Chart
from ecgreview.gui.tasks import run_task
from ecgreview.gui.theme import colours
from ecgreview.gui.widgets import ShortLabel, column, combo, label, row
from ecgreview.signal.recording import Array

REACH = 12  # pixels from a click to its point
CROWD = 2000  # points, beyond which they are drawn smaller
SYMBOLS = {"t1": "▲", "o": "●", "s": "■"}  # positive, negative, intermediate
RINGS = 60  # cells a side; in a crowd, the mistakes in one cell share a ring


class PlaneChart(Chart):
    point_picked = Signal(int)

    def __init__(self) -> None:
        super().__init__("Feature plane")
        self.legend = label(role="small")
        self.legend.setTextFormat(Qt.TextFormat.RichText)
        self.xs = self.ys = np.empty(0)  # NaN where a sample is not drawn
        self._names: list[str] = []
        self._classes = [pg.ScatterPlotItem(symbol=symbol, pen=None) for symbol in SYMBOLS]
        self._wrong = pg.ScatterPlotItem(brush=None)
        self._picked = pg.ScatterPlotItem(symbol="s", size=17, brush=None)
        self.line = pg.InfiniteLine()
        for item in (*reversed(self._classes), self._wrong, self.line, self._picked):
            self.addItem(item, ignoreBounds=True)
        for item in (*self._classes, self._wrong):  # so that moving a mark does not redraw 20,000 points
            item.setCacheMode(QGraphicsItem.CacheMode.DeviceCoordinateCache)
        self.setAntialiasing(True)
        self.recolour()

    def recolour(self) -> None:
        super().recolour()
        c, keys = colours(), []
        inks = (c.series_a, c.series_b, c.muted)
        for item, ink in zip(self._classes, inks, strict=True):
            item.setBrush(pg.mkBrush(ink + "b8"))
        self._wrong.setPen(self.pen(c.text, width=1))
        self._picked.setPen(self.pen(c.text, width=2))
        self.line.setPen(self.pen(c.text, width=1.2, style=Qt.PenStyle.DashLine))
        for name, sign, ink in zip(self._names, SYMBOLS.values(), inks, strict=False):
            keys.append(f'<span style="color:{ink}">{sign}</span> {html.escape(name)}')
        self.legend.setText(" &nbsp;".join([*keys, "◯ wrong"]))

    def show_points(self, bench: Bench, x: Array, y: Array) -> None:
        drawn, truth = bench.mask & np.isfinite(x) & np.isfinite(y), bench.columns.truth
        self.xs, self.ys = np.where(drawn, x, np.nan), np.where(drawn, y, np.nan)
        self._size = 7 if drawn.sum() <= CROWD else 4
        for item, kind in zip(self._classes, (truth == 1, truth == 0, np.isnan(truth)), strict=True):
            item.clear()
            item.setSize(self._size + (item is self._classes[0]))
            item.setData(x[drawn & kind], y[drawn & kind])
        self._names = [
            bench.task.positive,
            bench.task.negative,
            *["intermediate"][: int(np.isnan(truth).any())],
        ]
        self.recolour()

    def show_all(self) -> None:
        if np.isfinite(self.xs).any():
            across, up = ((np.nanmin(values), np.nanmax(values)) for values in (self.xs, self.ys))
            self.box.setRange(xRange=across, yRange=up, padding=0.05)

    def show_verdicts(self, wrong: Mask, line: tuple[float, float, float] | None) -> None:
        at = np.flatnonzero(wrong & np.isfinite(self.xs))
        if len(at) > CROWD // 2:
            x, y = (
                (RINGS * (v[at] - v[at].min()) / (np.ptp(v[at]) or 1)).astype(int) for v in (self.xs, self.ys)
            )
            at = at[np.unique(x * (RINGS + 1) + y, return_index=True)[1]]
        self._wrong.clear()
        self._wrong.setSize(self._size + 5)
        self._wrong.setData(self.xs[at], self.ys[at])
        self.line.setVisible(line is not None)
        if line:
            a, b, c = line
            self.line.setAngle(math.degrees(math.atan2(a, -b)))
            self.line.setPos((-a * c / (a * a + b * b), -b * c / (a * a + b * b)))

    def mark(self, at: int | None) -> None:
        shown = [] if at is None or np.isnan(self.xs[at]) else [at]
        self._picked.setData(self.xs[shown], self.ys[shown])

    def clicked_at(self, point: QPointF, button: Qt.MouseButton) -> None:
        if button == Qt.MouseButton.RightButton:
            self.show_all()
        elif len(far := self.pixels_from(point, self.xs, self.ys)) and far.min() <= REACH:
            self.point_picked.emit(int(far.argmin()))


class PlanePanel(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.chart = PlaneChart()
        self.up = combo("Feature on the vertical axis", {}, self._choose)
        self.across = combo("Feature on the horizontal axis", {}, self._choose)
        for box in (self.up, self.across):
            box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
            box.setMinimumContentsLength(8)
            box.setMaximumWidth(240)
            box.setMaxVisibleItems(24)
        self.note = ShortLabel(role="small")
        self.note.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        axes = row(label("↑", "muted"), self.up, label("→", "muted"), self.across, None, spacing=4)
        for box in (self.up, self.across):
            axes.setStretchFactor(box, 100)
        foot = row(self.chart.legend, self.note, grow=self.note, spacing=10)
        self.setLayout(column(axes, self.chart, foot, grow=self.chart, spacing=2))
        self._problem = ""
        self._marked: int | None = None

    @property
    def axes(self) -> tuple[str, str]:
        return self.across.currentData(), self.up.currentData()

    def open(self, bench: Bench, plane: Plane) -> None:
        """`plane` has measured its usual axes, if it could."""
        self._bench, self._plane, self._marked, self._problem = bench, plane, None, ""
        self.setVisible(bool(plane.usual_axes))
        for box, usual in zip((self.across, self.up), plane.usual_axes, strict=False):
            box.clear()
            for name, title in plane.titles.items():
                box.addItem(title, name)
            box.setCurrentIndex(box.findData(usual))
            box.view().setMinimumWidth(box.view().sizeHintForColumn(0) + 30)

    def _choose(self) -> None:
        plane, axes, self._problem = self._plane, self.axes, ""
        try:
            run_task(self, "Measuring", lambda progress: plane.measure(axes, progress))
        except (Cancelled, EcgReviewError) as error:
            self._problem = str(error) or "Cancelled. Choose the feature again to measure it."
        self.display(fit=True)
        self.show_threshold()

    def display(self, fit: bool = False) -> None:
        if not self._plane.usual_axes:
            return
        bench, chart = self._bench, self.chart
        chart.show_points(bench, *map(self._plane.values, self.axes))
        if fit:
            chart.show_all()
        self.mark(self._marked)
        tips = [
            "A point is a sample: "
            + (
                "the window that decides its vote."
                if self._plane.by_vote
                else "the mean of its first three windows."
            )
        ]
        tips = ["A point is a shock."] if bench.stored.of_shocks else tips
        notes = []
        if self._plane.line(*self.axes) and bench.result.cross_validated:
            notes.append("╌ final model")
            tips.append(
                "The line is the final model's. Each score is a fold's, so near the line they can differ."
            )
        elif self._plane.line(*self.axes):
            notes.append("╌ decision line")
        else:
            tips.append("There is no line, since the model does not decide by just these two features.")
        if missing := int(bench.mask.sum() - np.isfinite(chart.xs).sum()):
            notes.append(f"{missing:,} not drawn")
            tips.append("A sample is not drawn if it lacks a feature, or has changed since it was scored.")
        self.note.setText(self._problem or " · ".join(notes))
        tips.append("Click a point to see it. The wheel zooms, a drag pans, and a right click shows all.")
        for part in (self.note, chart.legend):
            part.setToolTip("\n".join(tips))

    def show_threshold(self) -> None:
        if self._plane.usual_axes:
            self.chart.show_verdicts(self._bench.where(MISTAKES), self._plane.line(*self.axes))

    def mark(self, at: int | None) -> None:
        self._marked = at
        if len(self.chart.xs) == len(self._bench.ids):
            self.chart.mark(at)
