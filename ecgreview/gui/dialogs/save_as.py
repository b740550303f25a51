"""A form that writes one file, in the format that its name's ending says."""

from pathlib import Path

from PySide6.QtWidgets import QWidget

from ecgreview.gui.dialogs.form import FormDialog, SaveField
from ecgreview.gui.session import Session
from ecgreview.gui.widgets import combo
from ecgreview.study.text import file_name


class SaveAsDialog(FormDialog):
    """`formats` maps each ending, without its dot, to its title. Name and choice follow each other."""

    def __init__(
        self, parent: QWidget, session: Session, title: str, intro: str, formats: dict[str, str], what: str
    ) -> None:
        super().__init__(parent, title, "Save", intro)
        self.session = session
        self.format = combo("Format", formats, self._end_name)
        name = f"{file_name(session.study.state.identity.name)} {what}.{self.format.currentData()}"
        self.out = SaveField("Save to", name)
        self.out.edit.textChanged.connect(self._follow_name)
        self.form.addRow("&Format", self.format)
        self.form.addRow("Save &to", self.out)

    def _typed_format(self) -> int:
        return self.format.findData(self.out.edit.text().strip().rpartition(".")[2].lower())

    def _follow_name(self) -> None:
        if self._typed_format() >= 0:
            self.format.setCurrentIndex(self._typed_format())

    def _end_name(self) -> None:
        text = self.out.edit.text().strip()
        if text and self._typed_format() != self.format.currentIndex():
            stem = text.rpartition(".")[0] if self._typed_format() >= 0 else text
            self.out.edit.setText(f"{stem}.{self.format.currentData()}")

    def confirmed(self) -> Path:
        self._end_name()
        return self.out.confirmed()
