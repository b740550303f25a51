"""The Consensus page: the panel goes through the samples on which the readers differ."""

from PySide6.QtWidgets import QSplitter, QStackedWidget

from ecgreview.actions.panel import decide, panel_queue
from ecgreview.errors import EcgReviewError
from ecgreview.gui.pages.decision_form import DecisionForm
from ecgreview.gui.pages.label_cards import LabelCards
from ecgreview.gui.pages.page import Page
from ecgreview.gui.session import Session
from ecgreview.gui.table import Column, RowTable
from ecgreview.gui.viewer import Viewer
from ecgreview.gui.widgets import centred, column, combo, framed, key_action, label
from ecgreview.study.panel import disagreement
from ecgreview.study.records import Decision, Sample
from ecgreview.study.text import count, shock_word

LISTS = ("disputed", "decided", "agreed", "discarded")


class ConsensusPage(Page):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.which = combo("Samples to list", {state: state for state in LISTS}, self.refresh)
        columns = [Column("Labels", self._labels), Column("Matter", self._matter)]
        self.table = RowTable("Samples for the panel", columns, lambda sample: sample.id)
        self.table.picked.connect(self._picked)
        self.cards = LabelCards()
        self.form = DecisionForm(self, self.study.state)
        self.form.decided.connect(self._decide)
        self.viewer = Viewer(self.form)
        self.viewer.bind_keys(self)
        self.empty_title, self.empty_text = label(role="title"), label(role="muted", wrap=True)
        self._stack = QStackedWidget()
        self._stack.addWidget(framed(column(self.cards, self.viewer, grow=self.viewer)))
        self._stack.addWidget(centred(self.empty_title, self.empty_text))
        splitter = QSplitter(childrenCollapsible=False)
        splitter.addWidget(framed(column(self.which, self.table)))
        splitter.addWidget(self._stack)
        splitter.setStretchFactor(1, 1)
        splitter.setSizes([290, 1000])
        self.setLayout(column(splitter, margin=8))
        self.setFocusProxy(self.table)
        key_action(self, "Next sample", "Down", lambda: self.table.step(1))
        key_action(self, "Previous sample", "Up", lambda: self.table.step(-1))

    def _labels(self, sample: Sample) -> str:
        consensus = self.study.state.consensus(sample)
        return " · ".join(label.rhythm for label in consensus.labels.values()) if consensus.frozen else ""

    def _matter(self, sample: Sample) -> str:
        consensus = self.study.state.consensus(sample)
        if consensus.rhythm:
            return f"{consensus.rhythm}, {shock_word(consensus.shock)}"
        if consensus.state == "discarded":
            return consensus.decision.reason if consensus.decision else "Unreadable to all"
        return disagreement(consensus)

    def progress_text(self) -> str:
        return f"{self.study.state.state_counts()['disputed']:,} disputed"

    def refresh(self) -> None:
        counts, wanted = self.study.state.state_counts(), self.which.currentData()
        for index, state in enumerate(LISTS):
            self.which.setItemText(index, f"{state.capitalize()} ({counts[state]:,})")
        self.table.set_rows(panel_queue(self.study, [wanted]))
        self._show_opinions()
        self._stack.setCurrentIndex(0 if self.table.rows else 1)
        self.empty_title.setText(f"No sample is {wanted}")
        if counts["pending"]:
            step = f"Still with the readers: {count(counts['pending'], 'sample')}. "
            step += "A sample comes here once all have labelled it."
        elif any(counts.values()):
            step = "Everything is labelled. The coordinator can retrain on the Classifier page."
        else:
            step = "The coordinator imports recordings first; then each reader labels them."
        self.empty_text.setText(step)
        self.session.status_changed.emit()

    def _picked(self, sample: Sample | None) -> None:
        if sample:
            # An id can hint at the diagnosis, and at those of its neighbours that a reader has yet to label.
            self.show_sample(sample, sample.id if self.study.is_coordinator else "")
        self._show_opinions()

    def _show_opinions(self) -> None:
        sample = self.table.current
        consensus = self.study.state.consensus(sample) if sample else None
        self.cards.display(self.study.state, consensus)
        self.form.display(sample, consensus)

    def _decide(self, decision: Decision | None) -> None:
        try:
            decide(self.study, self.table.current, decision)
        except EcgReviewError as error:
            self.form.refuse(str(error))
            return
        outcome = self._matter(self.table.current)
        self.session.said.emit(
            f"{self.study.state.consensus(self.table.current).state.capitalize()}: {outcome}"
        )
        self.session.changed.emit()
        self.setFocus()
