"""Exporting a model."""

from PySide6.QtWidgets import QWidget

from ecgreview.actions.exporting import MODEL_FORMATS, export_model, is_linear
from ecgreview.gui.dialogs.export import change_suffix
from ecgreview.gui.dialogs.form import FormDialog, SaveField
from ecgreview.gui.session import Session
from ecgreview.gui.tasks import run_task
from ecgreview.gui.widgets import combo
from ecgreview.study.records import Model
from ecgreview.study.text import file_name


class ExportModelDialog(FormDialog):
    def __init__(self, parent: QWidget, session: Session, model: Model) -> None:
        intro = "No signal, label or patient goes along."
        intro += "" if is_linear(model) else " Only a linear model can be a C header."
        super().__init__(parent, f"Export {model.name}", "Export", intro)
        self._session, self._model = session, model
        self.format = combo("Format", MODEL_FORMATS)
        self.format.setEnabled(is_linear(model))
        self.out = SaveField("Export to", file_name(model.name) + ".json")
        self.form.addRow("&Format", self.format)
        self.form.addRow("Export &to", self.out)
        self.format.currentIndexChanged.connect(self._fit_suffix)

    def _fit_suffix(self) -> None:
        change_suffix(self.out, MODEL_FORMATS, self.format.currentData())

    def submit(self) -> None:
        if self.out.path.suffix.lower() not in MODEL_FORMATS:
            self._fit_suffix()
        study, out = self._session.study, self.out.confirmed()
        overwrite = out.is_file()
        run_task(self, "Exporting", lambda progress: export_model(self._model, out, overwrite, study))
        self._session.said.emit(f"Exported {self._model.name} to {out}")
