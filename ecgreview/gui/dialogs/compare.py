"""Two models side by side: the samples that flipped, and McNemar's test."""

from functools import partial

from PySide6.QtWidgets import QComboBox, QDialog, QDialogButtonBox, QWidget

from ecgreview.actions.classifier.comparing import Comparison, compare
from ecgreview.actions.classifier.models import built_in_names, find_model, model_task
from ecgreview.actions.classifier.result import Result
from ecgreview.errors import Cancelled, EcgReviewError
from ecgreview.evaluation.comparison import Pair
from ecgreview.gui.dialogs.agreement import TablesView
from ecgreview.gui.session import Session
from ecgreview.gui.table import Column, RowTable
from ecgreview.gui.tasks import run_task
from ecgreview.gui.widgets import Notice, column, label, row
from ecgreview.study.text import count


class CompareDialog(QDialog):
    def __init__(self, parent: QWidget, session: Session, result: Result) -> None:
        super().__init__(parent)
        self.setWindowTitle("Compare two models")
        self._study, self._result = session.study, result
        self.found: Comparison | None = None
        known = [*reversed(session.study.state.models), *map(find_model, built_in_names())]
        self._others = [m for m in known if m.id != result.model.id and model_task(m) == result.task]
        self.other = QComboBox()
        self.other.setAccessibleName("The other model")
        self.other.addItems([model.name for model in self._others])
        self.other.activated.connect(lambda: self.compare(self))
        self.view, self.notice, self.heading = (
            TablesView("McNemar's test", []),
            Notice(),
            label(role="strong"),
        )
        self.view.setFixedHeight(12 * self.fontMetrics().height())
        columns = [
            Column("Sample", lambda pair: pair.case.sample.id),
            Column("Label", lambda pair: self._word(pair.case.positive)),
            Column("This model", partial(self._verdict, 0), fits="wrong: no shock (0.00)"),
            Column("The other", partial(self._verdict, 1), fits="wrong: no shock (0.00)"),
            Column("Patient", lambda pair: pair.case.sample.patient),
        ]
        self.table = RowTable("Samples that flipped", columns, lambda pair: pair.case.sample.id)
        self.table.activated.connect(self.accept)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        self.show_it = buttons.addButton("&Show the sample", QDialogButtonBox.ButtonRole.AcceptRole)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        top = row(label(result.model.name, "heading"), label("against", "muted"), self.other, None)
        parts = top, self.view, self.notice, self.heading, self.table, buttons
        self.setLayout(column(*parts, grow=self.table, margin=16, spacing=8))
        room = self.screen().availableSize()
        self.resize(min(860, room.width() - 40), min(660, room.height() - 60))

    def _word(self, positive: bool | None) -> str:
        return self._result.task.positive if positive else self._result.task.negative

    def _verdict(self, which: int, pair: Pair) -> str:
        right = "right" if pair.right[which] else "wrong"
        return f"{right}: {self._word(pair.called[which])} ({pair.probabilities[which]:.2f})"

    def compare(self, parent: QWidget) -> None:
        self.found = None
        try:
            other = self._others[self.other.currentIndex()]
            self.found = run_task(parent, "Comparing", partial(compare, self._study, self._result, other))
            self.notice.say(" ".join(self.found.notes))
        except (Cancelled, EcgReviewError) as error:
            self.notice.say(str(error) or "Cancelled. Choose a model to compare with.", "warn")
        flipped = self.found.flipped if self.found else []
        self.view.show_tables([self.found.table()] if self.found else [])
        self.table.set_rows(flipped)
        self.heading.setText(f"{count(len(flipped), 'sample')} flipped" if self.found else "")
        self.show_it.setEnabled(bool(flipped))


def show_comparison(parent: QWidget, session: Session, result: Result) -> str | None:
    """The sample that the user asked to see, if any."""
    dialog = CompareDialog(parent, session, result)
    dialog.compare(parent)
    pair = dialog.table.current if dialog.exec() == QDialog.DialogCode.Accepted else None
    dialog.deleteLater()
    parent.activateWindow()
    return pair.case.sample.id if pair else None
