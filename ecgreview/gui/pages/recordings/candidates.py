"""Finding candidates, and accepting or rejecting them."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtWidgets import QSpinBox, QWidget

from ecgreview.actions.recordings.curating import cut_samples, find_candidates
from ecgreview.gui.dialogs.report_lines import show_lines
from ecgreview.gui.pages.recordings.lists import Catalogue, candidate_table
from ecgreview.gui.pages.recordings.steps import Steps
from ecgreview.gui.session import Session
from ecgreview.gui.tasks import explained, run_task
from ecgreview.gui.widgets import ShortLabel, button, column, key_action, label, row
from ecgreview.study.curating import Candidate
from ecgreview.study.records import RecordingInfo
from ecgreview.study.text import count


class CandidateList(QWidget):
    def __init__(self, session: Session, known: Catalogue, steps: Steps) -> None:
        super().__init__()
        self._session, self._known, self._steps = session, known, steps
        self._searched = ""
        self.table = candidate_table(known)
        self.min_bpm = QSpinBox(minimum=60, maximum=300, singleStep=10, value=120, suffix=" bpm")
        self.min_bpm.setAccessibleName("Fast from")
        self.min_bpm.setToolTip("Applies to the next search")
        self.summary = ShortLabel(role="muted")
        self.accept_button = button("Accept", self.accept)
        self.accept_button.setToolTip("Make a sample of each chosen candidate (Enter)")
        self.reject_button = button("Reject", self.reject)
        self.reject_button.setToolTip("Take the chosen candidates off the list (Delete)")
        key_action(self.table, "Accept the chosen candidates", ["Return", "Enter"], self.accept)
        key_action(self.table, "Reject the chosen candidates", ["Del", "Backspace"], self.reject)
        self.table.selection_changed.connect(self._enable)
        top = row(label("Fast from"), self.min_bpm, None, self.accept_button, self.reject_button)
        self.setLayout(column(top, self.table, self.summary, grow=self.table))
        self.setContentsMargins(0, 6, 0, 0)
        self.setFocusProxy(self.table)

    def refresh(self) -> None:
        open_ = self._known.candidates
        self.table.set_rows(list(open_))
        fast = sum(candidate.finding.kind == "fast" for candidate in open_)
        spoilt = {sample.id for samples in open_.values() for sample in samples}
        text = f"{fast:,} fast and {len(open_) - fast:,} flagged left in {self._searched}."
        if spoilt:
            text += f" Flags touch {count(len(spoilt), 'sample')}."
        self.summary.setText(text if self._searched else "Choose recordings, then Find candidates.")
        self._enable()

    def _acceptable(self) -> list[Candidate]:
        """A flagged stretch that already holds a sample is only there to be looked at."""
        return [candidate for candidate in self.table.selected if not self._known.candidates.get(candidate)]

    def _enable(self) -> None:
        self.accept_button.setEnabled(bool(self._acceptable()))
        self.reject_button.setEnabled(bool(self.table.selected))

    def search(self, recordings: Sequence[RecordingInfo]) -> None:
        ids, min_bpm = [recording.id for recording in recordings], self.min_bpm.value()
        found = run_task(
            self, "Finding candidates", partial(find_candidates, self._session.study, ids, min_bpm)
        )
        self._known.found = found.candidates
        self._searched = recordings[0].name if len(ids) == 1 else count(len(ids), "recording")
        self._session.changed.emit()
        if found.failures:
            show_lines(self, "Find candidates", "Some recordings could not be scanned.", found.failures)

    def accept(self) -> None:
        # A stretch that is both fast and noisy can be listed twice.
        if stretches := list(dict.fromkeys(candidate.stretch for candidate in self._acceptable())):
            self._known.accepted.update(self._acceptable())
            with explained(self):
                work = partial(cut_samples, self._session.study, stretches)
                self._steps.take(f"Accepted {count(len(stretches), 'candidate')}", work)

    def reject(self) -> None:
        if chosen := set(self.table.selected):
            take_back = partial(self._set_rejected, self._known.rejected)
            self._set_rejected(self._known.rejected | chosen)
            self._steps.remember(f"Rejected {count(len(chosen), 'candidate')}", take_back)

    def _set_rejected(self, rejected: set[Candidate]) -> None:
        self._known.rejected = rejected
        self._session.changed.emit()
