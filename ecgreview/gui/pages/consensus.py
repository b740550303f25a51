"""The Consensus page: the panel goes through the samples on which the readers differ."""

from dataclasses import replace

from PySide6.QtWidgets import QHeaderView, QSplitter, QStackedWidget

from ecgreview.actions.reading.panel import decide, panel_queue, send_back
from ecgreview.errors import EcgReviewError
from ecgreview.gui.dialogs.agreement import show_agreement
from ecgreview.gui.dialogs.history import show_history
from ecgreview.gui.pages.decision_form import DecisionForm
from ecgreview.gui.pages.label_cards import LabelCards
from ecgreview.gui.pages.page import Page
from ecgreview.gui.pages.panel_cards import HeldBack, Present
from ecgreview.gui.session import Session
from ecgreview.gui.table import Column, RowTable
from ecgreview.gui.viewer import Viewer
from ecgreview.gui.widgets import button, centred, column, combo, framed, key_action, key_name, label, row
from ecgreview.study.panel import case_code, disagreement
from ecgreview.study.records import Decision, Sample
from ecgreview.study.text import count, shock_word

LISTS = ("disputed", "decided", "discarded", "agreed")


class ConsensusPage(Page):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._done: list[tuple[Sample, Decision | None, Decision | None]] = []  # with before and after
        self.which = combo("Samples to list", {state: state for state in LISTS}, self._list_chosen)
        self.agreement = button("Agreement…", lambda: show_agreement(self, session))
        self.history = button("History", self._show_history)
        self.history.setToolTip(f"All that has happened to this sample ({key_name('Ctrl+H')})")
        columns = [
            Column("Case", self._code, fits="DDDDD"),
            Column("Labels", self._labels, fits="SVT, SVT, NSR"),
            Column("Matter", self._matter),
        ]
        self.table = RowTable("Samples for the panel", columns, lambda sample: sample.id)
        self.table.horizontalHeader().setSectionResizeMode(2, QHeaderView.ResizeMode.Stretch)
        self.table.picked.connect(self._picked)
        self.cards = LabelCards()
        self.held_back = HeldBack(self, self.study)
        self.present = Present(self, self.held_back.show_source)
        self.form = DecisionForm(self, self.study.state, self.held_back.show_source)
        self.form.decided.connect(self._decide)
        self.form.sent_back.connect(self._send_back)
        self.viewer = Viewer(self.form)
        self.viewer.offer_samples_only()
        self.viewer.bind_keys(self)
        self.empty_title, self.empty_text = label(role="title"), label(role="muted", wrap=True)
        self._stack = QStackedWidget()
        self._stack.addWidget(framed(column(self.cards, self.viewer, grow=self.viewer)))
        self._stack.addWidget(centred(self.empty_title, self.empty_text))
        top = row(self.which, self.history, self.agreement, grow=self.which)
        splitter = QSplitter(childrenCollapsible=False)
        splitter.addWidget(framed(column(top, self.table, self.held_back, self.present, grow=self.table)))
        splitter.addWidget(self._stack)
        splitter.setStretchFactor(1, 1)
        splitter.setSizes([370, 970])
        self.setLayout(column(splitter, margin=8))
        self.form.pad.tab_after = self.viewer.trace
        self.main_control = self.table
        key_action(self, "Next sample", "Down", lambda: self.table.step(1))
        key_action(self, "Previous sample", "Up", lambda: self.table.step(-1))
        key_action(self, "Next list", "Ctrl+L", self._next_list)
        key_action(self, "Undo the last decision", "Ctrl+Z", self._undo)

    def _code(self, sample: Sample) -> str:
        return case_code(self.study.state, sample)

    def _labels(self, sample: Sample) -> str:
        state = self.study.state
        consensus = state.consensus(sample)
        labels = consensus.labels if consensus.frozen else {}
        given = (labels[reader.id] for reader in state.readers if reader.id in labels)
        return ", ".join(label.rhythm + "?" * label.unsure for label in given)

    def _matter(self, sample: Sample) -> str:
        consensus = self.study.state.consensus(sample)
        if consensus.rhythm:
            return f"{consensus.rhythm}, {shock_word(consensus.shock)}"
        if consensus.state == "discarded":
            return consensus.decision.reason if consensus.decision else "Unreadable to all"
        return disagreement(consensus) if consensus.frozen else ""

    def progress_text(self) -> str:
        return f"{self.study.state.state_counts()['disputed']:,} disputed"

    def sample_in_view(self) -> Sample | None:
        return self.table.current

    def refresh(self) -> None:
        state, wanted = self.study.state, self.which.currentData()
        counts = state.state_counts()
        for index, name in enumerate(LISTS):
            self.which.setItemText(index, f"{name.capitalize()} ({counts[name]:,})")
        # The count alone would tell a reader that their last label differs, so the disputed are frozen too.
        disputed = panel_queue(self.study)
        self.present.set_readers(state.active_readers)
        self.table.set_rows(disputed if wanted == "disputed" else panel_queue(self.study, [wanted]))
        self._show_opinions()
        self._stack.setCurrentIndex(0 if self.table.rows else 1)
        self.empty_title.setText(f"No sample is {wanted}")
        if counts["disputed"]:
            step = f"The list “Disputed” has {count(counts['disputed'], 'sample')} for the panel."
        elif counts["pending"]:
            step = f"Still with the readers: {count(counts['pending'], 'sample')}. "
            step += "A sample comes here once all have labelled it."
        elif any(counts.values()):
            step = "Everything is labelled. The coordinator can retrain on the Classifier page."
        else:
            step = "The coordinator imports recordings first; then each reader labels them."
        self.empty_text.setText(step)
        self.session.status_changed.emit()

    def _next_list(self) -> None:
        self.which.setCurrentIndex((self.which.currentIndex() + 1) % len(LISTS))
        self._list_chosen()

    def _list_chosen(self) -> None:
        self.table.set_rows([])
        self.refresh()
        self.setFocus()

    def _picked(self, sample: Sample | None) -> None:
        if sample:
            # No id even for the coordinator, whose screen the panel may share. History has it.
            again = f", reading {sample.reading}" if sample.reading > 1 else ""
            self.show_sample(sample, f"Case {self._code(sample)}{again}")
        else:
            self.viewer.clear()
        self._show_opinions()

    def _show_opinions(self) -> None:
        state, sample = self.study.state, self.table.current
        consensus = state.consensus(sample) if sample else None
        self.cards.display(state, consensus)
        self.form.display(sample, consensus)
        self.history.setEnabled(sample is not None)
        self.held_back.display(sample, state.all_samples.get(self._done[-1][0].id) if self._done else None)

    def _decide(self, decision: Decision | None) -> None:
        state, sample = self.study.state, self.table.current
        before = state.consensus(sample).decision
        try:
            decide(self.study, sample, decision and replace(decision, present=self.present.readers))
        except EcgReviewError as error:
            self.form.refuse(str(error))
            return
        after = state.consensus(sample)
        self._done.append((sample, before, after.decision))
        text = f"{after.state}: {self._matter(sample)}" if decision else "reopened"
        self._finish(f"Case {self._code(sample)} is {text}. {key_name('Ctrl+Z')} undoes it.")
        if decision is None:
            self._go_to(sample)

    def _send_back(self, reason: str) -> None:
        sample = self.table.current
        try:
            send_back(self.study, [sample], reason, self.present.readers)
        except EcgReviewError as error:
            self.form.refuse(str(error))
            return
        self._done = []  # or Undo would take back an earlier sample's decision in its place
        self._finish(f"Case {self._code(sample)} is back with the readers.")

    def _undo(self) -> None:
        if not self._done:
            self.session.said.emit("There is no decision to undo. Reopen an earlier one from its list.")
            return
        sample, before, after = self._done.pop()
        try:
            if self.study.state.consensus(sample).decision != after:
                raise EcgReviewError("That case has changed in another window, so it was left as it is.")
            decide(self.study, sample, before)
        except EcgReviewError as error:
            self._finish(str(error))
            return
        self._finish(f"Case {self._code(sample)} is as it was.")
        self._go_to(sample)

    def _finish(self, text: str) -> None:
        self.session.said.emit(text)
        self.session.changed.emit()
        self.setFocus()

    def _go_to(self, sample: Sample) -> None:
        self.which.setCurrentIndex(self.which.findData(self.study.state.consensus(sample).state))
        self.refresh()
        self.table.pick(sample.id)

    def _show_history(self) -> None:
        show_history(self, self.session, self.table.current)
