"""The Label page. It knows the study only through `Labelling`, which keeps the reader blind."""

from collections.abc import Callable
from dataclasses import replace

from PySide6.QtWidgets import QLineEdit, QPushButton, QStackedWidget

from ecgreview.actions.reading.labelling import Labelling
from ecgreview.errors import EcgReviewError
from ecgreview.gui.pages.own_labels import OwnLabels
from ecgreview.gui.pages.page import Page
from ecgreview.gui.pages.rhythm_pad import RhythmPad
from ecgreview.gui.session import Session
from ecgreview.gui.theme import restyle
from ecgreview.gui.viewer import Viewer
from ecgreview.gui.widgets import (
    ShortLabel,
    button,
    centred,
    column,
    framed,
    key_action,
    key_name,
    label,
    row,
)
from ecgreview.study.blind import BlindSample
from ecgreview.study.records import Label
from ecgreview.study.text import MAX_COMMENT, age_text, count, describe, shock_word

SIDE_WIDTH = 490


class LabelPage(Page):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.work = Labelling(session.study)
        self._shown: str | None = None
        self._flipped = False  # the next rhythm takes the opposite of its preset
        self._asking = ""  # a rhythm that waits for its shock decision
        self._drafts: dict[str, tuple[bool, str]] = {}  # "unsure" and comment, of samples left unlabelled
        self._build()
        self._bind_keys()

    def _build(self) -> None:
        self.prompt = ShortLabel(role="heading")
        self.pad = RhythmPad(self)
        self.pad.chosen.connect(self._rhythm)
        self.shock = button("", self._shock_key)
        self.no_shock = button("N  No shock", self._no_shock_key)
        self.unsure = button("U  Unsure", self._details_changed)
        self.unsure.setCheckable(True)
        self.comment = QLineEdit(placeholderText="C  Comment", maxLength=MAX_COMMENT)
        self.comment.setAccessibleName("Comment")
        self.comment.editingFinished.connect(self._details_changed)
        self.comment.returnPressed.connect(self.setFocus)
        self.undo = button(f"{key_name('Ctrl+Z')}  Undo", self._undo)
        self.back = button("Backspace  Back", self._back)
        self.skip = button("Space  Skip", self._skip)
        self.list_button = button("My labels", self._toggle_list)
        self.list_button.setCheckable(True)
        self.list_button.setToolTip(key_name("Ctrl+L"))
        self.own = OwnLabels(self.work)
        self.own.chosen.connect(self._go_to)
        self.message = ShortLabel(
            "Assume an unresponsive patient with no pulse. F1 shows every key.", "muted"
        )
        self.controls = column(
            self.prompt,
            self.pad,
            row(self.shock, self.no_shock, self.unsure, self.comment, grow=self.comment),
            row(self.undo, self.back, self.skip, self.list_button),
            self.message,
            grow=self.pad,
            margin=10,
        )
        side = framed(self.controls, "card")
        side.setFixedWidth(SIDE_WIDTH)
        self.viewer = Viewer(side)
        self.pad.tab_after = self.viewer.trace
        self.viewer.offer_samples_only()
        self.viewer.bind_keys(self)

        self.finished = label(role="title")
        self.next_step = label(role="muted")
        self.review = button("Go back over my labels", self._review)
        self.review.setAutoDefault(True)  # Enter presses it too
        self.last = label(role="muted")
        self._end = centred(self.finished, self.next_step, row(None, self.review, None), self.last)
        self._stack = QStackedWidget()
        self._stack.addWidget(self.viewer)
        self._stack.addWidget(self._end)
        self.setLayout(row(self.own, self._stack, grow=self._stack, margin=8, spacing=8))
        self.own.hide()

    def _bind_keys(self) -> None:
        key_action(self, "Shock; or flip the preset, before the rhythm's key", "S", self._shock_key)
        key_action(self, "No shock, when asked", "N", self._no_shock_key)
        key_action(self, "Unsure", "U", self.unsure.click)
        key_action(self, "Write a comment", "C", self.comment.setFocus)
        key_action(self, "Undo the last label", "Ctrl+Z", self._undo)
        key_action(self, "Back to the sample before", "Backspace", self._back)
        key_action(self, "Skip to the next unlabelled sample", "Space", self._space_key)
        key_action(self, "List my labels", "Ctrl+L", self._list_key)
        key_action(self, "Next in the list", "Down", lambda: self._step(1))
        key_action(self, "Previous in the list", "Up", lambda: self._step(-1))
        key_action(self, "Cancel a half-given label", "Escape", self._escape)

    def progress_text(self) -> str:
        return f"{self.work.done:,} of {self.work.total:,} labelled"

    def refresh(self) -> None:
        self.work.update()
        self.pad.set_rhythms(self.work.settings.rhythms)
        self.viewer.set_spectrum_visible(self.work.settings.show_spectrum)
        if (sample := self.work.current) and sample.token == self._shown and self.viewer.model.lead is None:
            self._load(sample)  # its signal may have arrived since
        if not self.study.folder.unsaved and self.message.text().startswith("NOT SAVED"):
            self.message.setText("")
        self._show()

    def _show(self) -> None:
        sample = self.work.current
        token = sample.token if sample else None
        if token != self._shown:
            if self._shown:
                self._drafts[self._shown] = self.unsure.isChecked(), self.comment.text()
            self._shown, self._flipped, self._asking = token, False, ""
            if sample:
                self._load(sample)
        self._stack.setCurrentWidget(self.viewer if sample else self._end)
        self.main_control = self.viewer if sample else self.review
        if sample:
            self._show_controls(sample)
        else:
            total = self.work.total
            self.finished.setText(
                f"You have labelled all {count(total, 'sample')}." if total else "Nothing to label yet"
            )
            then = "The samples on which the readers differ go to the Consensus page."
            if self.study.is_packet:
                then = "Now press “Send back labels”, and send that file to the coordinator."
            self.next_step.setText(
                f"Thank you. {then}"
                if total
                else "Samples appear here once the coordinator has imported recordings."
            )
            self.review.setVisible(total > 0)
            said = self.message.text()
            just_saved = self.work.can_undo and said.startswith("Saved")
            self.last.setText(f"{said}. {key_name('Ctrl+Z')} takes it back." if just_saved else "")
        if self.list_button.isChecked():
            self.own.refresh()
        self.session.status_changed.emit()

    def _load(self, sample: BlindSample) -> None:
        self._show_details(sample)
        age = f" · age {age_text(sample.age_years)}" if sample.age_years is not None else ""
        try:
            cut = self.work.excerpt(sample.token)
            self.viewer.show_sample(
                cut.recording, cut.lead, cut.start, cut.stop, f"Sample {sample.number}{age}"
            )
            self.viewer.set_beats(sample.beats_s, editable=True)
        except EcgReviewError as error:
            self.viewer.clear(str(error))

    def beats_edited(self, times_s: tuple[float, ...] | None) -> None:
        self.work.correct_beats(times_s)
        self.session.status_changed.emit()

    def _show_details(self, sample: BlindSample) -> None:
        own = sample.label
        unsure, comment = (own.unsure, own.comment) if own else self._drafts.get(sample.token, (False, ""))
        self.unsure.setChecked(unsure)
        self.comment.setText(comment)

    def _show_controls(self, sample: BlindSample) -> None:
        own, settings = sample.label, self.work.settings
        notes = {}
        for rhythm in settings.rhythms:
            preset = "then S or N" if rhythm.shock is None else shock_word(rhythm.shock != self._flipped)
            notes[rhythm.code] = shock_word(own.shock) if own and own.rhythm == rhythm.code else preset
        self.pad.display(self._asking or (own.rhythm if own else ""), notes)
        if self._asking:
            prompt = f"{self._asking}: shock a pulseless patient with this?"
        elif sample.rivals:
            prompt = "You gave " + " and ".join(map(describe, sample.rivals)) + ". Which?"
        elif own:
            prompt = f"Your label: {describe(own)}" + (" (frozen)" if sample.frozen else "")
        else:
            prompt = "Which rhythm? The shock presets are flipped." if self._flipped else "Which rhythm?"
        self.prompt.setText(prompt)
        self.shock.setText("S  Shock" if self._asking else "S  Flip shock")
        self.no_shock.setVisible(bool(self._asking))
        role = "primary" if self._asking or self._flipped else ""
        for choice in (self.shock, self.no_shock):
            if choice.property("role") != role:
                restyle(choice, role=role)
        # No label for a trace that cannot be seen.
        for control in (self.pad, self.shock, self.unsure, self.comment):
            control.setEnabled(not sample.frozen and self.viewer.model.lead is not None)
        self.undo.setEnabled(self.work.can_undo)

    def _attempt(self, step: Callable[[], str]) -> None:
        """Do something, and say how it went."""
        try:
            self.message.setText(step())
        except EcgReviewError as error:
            self.message.setText("")
            self.session.said.emit(str(error))
        self._show()
        self.setFocus()

    def _save(self, given: Label, move_on: bool = True) -> None:
        def step() -> str:
            number = self.work.current.number if self.work.current else 0
            self._asking, self._flipped = "", False
            self.work.label(given, move_on)
            word = "NOT SAVED yet" if self.study.folder.unsaved else "Saved"
            return f"{word}: sample {number}, {describe(given)}"

        self._attempt(step)

    def _give(self, rhythm: str, shock: bool) -> None:
        self._save(Label(rhythm, shock, self.unsure.isChecked(), self.comment.text()))

    def _rhythm(self, code: str) -> None:
        preset = self.work.settings.preset(code)
        if preset is None:
            self._asking = code
            self._show()
            self.setFocus()
        else:
            self._give(code, preset != self._flipped)

    def _shock_key(self) -> None:
        sample = self.work.current
        if not sample or not self.shock.isEnabled():
            return
        if self._asking:
            self._give(self._asking, True)
        elif sample.label:
            self._save(replace(sample.label, shock=not sample.label.shock), move_on=False)
        else:
            self._flipped = not self._flipped
            self._show()

    def _no_shock_key(self) -> None:
        sample = self.work.current
        if not sample or not self.shock.isEnabled():
            return
        if self._asking:
            self._give(self._asking, False)
        elif sample.label:
            self._save(replace(sample.label, shock=False), move_on=False)
        else:
            # It is not kept for the next rhythm: it may be an afterthought to the sample just labelled.
            self.message.setText("N did nothing. To overrule a preset, press S and then the rhythm.")

    def _details_changed(self) -> None:
        """On a sample that has its label already, these are saved at once."""
        sample = self.work.current
        if sample and sample.label and sample.token == self._shown and not self._asking:
            changed = replace(
                sample.label, unsure=self.unsure.isChecked(), comment=self.comment.text().strip()
            )
            if changed != sample.label:
                self._save(changed, move_on=False)

    def _escape(self) -> None:
        self._asking, self._flipped = "", False
        self._attempt(lambda: "")

    def _undo(self) -> None:
        def step() -> str:
            self.work.undo()
            if (sample := self.work.current) and sample.token == self._shown:
                self._show_details(sample)
            return "Undone"

        self._attempt(step)

    def _toggle_list(self) -> None:
        self.own.setVisible(self.list_button.isChecked())
        self._show()

    def _list_key(self) -> None:
        self.list_button.toggle()
        self._toggle_list()

    def _review(self) -> None:
        self.list_button.setChecked(True)
        self.own.show()
        self._back()

    def _step(self, by: int) -> None:
        if self.list_button.isChecked():
            self.own.step(by)

    def _go_to(self, token: str) -> None:
        self._details_changed()
        self.work.go_to(token)
        self._attempt(lambda: "")

    def _back(self) -> None:
        self._details_changed()
        self._attempt(lambda: "" if self.work.back() else "This is your first sample.")

    def _space_key(self) -> None:
        """A button that was reached with Tab keeps its key."""
        if isinstance(focus := self.focusWidget(), QPushButton):
            focus.click()
        else:
            self._skip()

    def _skip(self) -> None:
        self._details_changed()
        self._attempt(lambda: "" if self.work.skip() else "This is the only sample left.")
