"""The history of one sample, and the study's whole audit trail."""

from collections.abc import Sequence
from operator import attrgetter

from PySide6.QtWidgets import QDialog, QDialogButtonBox, QLineEdit, QPlainTextEdit, QWidget

from ecgreview.actions.upkeep.audit import audit, sample_history
from ecgreview.gui.session import Session
from ecgreview.gui.table import Column, RowTable
from ecgreview.gui.tasks import explained
from ecgreview.gui.widgets import Notice, ShortLabel, column, key_action, row
from ecgreview.study.history import Line
from ecgreview.study.panel import case_code
from ecgreview.study.records import Sample

FAULTS_SHOWN = 4


class HistoryDialog(QDialog):
    def __init__(self, parent: QWidget, title: str, lines: Sequence[Line], whole: bool = False) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        room = self.screen().availableSize()
        self.resize(min(1150 if whole else 980, room.width()), min(640 if whole else 480, room.height()))
        fields = {"When (UTC)": "when", "Who": "who", "Sample": "sample", "Standing": "note", "What": "text"}
        columns = [
            Column(name, attrgetter(field), fits="not as journalled" * (field == "note"), fixed=True)
            for name, field in fields.items()
            if whole or field != "sample"
        ]
        self.table = RowTable(title, columns, attrgetter("id"))
        self.search = QLineEdit(placeholderText="Search", clearButtonEnabled=True)
        self.search.setAccessibleName("Search the events")
        self.search.setFixedWidth(260)
        self.search.textChanged.connect(self.table.search)
        self.notice = Notice()
        self.details = QPlainTextEdit(readOnly=True, tabChangesFocus=True)
        self.details.setAccessibleName("The chosen event in full")
        self.details.setFixedHeight(3 * self.fontMetrics().lineSpacing() + 18)
        self.table.picked.connect(lambda line: self.details.setPlainText(line.text if line else ""))
        self.buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        self.buttons.rejected.connect(self.reject)
        heading = ShortLabel(title, "heading")
        top = row(heading, self.search, grow=heading)
        parts = (top, self.notice, self.table, self.details, self.buttons)
        self.setLayout(column(*parts, grow=self.table, margin=16, spacing=10))
        self.table.set_rows(lines)
        self.table.setFocus()
        key_action(self, "Search", "Ctrl+F", self.search.setFocus)

    def present(self) -> None:
        self.exec()
        self.deleteLater()


def show_history(parent: QWidget, session: Session, sample: Sample) -> None:
    study = session.study
    name = sample.id if study.is_coordinator else f"case {case_code(study.state, sample)}"
    with explained(parent):
        HistoryDialog(parent, f"History of {name}", sample_history(study, sample.id)).present()


def show_audit(parent: QWidget, session: Session) -> None:
    with explained(parent):
        found = session.run(
            parent, "Checking the journals", lambda progress: audit(session.study, None, progress, True)
        )
        dialog = HistoryDialog(parent, "Audit trail, newest first", found.lines[::-1], whole=True)
        said = [f"{'⚠' if found.faults else '✓'} {found.verdict}", *found.faults[:FAULTS_SHOWN]]
        if len(found.faults) > FAULTS_SHOWN:
            said.append("The command “ecgreview audit” lists the rest.")
        dialog.notice.say("\n".join(said), "bad" if found.faults else "info")
        dialog.present()
