"""Naming a new study and its readers."""

from PySide6.QtWidgets import QLineEdit, QSpinBox, QWidget

from ecgreview.actions.study import Study
from ecgreview.errors import EcgReviewError
from ecgreview.gui.dialogs.form import FormDialog, PathField, documents
from ecgreview.study.readers import DEFAULT_READERS, MAX_READERS, MIN_READERS
from ecgreview.study.text import file_name


class NewStudyDialog(FormDialog):
    study: Study

    def __init__(self, parent: QWidget) -> None:
        intro = "A study is a folder. Put it on a shared drive if the readers are to open it themselves."
        super().__init__(parent, "New study", "Create study", intro)
        self.name = QLineEdit()
        self.place = PathField("Folder to create it in", documents())
        self.count = QSpinBox(minimum=MIN_READERS, maximum=MAX_READERS, value=len(DEFAULT_READERS))
        self.readers = [QLineEdit(f"Reader {chr(ord('A') + seat)}") for seat in range(MAX_READERS)]
        self.form.addRow("&Name", self.name)
        self.form.addRow("Create &in", self.place)
        self.form.addRow("&Readers", self.count)
        for number, field in enumerate(self.readers, 1):
            self.form.addRow(f"Reader {number}", field)
        self.count.valueChanged.connect(self._show_readers)
        self._show_readers()

    def _show_readers(self) -> None:
        for seat, field in enumerate(self.readers):
            self.form.setRowVisible(field, seat < self.count.value())
        self.adjustSize()

    def submit(self) -> None:
        name = self.name.text().strip()
        if not name:
            raise EcgReviewError("Give the study a name.")
        readers = [field.text() for field in self.readers[: self.count.value()]]
        self.study = Study.create(self.place.path / file_name(name), readers, name)
