"""The readers' labels of one sample, side by side."""

import html

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QPlainTextEdit, QSizePolicy, QWidget

from ecgreview.gui.widgets import ShortLabel, column, empty_layout, framed, label, row
from ecgreview.study.consensus import Consensus
from ecgreview.study.records import Label
from ecgreview.study.state import StudyState
from ecgreview.study.text import describe, shock_word

COMMENT_LINES = 2  # the same for every sample, so that the trace does not jump
ROOMY = 4  # up to this many readers, a name and its label share a line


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
        shown = [(name, describe(opinion), opinion.comment) for name, opinion in given]
        if shown != self.shown:
            self.shown = shown
            empty_layout(self._row)
            for name, opinion in given:
                self._row.addWidget(self._card(name, opinion, len(given) <= ROOMY), 1)

    def _card(self, name: str, opinion: Label, roomy: bool) -> QWidget:
        who = ShortLabel(name, "muted")
        what = ShortLabel(f"{opinion.rhythm}, {shock_word(opinion.shock)}", "heading")
        comment = QPlainTextEdit(readOnly=True)
        comment.setPlainText(" ".join(opinion.comment.split()))
        comment.setAccessibleName(f"Comment of {name}")
        comment.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        comment.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        comment.setStyleSheet("QPlainTextEdit { border: none; padding: 0; }")
        comment.document().setDocumentMargin(0)
        comment.setFixedHeight(COMMENT_LINES * self.fontMetrics().lineSpacing() + 1)
        if roomy:
            unsure = [label("unsure", "warn")] if opinion.unsure else []
            box = column(row(what, *unsure, None, who, spacing=8), comment, spacing=1)
        else:
            what.setText(opinion.rhythm + "?" * opinion.unsure)
            box = column(who, what, ShortLabel(shock_word(opinion.shock)), comment, spacing=1)
        box.setContentsMargins(10, 5, 10, 3)
        card = framed(box, "card")
        card.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        card.setToolTip(f"<p>{html.escape(f'{name}: {describe(opinion)}. {opinion.comment}')}</p>")
        return card
