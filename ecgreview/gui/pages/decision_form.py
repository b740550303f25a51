"""Where the panel says what it has decided about one sample."""

from collections.abc import Callable

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QApplication, QFrame, QLineEdit, QPushButton, QSizePolicy, QWidget

from ecgreview.gui.pages.rhythm_pad import RhythmPad
from ecgreview.gui.theme import restyle
from ecgreview.gui.widgets import button, column, key_action, key_name, label, row
from ecgreview.study.consensus import Consensus
from ecgreview.study.records import NOISE, Decision, Outcome, Sample
from ecgreview.study.state import StudyState
from ecgreview.study.text import MAX_COMMENT, OUTCOMES, shock_word

WIDTH = 490


class DecisionForm(QFrame):
    decided = Signal(object)  # a Decision, or None to reopen
    sent_back = Signal(str)  # with the reason

    def __init__(self, page: QWidget, state: StudyState, show_source: QPushButton) -> None:
        super().__init__()
        self.setProperty("role", "card")
        self.setFixedWidth(WIDTH)
        self._page, self._state, self._show_source = page, state, show_source
        self._shown: object = None
        self._standing = ("", "heading")
        self._rhythm = ""
        self._shock: bool | None = None
        self._waiting: Callable[[], None] | None = None  # what Enter does, once the reason is written
        self.status = label(wrap=True)
        self.status.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Minimum)
        self.pad = RhythmPad(page)
        self.pad.chosen.connect(self._choose)
        self.shock = self._button("S  Shock", "Shock", "S", lambda: self._set_shock(True))
        self.no_shock = self._button("N  No shock", "No shock", "N", lambda: self._set_shock(False))
        for choice in (self.shock, self.no_shock):
            choice.setCheckable(True)
        self.reason = QLineEdit(placeholderText="C  Reason", maxLength=MAX_COMMENT)
        self.reason.setAccessibleName("Reason")
        key_action(page, "Write the reason", "C", self.reason.setFocus)
        key_action(self.reason, "Leave the reason", "Esc", self._leave_reason)
        self.decide = button("Decide", lambda: self._decide("discussion"), "primary")
        self.decide.setToolTip(f"Decide by discussion ({key_name('Return')})")
        key_action(page, "Decide by discussion", ["Return", "Enter"], self._enter)
        self.adopt = self._button("Adopt source", "Adopt the source diagnosis", "Shift+V", self._adopt)
        self.force = self._button("Force", "Force a decision without accord", "Ctrl+F", self._force)
        self.discard = self._button("Discard", "Discard the sample", "Ctrl+D", self._discard)
        self.send_back = self._button("Send back", "Send back for a blind reading", "Ctrl+B", self._send_back)
        self.reopen = self._button("Reopen", "Reopen the decision", "Ctrl+R", lambda: self.decided.emit(None))
        self.setLayout(
            column(
                row(self.status, self.reopen, grow=self.status),
                self.pad,
                row(self.shock, self.no_shock, self.reason, grow=self.reason),
                row(self.decide, self.adopt, self.force, self.discard, self.send_back),
                grow=self.pad,
                margin=10,
            )
        )

    def _button(self, text: str, meaning: str, key: str, slot: Callable[[], object]) -> QPushButton:
        made = button(text, slot)
        made.setToolTip(f"{meaning} ({key_name(key)})")
        key_action(self._page, meaning, key, made.click)
        return made

    def display(self, sample: Sample | None, consensus: Consensus | None) -> None:
        """What has been typed stays, unless the sample or its outcome has changed."""
        self.pad.set_rhythms([rhythm for rhythm in self._state.settings.rhythms if rhythm.code != NOISE])
        self.setEnabled(sample is not None)
        standing = (_standing(self._state, consensus), consensus.decision) if consensus else None
        shown = (sample.id, sample.revision, standing) if sample else None
        if consensus and standing and shown != self._shown:
            self._rhythm, self._shock, self._waiting = consensus.rhythm, consensus.shock, None
            self.reason.setText(consensus.decision.reason if consensus.decision else "")
            self.reason.setCursorPosition(0)
            self.reopen.setEnabled(consensus.decision is not None)
            self.reopen.setVisible(consensus.decision is not None)
            plain = consensus.decision is not None
            self._standing = standing[0], "warn" if consensus.rival_decisions else "" if plain else "heading"
            self._say(*self._standing)
            self._show_choice()
        self._shown = shown

    def refuse(self, why: str) -> None:
        self._say(why, "bad")

    def _say(self, text: str, role: str) -> None:
        self.status.setText(text)
        restyle(self.status, role=role)

    def _choose(self, code: str) -> None:
        self._rhythm, self._shock = code, self._state.settings.preset(code)
        self._show_choice()

    def _set_shock(self, shock: bool) -> None:
        self._shock = shock
        self._show_choice()

    def _show_choice(self) -> None:
        self._stop_waiting()
        self.pad.display(self._rhythm)
        self.shock.setChecked(self._shock is True)
        self.no_shock.setChecked(self._shock is False)

    def _stop_waiting(self) -> None:
        self._waiting = None
        self._say(*self._standing)

    def _leave_reason(self) -> None:
        self._stop_waiting()
        self._page.setFocus()

    def _enter(self) -> None:
        focus = QApplication.focusWidget()
        if isinstance(focus, QPushButton) and not focus.isCheckable():
            focus.click()
        elif self.isEnabled():
            (self._waiting or self.decide.click)()

    def _has_reason(self, action: Callable[[], None], verb: str) -> bool:
        """If not, ask for one, and let Enter go on with `action`. The last decision's is no reason."""
        if self.reason.text().strip() and (self.reason.isModified() or self._waiting == action):
            return True
        self._waiting = action
        self._say(f"Give a reason, then press Enter to {verb}. Esc cancels.", "warn")
        self.reason.setFocus()
        self.reason.selectAll()
        return False

    def _decide(self, outcome: Outcome) -> None:
        if self._rhythm:
            self.decided.emit(Decision(outcome, self._rhythm, self._shock, self.reason.text()))
        else:
            self.refuse("Choose a rhythm to decide on, or press Discard.")

    def _adopt(self) -> None:
        if self._show_source.isChecked():
            self.decided.emit(Decision("source", shock=self._shock, reason=self.reason.text()))
        else:
            self._show_source.click()
            self._say("The source is shown at the left. Adopt it again to confirm.", "warn")

    def _force(self) -> None:
        if not self._rhythm or self._has_reason(self._force, "force it"):
            self._decide("forced")

    def _discard(self) -> None:
        if self._has_reason(self._discard, "discard"):
            self.decided.emit(Decision("discarded", reason=self.reason.text()))

    def _send_back(self) -> None:
        if self._has_reason(self._send_back, "send it back"):
            self.sent_back.emit(self.reason.text())


def _outcome(decision: Decision) -> str:
    if decision.outcome == "discarded":
        return "Discarded"
    return f"{decision.rhythm}, {shock_word(decision.shock)} ({OUTCOMES[decision.outcome]})"


def _standing(state: StudyState, consensus: Consensus) -> str:
    if consensus.rival_decisions:
        rivals = " and ".join(f"“{_outcome(decision)}”" for decision in consensus.rival_decisions)
        return f"Decided at once in two windows: {rivals}. Decide again."
    if decision := consensus.decision:
        present = ", ".join(map(state.person_name, decision.present)) or "no reader"
        return f"{_outcome(decision)}\nPresent: {present}"
    if consensus.state == "agreed":
        return f"Agreed: {consensus.rhythm}, {shock_word(consensus.shock)}"
    return "Unreadable to all" if consensus.state == "discarded" else "What does the panel decide?"
