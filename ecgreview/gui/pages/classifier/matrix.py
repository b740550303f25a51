"""The confusion matrix. A cell lists its samples."""

from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QGridLayout, QSizePolicy, QWidget

from ecgreview.actions.classifier.bench import Bench
from ecgreview.gui.theme import restyle
from ecgreview.gui.widgets import ShortLabel, button, label
from ecgreview.study.truth import Task

CELLS = {"tp": (0, 0), "fn": (0, 1), "fp": (1, 0), "tn": (1, 1)}  # what it is, and what it was called


def cell_title(task: Task, cell: str) -> str:
    real, called = ((task.positive, task.negative)[at] for at in CELLS[cell])
    return f"{real} called {called}"


class Matrix(QWidget):
    chosen = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(4)
        self._called = ShortLabel(role="small"), ShortLabel(role="small")
        self._real = label(role="small"), label(role="small")
        for at, (called, real) in enumerate(zip(self._called, self._real, strict=True), 1):
            called.setAlignment(Qt.AlignmentFlag.AlignCenter)
            grid.addWidget(called, 0, at)
            grid.addWidget(real, at, 0)
            grid.setColumnStretch(at, 1)
            grid.setRowStretch(at, 1)
        self.cells = {}
        for cell, (down, across) in CELLS.items():
            made = self.cells[cell] = button("", partial(self.chosen.emit, cell), "cell")
            made.setProperty("level", "good" if down == across else "bad")
            made.setCheckable(True)
            made.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Expanding)
            grid.addWidget(made, 1 + down, 1 + across)

    def display(self, bench: Bench, listed: str) -> None:
        task, counts = bench.task, bench.counts
        for called, real, name in zip(self._called, self._real, (task.positive, task.negative), strict=True):
            called.setText(f"called {name}")
            real.setText(f"is {name}")
        digits = "many" if len(bench.ids) >= 1000 else "few"
        for cell, made in self.cells.items():
            if made.property("digits") != digits:
                restyle(made, digits=digits)
            number = getattr(counts, cell)
            made.setText(f"{'✓' if cell in ('tp', 'tn') else '✗'} {number:,}")
            made.setAccessibleName(f"{cell_title(task, cell)}: {number}")
            made.setToolTip(f"List the samples: {cell_title(task, cell)}")
            made.setChecked(cell == listed)
