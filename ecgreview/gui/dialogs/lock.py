"""Choosing the patients that training never sees."""

from collections import Counter

from PySide6.QtWidgets import QLineEdit, QSpinBox, QWidget

from ecgreview.actions.classifier import locking
from ecgreview.errors import Cancelled, EcgReviewError
from ecgreview.gui.dialogs.form import FormDialog
from ecgreview.gui.session import Session
from ecgreview.gui.table import Column, RowTable
from ecgreview.gui.tasks import confirm, run_task
from ecgreview.gui.widgets import button, label, row
from ecgreview.study.lock import locked_patients
from ecgreview.study.text import count

INTRO = (
    "No method trains on a locked patient, and results leave them out until you ask for the locked test set. "
    "Lock before you train and tune, and score on the set once, at the end. Unlocking is recorded."
)


class LockDialog(FormDialog):
    """Show it with `ask`. Nothing changes until Save."""

    def __init__(self, parent: QWidget, session: Session) -> None:
        super().__init__(parent, "Lock a test set", "Save", INTRO)
        self._session, study = session, session.study
        self._patients = run_task(parent, "Listing the patients", lambda progress: locking.patients(study))
        self._before = locked_patients(study.state)
        self.chosen = set(self._before)
        self.percent = QSpinBox(minimum=1, maximum=90, value=20, suffix=" %")
        self.percent.setAccessibleName("Share of each rhythm's patients")
        self.seed = QSpinBox(maximum=2**31 - 1)
        self.seed.setAccessibleName("Seed")
        self.draw = button("&Draw", self._draw)
        self.search = QLineEdit(placeholderText="Search patients and rhythms", clearButtonEnabled=True)
        self.search.setAccessibleName("Search")
        columns = [
            Column("Test set", self._mark, fits="to be unlocked"),
            Column("Patient", lambda patient: patient.name, fixed=True),
            Column("Samples", lambda patient: f"{patient.samples:,}", lambda patient: patient.samples),
            Column("Rhythms", lambda patient: ", ".join(patient.rhythms), fixed=True),
        ]
        self.table = RowTable("Patients", columns, lambda patient: patient.name, many=True)
        self.search.textChanged.connect(self.table.search)
        self.lock = button("&Lock selected", lambda: self._show(self.chosen | self._selected()))
        self.unlock = button("&Unlock selected", lambda: self._show(self.chosen - self._selected()))
        self.unlock_all = button("Unlock &all", lambda: self._show(set()))
        self.total = label(wrap=True)
        words = label("of each rhythm's patients, with seed")
        self.form.addRow(row(self.percent, words, self.seed, self.draw, None))
        self.form.addRow(self.search)
        self.form.addRow(self.table)
        self.form.addRow(row(self.lock, self.unlock, self.unlock_all, None))
        self._column.insertWidget(self._column.indexOf(self.notice), self.total)
        self.resize(680, min(680, self.screen().availableSize().height() - 80))
        self._show(self.chosen)
        if self._before:
            self.notice.say(locking.summary(study))

    def _mark(self, patient: locking.Patient) -> str:
        words = {(True, True): "locked", (False, True): "to be locked", (True, False): "to be unlocked"}
        return words.get((patient.name in self._before, patient.name in self.chosen), "")

    def _selected(self) -> set[str]:
        return {patient.name for patient in self.table.selected}

    def _show(self, chosen: set[str]) -> None:
        self.chosen = chosen
        self.table.set_rows(self._patients)
        self.notice.say("")
        inside = [patient for patient in self._patients if patient.name in chosen]
        rhythms = Counter(rhythm for patient in inside for rhythm in patient.rhythms)
        having = ", ".join(f"{rhythm} {number:,}" for rhythm, number in sorted(rhythms.items()))
        self.total.setText(
            f"{len(inside):,} of {count(len(self._patients), 'patient')}, with "
            f"{count(sum(patient.samples for patient in inside), 'sample')}."
            + f" Patients by rhythm: {having}."
            * bool(having)
        )
        self.ok.setEnabled(chosen != self._before)

    def _draw(self) -> None:
        try:
            self._show(locking.draw(self._session.study, self.percent.value(), self.seed.value()))
        except EcgReviewError as error:
            self.notice.say(str(error), "bad")

    def submit(self) -> None:
        study, freed = self._session.study, self._before - self.chosen
        question = (
            f"Unlock {count(len(freed), 'patient')}? A model that trains on them cannot be tested on them."
        )
        if freed and not confirm(self, question, "Unlock"):
            raise Cancelled
        run_task(self, "Locking", lambda p: locking.change_lock(study, self.chosen - self._before, freed))
        self._session.said.emit(locking.summary(study))
