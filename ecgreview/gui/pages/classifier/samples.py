"""The list of samples, and what people say of the one in view."""

import html
from collections.abc import Callable

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import QFrame, QGridLayout, QHeaderView, QPushButton, QWidget

from ecgreview.actions.classifier.bench import ALL, MISTAKES, Bench
from ecgreview.actions.classifier.bench_sample import background, opinions
from ecgreview.actions.study import Study
from ecgreview.gui.pages.classifier.matrix import CELLS, cell_title
from ecgreview.gui.table import Column, RowTable
from ecgreview.gui.widgets import ShortLabel, column, combo, empty_layout, key_name, label, row
from ecgreview.study.minutes import Minute
from ecgreview.study.records import Sample


class SampleList(QWidget):
    kind_changed = Signal()

    def __init__(self, tag_of: Callable[[str], str]) -> None:
        super().__init__()
        kinds = dict.fromkeys((MISTAKES, *CELLS, "unanalysable", "intermediate", ALL), "")
        self.which = combo("Samples to list", kinds, self.kind_changed.emit)
        columns = [
            Column("Sample", str),
            Column("Is", lambda name: self._bench.true_class(name)),
            Column("Score", self._score, self._probability),
            Column("Tag", tag_of, fits="noise"),
        ]
        self.table = RowTable("Samples, worst first", columns, str)
        header = self.table.horizontalHeader()
        header.setStretchLastSection(False)
        header.setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.table.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        keys = label(f"N next · {key_name('Shift+N')} back", "small")
        self.setLayout(column(row(self.which, keys, grow=self.which), self.table, grow=self.table, spacing=4))

    @property
    def kind(self) -> str:
        return str(self.which.currentData())

    def set_kind(self, kind: str) -> None:
        self.which.setCurrentIndex(self.which.findData(kind))

    def _probability(self, name: str) -> float | None:
        return self._bench.result.scores[name].probability

    def _score(self, name: str) -> str:
        probability = self._probability(name)
        return "–" if probability is None else "✗ " * self._bench.is_mistake(name) + f"{probability:.2f}"

    def clear(self) -> None:
        with QSignalBlocker(self.table):
            self.table.set_rows([])
        self.table.size_again()

    def display(self, bench: Bench) -> None:
        """Quietly: the page decides when to show the current row."""
        self._bench = bench
        titles = {cell: cell_title(bench.task, cell) for cell in CELLS}
        titles |= {MISTAKES: "Misclassified, worst first", "unanalysable": "Not analysable"}
        for at in range(self.which.count()):
            kind = self.which.itemData(at)
            self.which.setItemText(at, f"{titles.get(kind, kind.capitalize())} ({bench.where(kind).sum():,})")
        with QSignalBlocker(self.table):
            self.table.set_rows(bench.listed(self.kind))


def _tipped(text: str, role: str = "") -> ShortLabel:
    made = ShortLabel(text, role)
    made.setToolTip(f"<p>{html.escape(text)}</p>")
    return made


class Opinions(QFrame):
    def __init__(self, *buttons: QPushButton) -> None:
        super().__init__()
        self.setProperty("role", "card")
        self.said: list[tuple[str, str]] = []
        self._grid = QGridLayout()
        self._grid.setVerticalSpacing(1)
        self._grid.setHorizontalSpacing(10)
        self._grid.setColumnStretch(1, 1)
        self.setLayout(column(self._grid, row(*buttons, None), margin=8, spacing=4))

    def display(self, study: Study, sample: Sample | None) -> None:
        self.setVisible(sample is not None)
        self.said = opinions(study, sample) if sample else []
        empty_layout(self._grid)
        if sample:
            self._grid.addWidget(_tipped(background(sample), "small"), 0, 0, 1, 2)
        if not self.said and not isinstance(sample, Minute):
            self._grid.addWidget(
                _tipped("Labels appear once every reader has given one.", "small"), 1, 0, 1, 2
            )
        for at, (who, what) in enumerate(self.said, 1):
            name = _tipped(who, "muted")
            name.setMaximumWidth(130)
            self._grid.addWidget(name, at, 0)
            self._grid.addWidget(_tipped(what), at, 1)
        for made in self.findChildren(ShortLabel):
            if self._grid.indexOf(made) >= 0:
                made.show()  # now, or the list above would jump for a frame
