"""Exporting the labelled dataset."""

from collections.abc import Collection

from PySide6.QtWidgets import QCheckBox, QWidget

from ecgreview.actions.exporting import FORMATS, export, exportable
from ecgreview.gui.dialogs.form import FormDialog, SaveField
from ecgreview.gui.session import Session
from ecgreview.gui.tasks import run_task
from ecgreview.gui.widgets import combo, label
from ecgreview.study.text import count, file_name


class ExportDialog(FormDialog):
    def __init__(self, parent: QWidget, session: Session, shown: Collection[str] | None = None) -> None:
        """`shown` holds the ids of the samples in a page's current filter."""
        intro = "Patients go out under pseudonyms, and no file name goes along."
        super().__init__(parent, "Export the dataset", "Export", intro)
        self._session = session
        self.format = combo("Format", {name: form.title for name, form in FORMATS.items()})
        name = file_name(session.study.state.identity.name) + " dataset" + self._suffix
        self.out = SaveField("Export to", name)
        self.everything = QCheckBox("Include pending, disputed and discarded samples")
        self.amount = label(role="muted")
        self.form.addRow("&Format", self.format)
        self.form.addRow("Export &to", self.out)
        self.form.addRow("", self.everything)
        self.form.addRow("", self.amount)
        self.format.currentIndexChanged.connect(self._format_changed)
        self.everything.toggled.connect(self._count)
        self._count()

    @property
    def _suffix(self) -> str:
        return FORMATS[self.format.currentData()].suffix

    def _format_changed(self) -> None:
        text = self.out.edit.text()
        for form in FORMATS.values():
            text = text.removesuffix(form.suffix)
        self.out.edit.setText(text + self._suffix)

    def _count(self) -> None:
        everything = self.everything.isChecked()
        samples = count(len(exportable(self._session.study, everything)), "sample")
        self.amount.setText(f"{samples} in all." if everything else f"{samples} with a consensus.")

    def submit(self) -> None:
        study, out, name = self._session.study, self.out.confirmed(), self.format.currentData()
        everything = self.everything.isChecked()
        number = run_task(
            self, "Exporting", lambda progress: export(study, out, name, everything, True, progress)
        )
        self._session.said.emit(f"Exported {count(number, 'sample')} to {out}")
