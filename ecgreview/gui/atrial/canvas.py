"""What the atrial view's drawings share."""

from dataclasses import replace

import numpy as np
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from ecgreview.gui.theme import colours
from ecgreview.gui.viewer.curves import Curve
from ecgreview.gui.viewer.paper import Paper
from ecgreview.gui.viewer.sheet import Row
from ecgreview.signal.atrial import AtrialResult
from ecgreview.signal.recording import Array


class Canvas(QWidget):
    """A drawing of a result, in millimetres of paper."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.result: AtrialResult | None = None
        self.setAccessibleName(name)

    def show_result(self, result: AtrialResult | None) -> None:
        self.result = result
        self.update()

    @property
    def dots_per_mm(self) -> int:
        return round(4 * self.devicePixelRatioF())

    def mm(self, pixels: float) -> float:
        return pixels * self.devicePixelRatioF() / self.dots_per_mm

    def paintEvent(self, event: QPaintEvent) -> None:
        c, ratio = colours(), self.devicePixelRatioF()
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(c.panel))
            if self.result:
                painter.save()
                painter.scale(1 / ratio, 1 / ratio)
                paper = Paper(painter, self.dots_per_mm, c, self.mm(0.92 * self.fontInfo().pixelSize()))
                self.draw(paper, self.result, self.mm(self.width()), self.mm(self.height()))
                painter.restore()
            painter.setPen(QColor(c.accent if self.hasFocus() else c.border))
            painter.drawRect(self.rect().adjusted(0, 0, -1, -1))

    def draw(self, paper: Paper, result: AtrialResult, width: float, height: float) -> None:
        raise NotImplementedError


def draw_line(paper: Paper, row: Row, at: Array, values: Array, centre: float = 0.0, ink: str = "") -> None:
    """`values` against `at`, with `centre` on the row's middle line."""
    usual, x = paper.colours, row.left + (at - row.start_s) * row.speed
    paper.colours = replace(usual, trace=ink or usual.trace)
    paper.curve(Curve(row, x, row.middle - (values - centre) * row.gain, centre))
    paper.colours = usual


def extent(values: Array) -> tuple[float, float]:
    """The middle and the height of a signal, but for its rarest extremes."""
    low, high = np.nanpercentile(values, (0.2, 99.8))
    return float(low + high) / 2, max(float(high - low), 1e-3)


def group_name(position: int) -> str:
    """A for the largest group. The rarest share one sign."""
    return chr(ord("A") + position) if position < 26 else "?"
