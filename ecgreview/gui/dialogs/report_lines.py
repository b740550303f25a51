"""A summary with its details, in a form that can be read at leisure and copied."""

from collections.abc import Sequence

from PySide6.QtWidgets import QDialog, QDialogButtonBox, QPlainTextEdit, QWidget

from ecgreview.gui.widgets import column, label


class LinesDialog(QDialog):
    def __init__(self, parent: QWidget, title: str, summary: str, lines: Sequence[str]) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.resize(720, 380)
        self.summary = label(summary, "heading", wrap=True)
        self.details = QPlainTextEdit(readOnly=True)
        self.details.setAccessibleName("Details")
        self.details.setPlainText("\n\n".join(lines))
        self.buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        self.buttons.rejected.connect(self.reject)
        self.setLayout(column(self.summary, self.details, self.buttons, margin=16, spacing=10))


def show_lines(parent: QWidget, title: str, summary: str, lines: Sequence[str]) -> None:
    dialog = LinesDialog(parent, title, summary, lines)
    dialog.exec()
    dialog.deleteLater()
