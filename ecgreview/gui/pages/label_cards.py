"""The readers' labels of one sample, side by side."""

import html

from PySide6.QtWidgets import QWidget

from ecgreview.gui.widgets import ShortLabel, column, empty_layout, framed, row
from ecgreview.study.consensus import Consensus
from ecgreview.study.state import StudyState
from ecgreview.study.text import describe


class LabelCards(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._row = row()
        self.setLayout(self._row)
        self.shown: list[tuple[str, str, str]] = []  # reader, label, comment

    def display(self, state: StudyState, consensus: Consensus | None) -> None:
        """Labels that have not been frozen are not shown."""
        labels = consensus.labels if consensus and consensus.frozen else {}
        given = [(reader.name, labels[reader.id]) for reader in state.readers if reader.id in labels]
        self.shown = [(name, describe(label), label.comment) for name, label in given]
        empty_layout(self._row)
        for name, label, comment in self.shown:
            lines = (
                ShortLabel(name, "muted"),
                ShortLabel(label, "heading"),
                ShortLabel(" ".join(comment.split())),
            )
            box = column(*lines, spacing=1)
            box.setContentsMargins(10, 5, 10, 5)
            card = framed(box, "card")
            card.setToolTip(f"<p>{html.escape(f'{name}: {label}. {comment}')}</p>")
            self._row.addWidget(card, 1)
