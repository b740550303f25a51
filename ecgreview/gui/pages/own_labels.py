"""A reader's list of their own labels, to filter and go back to."""

from collections.abc import Callable

from PySide6.QtCore import QSignalBlocker, Signal
from PySide6.QtWidgets import QLineEdit, QWidget

from ecgreview.actions.reading.labelling import Labelling
from ecgreview.gui.table import Column, RowTable
from ecgreview.gui.widgets import column, combo, label, row
from ecgreview.study.blind import BlindSample
from ecgreview.study.text import count, describe

FILTERS: dict[str, Callable[[BlindSample], bool]] = {
    "All": lambda sample: True,
    "Labelled": lambda sample: sample.label is not None,
    "Not labelled": lambda sample: sample.label is None,
    "Unsure": lambda sample: bool(sample.label and sample.label.unsure),
    "Commented": lambda sample: bool(sample.label and sample.label.comment),
}


def _label_text(sample: BlindSample) -> str:
    return describe(sample.label) if sample.label else "two labels" if sample.rivals else "–"


class OwnLabels(QWidget):
    chosen = Signal(str)  # a token

    def __init__(self, work: Labelling) -> None:
        super().__init__()
        self._work = work
        self.setFixedWidth(330)
        choices = [*FILTERS, *work.settings.rhythm_names]
        self.filter = combo("Which samples", {choice: choice for choice in choices}, self.refresh)
        self.search = QLineEdit(placeholderText="Search", clearButtonEnabled=True)
        self.search.setAccessibleName("Search my labels")
        self.search.textChanged.connect(self.refresh)
        columns = [
            Column("No.", lambda sample: str(sample.number), lambda sample: sample.number),
            Column("My label", _label_text),
            Column("Comment", lambda sample: sample.label.comment if sample.label else ""),
        ]
        self.table = RowTable("My labels", columns, lambda sample: sample.token)
        self.table.picked.connect(self._choose)
        self.table.clicked.connect(self._choose)
        self.amount = label(role="muted")
        self.setLayout(column(row(self.filter, self.search, grow=self.search), self.table, self.amount))

    def refresh(self) -> None:
        """Only a click or a key in the list moves the reader, never a change in what it lists."""
        wanted = self.filter.currentData()
        keep = FILTERS.get(wanted, lambda sample: bool(sample.label and sample.label.rhythm == wanted))
        with QSignalBlocker(self.table):
            self.table.set_rows([sample for sample in self._work.samples() if keep(sample)])
            self.table.search(self.search.text())
            self.table.setColumnWidth(1, self.fontMetrics().horizontalAdvance("OTHER, no shock, unsure") + 8)
            if not (self._work.current and self.table.pick(self._work.current.token)):
                self.table.clearSelection()
        self.amount.setText(count(len(self.table.rows), "sample"))

    def step(self, by: int) -> None:
        if self.table.selected:
            self.table.step(by)
        else:
            self._choose()

    def _choose(self) -> None:
        if self.table.current:
            self.chosen.emit(self.table.current.token)
