"""A dialog that is a work surface more than a form."""

from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import QWidget

from ecgreview.gui.dialogs.form import FormDialog
from ecgreview.gui.viewer import Viewer


def trace_preview() -> Viewer:
    viewer = Viewer()
    viewer.set_spectrum_visible(False)
    viewer.setMinimumHeight(180)
    return viewer


class WideDialog(FormDialog):
    def set_body(self, body: QWidget, width: int, height: int) -> None:
        """`body` takes the form's place, at this size or as much of it as the screen has."""
        self._column.setStretchFactor(self.form, 0)
        self._column.insertWidget(1, body, 1)
        self._column.setSpacing(8)
        self.setWindowFlag(Qt.WindowType.WindowMaximizeButtonHint)
        self.resize(QSize(width, height).boundedTo(self.screen().availableSize() - QSize(40, 60)))
