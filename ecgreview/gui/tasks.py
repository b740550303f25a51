"""Long work off the interface thread, with progress and Cancel; and errors as sentences."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from PySide6.QtCore import QEventLoop, Qt, QTimer
from PySide6.QtWidgets import QDialog, QMessageBox, QProgressBar, QWidget

from ecgreview.errors import Cancelled, EcgReviewError
from ecgreview.gui.widgets import ShortLabel, button, column, row
from ecgreview.progress import Progress

T = TypeVar("T")

BLINK_S = 0.2  # work shorter than this shows no dialog
_running: list["TaskDialog"] = []


def busy() -> bool:
    """While a task runs, it alone may touch the study."""
    return bool(_running)


class TaskDialog(QDialog):
    def __init__(self, parent: QWidget, title: str, work: Callable[[Progress], Any]) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setMinimumWidth(440)
        self._work = work
        self._state = (0, 0, title)
        self._cancelled = False
        self.value: Any = None
        self.error: BaseException | None = None
        self.worker = threading.Thread(target=self._run, daemon=True)
        self._message, self._bar = ShortLabel(title), QProgressBar()
        self._bar.setAccessibleName(title)
        self._bar.setTextVisible(False)
        self.cancel = button("Cancel", self.reject)
        self.setLayout(column(self._message, self._bar, row(None, self.cancel), margin=16, spacing=10))
        self._timer = QTimer(self, interval=40)
        self._timer.timeout.connect(self._poll)

    def _run(self) -> None:
        try:
            self.value = self._work(self._report)
        except BaseException as error:
            self.error = error

    def _report(self, done: int, total: int, message: str) -> None:
        if self._cancelled:
            raise Cancelled
        self._state = (done, total, message)

    def _poll(self) -> None:
        done, total, message = self._state
        self._bar.setRange(0, 1000 if total else 0)
        self._bar.setValue(1000 * done // total if total else 0)
        self._message.setText("Stopping…" if self._cancelled else message + "…")
        if not self.worker.is_alive():
            self.accept()

    def reject(self) -> None:
        """The dialog stays until the work has really stopped."""
        self._cancelled = True
        self.cancel.setEnabled(False)

    def wait(self) -> None:
        self.worker.start()
        self.worker.join(BLINK_S)
        if self.worker.is_alive():
            self._timer.start()
            self.exec()
            self._timer.stop()
        while self.worker.is_alive():  # the application is quitting, and has closed the dialog
            self._cancelled = True
            QEventLoop().processEvents(QEventLoop.ProcessEventsFlag.ExcludeUserInputEvents)
            self.worker.join(0.05)


def run_task(parent: QWidget, title: str, work: Callable[[Progress], T]) -> T:
    """Returns what `work` returns, or raises what it raised. The window stays alive meanwhile."""
    dialog = TaskDialog(parent.window(), title, work)
    _running.append(dialog)
    try:
        dialog.wait()
    finally:
        _running.remove(dialog)
        dialog.deleteLater()
    if dialog.error:
        raise dialog.error
    return dialog.value


def message_box(parent: QWidget | None, text: str, icon: QMessageBox.Icon) -> QMessageBox:
    box = QMessageBox(icon, "ecgreview", "", parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(text)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    return box


def tell(parent: QWidget | None, text: str, problem: bool = True) -> None:
    message_box(parent, text, QMessageBox.Icon.Warning if problem else QMessageBox.Icon.Information).exec()


def confirm(parent: QWidget, text: str, verb: str) -> bool:
    box = message_box(parent, text, QMessageBox.Icon.Question)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose, False)
    yes = box.addButton(verb, QMessageBox.ButtonRole.AcceptRole)
    box.setDefaultButton(box.addButton(QMessageBox.StandardButton.Cancel))
    box.exec()
    box.deleteLater()
    return box.clickedButton() is yes


@contextmanager
def explained(parent: QWidget) -> Iterator[None]:
    """End the block with a sentence to the user if it fails, and quietly if they cancel."""
    try:
        yield
    except Cancelled:
        pass
    except EcgReviewError as error:
        tell(parent, str(error))
