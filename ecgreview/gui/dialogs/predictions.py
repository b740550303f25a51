"""Scoring an outside algorithm from its table of predictions."""

from PySide6.QtWidgets import QDoubleSpinBox, QFileDialog, QLineEdit, QWidget

from ecgreview.actions.classifier.bench import THRESHOLDS
from ecgreview.actions.classifier.bench_models import AGAINST
from ecgreview.actions.classifier.figures import best_truth
from ecgreview.actions.classifier.outside import score_predictions
from ecgreview.gui.dialogs.form import FormDialog, PathField, documents
from ecgreview.gui.dialogs.report_lines import show_lines
from ecgreview.gui.session import Session
from ecgreview.gui.tasks import run_task
from ecgreview.gui.widgets import combo, row
from ecgreview.study.text import MAX_NAME, count

INTRO = (
    "A CSV or Excel table with the columns sample and prediction. A prediction is a rhythm, “shock” or "
    "“no shock”, or a probability. The study keeps it as a model, whose results follow the labels."
)
TASKS = {
    "": "As the table says; else VT, or shock for yes and no",
    "vt": "VT or SVT",
    "shock": "Shock or no shock",
}


class PredictionsDialog(FormDialog):
    """Show it with `ask`."""

    def __init__(self, parent: QWidget, session: Session) -> None:
        super().__init__(parent, "Score an outside algorithm", "Score", INTRO)
        self._session = session
        self.table = PathField("Table of predictions", documents(), self._browse)
        self.table.edit.clear()
        self.name = QLineEdit(maxLength=MAX_NAME, placeholderText="The table's file name")
        self.task, self.truth = combo("What it predicts", TASKS), combo("Labels to score against", AGAINST)
        self.truth.setCurrentIndex(self.truth.findData(best_truth(session.study)))
        self.threshold = QDoubleSpinBox(decimals=3, minimum=THRESHOLDS[0], maximum=THRESHOLDS[1])
        self.threshold.setSingleStep(0.05)
        self.threshold.setValue(0.5)
        self.threshold.setAccessibleName("Threshold")
        self.threshold.setToolTip("A probability counts as positive from here up")
        self.form.addRow("&Table", self.table)
        self.form.addRow("&Name", self.name)
        self.form.addRow("It &predicts", self.task)
        self.form.addRow("&Against", self.truth)
        self.form.addRow("Threshold", row(self.threshold, None))

    def _browse(self, start: str) -> str:
        kinds = "Tables (*.csv *.tsv *.txt *.xlsx);;All files (*)"
        return QFileDialog.getOpenFileName(self, "Table of predictions", start or str(documents()), kinds)[0]

    def submit(self) -> None:
        study, path, name, threshold = (
            self._session.study,
            self.table.path,
            self.name.text(),
            self.threshold.value(),
        )
        truth, task = self.truth.currentData(), self.task.currentData()
        result = run_task(
            self, "Scoring", lambda p: score_predictions(study, path, truth, task, name, threshold)
        )
        if result.missing:
            summary = (
                f"Not in the table, and so counted as not analysable: {count(len(result.missing), 'sample')}."
            )
            show_lines(self, "Samples without a prediction", summary, ["\n".join(result.missing)])
        self._session.said.emit(f"The study keeps these predictions as {result.model.name}.")
