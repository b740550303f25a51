"""Exporting a model."""

from PySide6.QtWidgets import QWidget

from ecgreview.actions.export.exporting import MODEL_FORMATS, export_model, is_linear
from ecgreview.gui.dialogs.save_as import SaveAsDialog
from ecgreview.gui.session import Session
from ecgreview.gui.tasks import run_task
from ecgreview.study.records import Model
from ecgreview.study.text import file_name


class ExportModelDialog(SaveAsDialog):
    def __init__(self, parent: QWidget, session: Session, model: Model) -> None:
        intro, formats = "No signal, label or patient goes along.", MODEL_FORMATS
        if not is_linear(model):
            intro, formats = f"{intro} Only a linear model can be a C header.", {"json": formats["json"]}
        super().__init__(parent, session, f"Export {model.name}", intro, formats, file_name(model.name))
        self._model = model

    def submit(self) -> None:
        study, out = self.session.study, self.confirmed()
        overwrite = out.is_file()
        run_task(self, "Exporting", lambda progress: export_model(self._model, out, overwrite, study))
        self.session.said.emit(f"Exported {self._model.name} to {out}")
