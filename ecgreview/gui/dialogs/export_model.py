"""Exporting a model."""

from PySide6.QtWidgets import QWidget

from ecgreview.actions.exporting import new_output
from ecgreview.gui.dialogs.form import FormDialog, SaveField
from ecgreview.gui.session import Session
from ecgreview.storage.model_file import write_model
from ecgreview.study.records import Model
from ecgreview.study.text import file_name


class ExportModelDialog(FormDialog):
    def __init__(self, parent: QWidget, session: Session, model: Model) -> None:
        super().__init__(parent, f"Export {model.name}", "Export")
        self._session, self._model = session, model
        self.out = SaveField("Export to", file_name(model.name) + ".json")
        self.form.addRow("Export &to", self.out)

    def submit(self) -> None:
        out = self.out.confirmed()
        with new_output(self._session.study, out, True) as partial:
            write_model(partial, self._model)
        self._session.said.emit(f"Exported {self._model.name} to {out}")
