"""What the viewer asks: which time to go to, where to save a strip, and which printer to use."""

from pathlib import Path

from PySide6.QtWidgets import QDialog, QFileDialog, QLineEdit, QWidget

from ecgreview.errors import EcgReviewError
from ecgreview.gui.dialogs.form import FormDialog, documents
from ecgreview.gui.tasks import confirm
from ecgreview.gui.viewer.model import ViewModel
from ecgreview.gui.viewer.sheet import clock, read_clock
from ecgreview.gui.viewer.strip import Strip, lay_out

_KINDS = {"PDF document (*.pdf)": ".pdf", "PNG image (*.png)": ".png"}


class GoToDialog(FormDialog):
    def __init__(self, parent: QWidget, model: ViewModel) -> None:
        super().__init__(parent, "Go to a time", "Go", f"The trace ends at {clock(model.duration_s)}.")
        self._model = model
        self.setMinimumWidth(380)
        self.time = QLineEdit()
        self.time.setPlaceholderText("h:mm:ss, m:ss or seconds")
        self.form.addRow("&Time from the start", self.time)

    def submit(self) -> None:
        time_s = read_clock(self.time.text())
        if time_s is None:
            raise EcgReviewError("Write the time as 1:05:30, as 5:30, or in seconds.")
        if time_s > self._model.duration_s + 0.5:
            raise EcgReviewError(f"{clock(time_s)} is past the end. Give an earlier time.")
        self._model.go_to(time_s)


def save_strip(parent: QWidget, strip: Strip, last: Path | None) -> Path | None:
    """Returns where it was saved."""
    start = (last.parent if last else documents()) / "strip"
    name, kind = QFileDialog.getSaveFileName(parent, "Save the strip", str(start), ";;".join(_KINDS))
    if not name:
        return None
    path = Path(name)
    if path.suffix.lower() not in _KINDS.values():
        path = Path(name + _KINDS.get(kind, ".pdf"))
        # The dialog has asked only about the name as it was typed.
        if path.exists() and not confirm(parent, f"{path.name} exists already. Replace it?", "Replace"):
            return None
    strip.save(path)
    return path


def print_strip(parent: QWidget, strip: Strip) -> None:
    from PySide6.QtPrintSupport import QPrintDialog, QPrinter  # slow to load, and seldom needed

    printer = QPrinter(QPrinter.PrinterMode.HighResolution)
    lay_out(printer)
    dialog = QPrintDialog(printer, parent)
    dialog.setOption(QPrintDialog.PrintDialogOption.PrintPageRange, False)
    accepted = dialog.exec() == QDialog.DialogCode.Accepted
    dialog.deleteLater()
    if accepted:
        strip.print_on(printer)
