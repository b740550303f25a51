"""Writing the study's report."""

from typing import TYPE_CHECKING

from PySide6.QtCore import QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QCheckBox, QWidget

from ecgreview.actions.classifier.report import FORMATS, default_model, write_report
from ecgreview.gui.dialogs.save_as import SaveAsDialog
from ecgreview.gui.session import Session
from ecgreview.gui.tasks import run_task
from ecgreview.gui.widgets import label

if TYPE_CHECKING:
    from ecgreview.actions.classifier.result import Result

INTRO = (
    "One file with the study's flow, the readers' agreement, the results, the figures and each mistake. "
    "Patients appear under pseudonyms. Comments are quoted as typed, so read it before you send it."
)


class ReportDialog(SaveAsDialog):
    """Show it with `ask`. Without a result it reports the latest model, else the published one."""

    def __init__(self, parent: QWidget, session: Session, result: "Result | None" = None) -> None:
        super().__init__(parent, session, "Write the report", INTRO, FORMATS, "report")
        self._result = result
        model = f"{result.model.name}, {result.how}" if result else default_model(session.study).name
        self.names = QCheckBox("Show sample &names that contain a patient's or a file's name")
        self.show_it = QCheckBox("&Open it afterwards")
        self.form.insertRow(0, "Model", label(model, wrap=True))
        self.form.addRow("", self.names)
        self.form.addRow("", self.show_it)

    def submit(self) -> None:
        study, out, names = self.session.study, self.confirmed(), self.names.isChecked()
        run_task(
            self,
            "Writing the report",
            lambda progress: write_report(
                study, out, self._result, sample_names=names, overwrite=True, progress=progress
            ),
        )
        self.session.said.emit(f"Wrote the report to {out}")
        if self.show_it.isChecked():
            QDesktopServices.openUrl(QUrl.fromLocalFile(out))
