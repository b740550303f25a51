"""Purging a patient or a text."""

from PySide6.QtWidgets import QComboBox, QLineEdit, QWidget

from ecgreview.actions.upkeep.purging import plan_patient_purge, plan_text_purge, purge
from ecgreview.errors import Cancelled
from ecgreview.gui.dialogs.form import FormDialog
from ecgreview.gui.session import Session
from ecgreview.gui.tasks import confirm, run_task
from ecgreview.gui.widgets import combo


class PurgeDialog(FormDialog):
    def __init__(self, parent: QWidget, session: Session) -> None:
        intro = (
            "For withdrawn consent, or a name typed into a comment. It is "
            "erased from every file of the study, "
            "history included. Backups, exports and packets that already exist "
            "are not touched: delete them too."
        )
        super().__init__(parent, "Purge", "Purge…", intro)
        self._session = session
        state = session.study.state
        self.what = combo("What to purge", {"patient": "A patient", "text": "A text"})
        self.patient = QComboBox(editable=True)
        patients = {r.patient for r in state.recordings.values()} | {
            s.patient for s in state.all_samples.values()
        }
        self.patient.addItems(sorted(patients))
        self.patient.setCurrentIndex(-1)
        self.text = QLineEdit(placeholderText="Capitals do not matter")
        self.form.addRow("&What", self.what)
        self.form.addRow("P&atient", self.patient)
        self.form.addRow("&Text", self.text)
        self.what.currentIndexChanged.connect(self._show_field)
        self._show_field()

    def _show_field(self) -> None:
        self.form.setRowVisible(self.patient, self.what.currentData() == "patient")
        self.form.setRowVisible(self.text, self.what.currentData() == "text")

    def submit(self) -> None:
        study = self._session.study
        is_text = self.what.currentData() == "text"
        planner, name = (
            (plan_text_purge, self.text.text())
            if is_text
            else (plan_patient_purge, self.patient.currentText())
        )
        plan = run_task(self, "Searching", lambda progress: planner(study, name))
        if not confirm(
            self, f"Erase “{name}” for good? This is {plan.summary}. It cannot be undone.", "Erase"
        ):
            raise Cancelled
        self._session.run(self, "Purging", lambda progress: purge(study, plan))
        self._session.said.emit(f"Purged {plan.summary}.")
