"""Where the panel says what it has decided about one sample."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFrame, QLineEdit, QWidget

from ecgreview.gui.pages.rhythm_pad import RhythmPad
from ecgreview.gui.theme import restyle
from ecgreview.gui.widgets import button, column, key_action, label, row
from ecgreview.study.consensus import Consensus
from ecgreview.study.records import NOISE, Decision, Sample
from ecgreview.study.state import StudyState
from ecgreview.study.text import MAX_COMMENT, OUTCOMES, shock_word

WIDTH = 470


class DecisionForm(QFrame):
    decided = Signal(object)  # a Decision, or None to reopen

    def __init__(self, page: QWidget, state: StudyState) -> None:
        super().__init__()
        self.setProperty("role", "card")
        self.setFixedWidth(WIDTH)
        self._state = state
        self._shown: object = None
        self._rhythm = ""
        self._shock: bool | None = None
        self.status = label(wrap=True)
        self.pad = RhythmPad(page)
        self.pad.chosen.connect(self._choose)
        self.shock = button("S  Shock", lambda: self._set_shock(True))
        self.no_shock = button("N  No shock", lambda: self._set_shock(False))
        for choice in (self.shock, self.no_shock):
            choice.setCheckable(True)
        self.reason = QLineEdit(placeholderText="C  Reason", maxLength=MAX_COMMENT)
        self.reason.setAccessibleName("Reason")
        self.decide = button("Decide", self._decide, "primary")
        self.discard = button("Discard", self._discard)
        self.reopen = button("Reopen", lambda: self.decided.emit(None))
        self.setLayout(
            column(
                self.status,
                self.pad,
                row(self.shock, self.no_shock, self.reason, grow=self.reason),
                row(self.decide, self.discard, self.reopen, None),
                grow=self.pad,
                margin=10,
            )
        )
        key_action(page, "Shock", "S", self.shock.click)
        key_action(page, "No shock", "N", self.no_shock.click)
        key_action(page, "Write the reason", "C", self.reason.setFocus)
        key_action(page, "Decide", ["Return", "Enter"], self.decide.click)
        key_action(page, "Discard", "Ctrl+D", self.discard.click)

    def display(self, sample: Sample | None, consensus: Consensus | None) -> None:
        """What has been typed stays, unless the sample or its outcome has changed."""
        self.pad.set_rhythms([rhythm for rhythm in self._state.settings.rhythms if rhythm.code != NOISE])
        self.setEnabled(sample is not None)
        shown = (
            (sample.id, sample.revision, consensus.state, consensus.decision)
            if sample and consensus
            else None
        )
        if consensus and shown != self._shown:
            self._rhythm, self._shock = consensus.rhythm, consensus.shock
            self.reason.setText(consensus.decision.reason if consensus.decision else "")
            self.reopen.setVisible(consensus.decision is not None)
            self._say(_standing(consensus), "heading")
            self._show_choice()
        self._shown = shown

    def refuse(self, why: str) -> None:
        self._say(why, "bad")
        if "reason" in why:
            self.reason.setFocus()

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
        self.pad.display(self._rhythm)
        self.shock.setChecked(self._shock is True)
        self.no_shock.setChecked(self._shock is False)

    def _decide(self) -> None:
        if self._rhythm:
            self.decided.emit(Decision("discussion", self._rhythm, self._shock, self.reason.text()))
        else:
            self.refuse("Choose a rhythm to decide on, or press Discard.")

    def _discard(self) -> None:
        self.decided.emit(Decision("discarded", reason=self.reason.text()))


def _standing(consensus: Consensus) -> str:
    outcome = f"{consensus.rhythm}, {shock_word(consensus.shock)}"
    if consensus.rival_decisions:
        rivals = (
            f"{d.rhythm}, {shock_word(d.shock)}" if d.rhythm else "discard" for d in consensus.rival_decisions
        )
        return f"Decided twice: {'; and '.join(rivals)}. Which stands?"
    if consensus.state == "decided" and consensus.decision:
        return f"{outcome} ({OUTCOMES[consensus.decision.outcome]})"
    return {"agreed": f"Agreed: {outcome}", "discarded": "Discarded"}.get(
        consensus.state, "What does the panel decide?"
    )
