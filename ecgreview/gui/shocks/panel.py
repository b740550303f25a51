"""The list of shocks, with what can be done to them."""

from collections.abc import Callable, Sequence
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from ecgreview.actions.recordings import shocks
from ecgreview.errors import EcgReviewError
from ecgreview.gui.session import Session
from ecgreview.gui.shocks.form import ShockDialog
from ecgreview.gui.table import Column, RowTable
from ecgreview.gui.tasks import explained
from ecgreview.gui.viewer import Span
from ecgreview.gui.widgets import Notice, button, column, key_action, row
from ecgreview.study.curating import Step
from ecgreview.study.minutes import Minute, outcome_word, shock_text
from ecgreview.study.records import RecordingInfo, Shock
from ecgreview.study.text import count

Take = Callable[[str, Callable[..., Step]], Step]  # carries out a step that can be undone
Place = Callable[[], tuple[RecordingInfo | None, float]]  # the recording in view, and a time in it


def minute_span(minute: Minute) -> Span:
    mark = f"Shock: {shock_text(minute.before)}"
    return Span(minute.id, minute.start_s, minute.end_s, f"{minute.id}  before the shock", "candidate", mark)


def _length(minute: Minute) -> str:
    return "⚠ " * bool(minute.caution) + f"{int(minute.end_s - minute.start_s + 1e-6)} s"


class ShockList(QWidget):
    marked = Signal(str)  # the new shock's id

    def __init__(self, session: Session, take: Take, place: Place) -> None:
        super().__init__()
        self._session, self._study, self._take, self._place = session, session.study, take, place
        columns = [
            Column("Recording", self._recording_name),
            Column("At (s)", lambda m: f"{m.before.time_s:.1f}", lambda m: m.before.time_s),
            Column("Energy", self._energy, lambda m: m.before.energy_j, fits="unknown"),
            Column("Outcome", lambda m: outcome_word(m.before.success)),
            Column("Before", _length, lambda m: m.end_s - m.start_s, fits="⚠ 00 s"),
            Column("Shock", lambda m: m.id),
        ]
        self.table = RowTable("Shocks", columns, lambda minute: minute.id, many=True)
        self.notice = Notice()
        self.mark_button, self.edit_button = button("Mark…", self.mark), button("Edit…", self.edit)
        self.remove_button, self.atrial = button("Remove", self.remove), button("Atrial view…", self.open)
        self.mark_button.setToolTip("Mark a shock at the left edge of the window on the trace")
        self.edit_button.setToolTip("Change its time, energy or outcome (F2)")
        self.remove_button.setToolTip("Remove the chosen shocks (Delete)")
        self.atrial.setToolTip("The atrial signal before the shock, and its spectrum (Enter)")
        key_action(self.table, "Open the atrial view", ["Return", "Enter"], self.open)
        key_action(self.table, "Remove the chosen shocks", ["Del", "Backspace"], self.remove)
        self.table.doubleClicked.connect(self.open)
        self.table.picked.connect(self._show_current)
        top = row(self.atrial, None, self.mark_button, self.edit_button, self.remove_button)
        self.setLayout(column(top, self.table, self.notice, grow=self.table))
        self.setContentsMargins(0, 6, 0, 0)
        self.setFocusProxy(self.table)

    def _recording_name(self, minute: Minute) -> str:
        info = self._study.state.recordings.get(minute.recording)
        return info.name if info else ""

    @staticmethod
    def _energy(minute: Minute) -> str:
        return "unknown" if minute.before.energy_j is None else f"{minute.before.energy_j:g} J"

    def refresh(self) -> None:
        minutes: Sequence[Minute] = list(self._study.state.minutes.values())
        self.table.set_rows(sorted(minutes, key=lambda minute: self._recording_name(minute).casefold()))
        self._show_current()

    def _show_current(self) -> None:
        minute = self.table.current
        for widget in (self.edit_button, self.remove_button, self.atrial):
            widget.setEnabled(minute is not None)
        try:
            self.notice.say(shocks.caution(self._study, minute) if minute else "", "warn")
        except EcgReviewError:  # the trace says what is wrong with the signal file
            self.notice.say("")

    def mark(self) -> None:
        info, time_s = self._place()
        if info is None:
            self._session.said.emit("Import a recording and choose it, then mark its shock.")
            return

        def save(shock: Shock) -> None:
            step = self._take("Marked a shock", partial(shocks.save_shock, self._study, shock))
            self.marked.emit(step.changes[0].key[0])

        ShockDialog(self, info, Shock("", info.id, time_s, None, False), save).ask()

    def edit(self) -> None:
        def save(shock: Shock) -> None:
            self._take("Edited a shock", partial(shocks.save_shock, self._study, shock))

        if minute := self.table.current:
            ShockDialog(self, self._study.state.recordings[minute.recording], minute.before, save).ask()

    def remove(self) -> None:
        if names := [minute.id for minute in self.table.selected]:
            with explained(self):
                self._take(
                    f"Removed {count(len(names), 'shock')}", partial(shocks.remove_shocks, self._study, names)
                )

    def open(self) -> None:
        from ecgreview.gui.shocks.atrial import show_atrial

        if minute := self.table.current:
            show_atrial(self, self._study, minute)
