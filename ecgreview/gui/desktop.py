"""What an installed application owes the desktop: opening the files it is handed, and its notices."""

import sys
from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QEvent, QObject, QTimer, Signal
from PySide6.QtGui import QFileOpenEvent, QFontDatabase
from PySide6.QtWidgets import QApplication, QDialog, QDialogButtonBox, QMainWindow, QMenu, QPlainTextEdit

from ecgreview.gui.tasks import busy
from ecgreview.gui.theme import RESOURCES
from ecgreview.gui.widgets import column

NOTICES = RESOURCES / "third-party-notices.txt"  # only a bundle has it; pip installs each library's own


class Application(QApplication):
    """macOS hands over a double-clicked file as an event, whether or not the program was running."""

    file_handed = Signal(Path)

    def __init__(self) -> None:
        super().__init__(sys.argv[:1])
        # macOS also repeats a terminal's arguments as such events.
        self._arguments = {Path(word).absolute() for word in sys.argv[1:]}

    def event(self, event: QEvent) -> bool:
        if not isinstance(event, QFileOpenEvent):
            return super().event(event)
        if (path := Path(event.file()).absolute()) in self._arguments:
            self._arguments.remove(path)
        elif event.file():
            self.file_handed.emit(path)
        return True


class FileOpener(QObject):
    """Opens the latest file asked for, once no dialog or task is using the study that it would close."""

    def __init__(self, parent: QObject, open_path: Callable[[Path], None]) -> None:
        super().__init__(parent)
        self._open_path = open_path
        self._path = Path()
        self._timer = QTimer(self, singleShot=True)
        self._timer.timeout.connect(self._try)

    def ask(self, path: Path) -> None:
        self._path = path
        self._timer.start(0)

    def _try(self) -> None:
        if busy() or QApplication.activeModalWidget():
            self._timer.start(200)
        else:
            self._open_path(self._path)


def offer_notices(window: QMainWindow, notices: Path = NOTICES) -> None:
    if notices.is_file():
        menu = next(menu for menu in window.menuBar().findChildren(QMenu) if menu.title() == "&Help")
        menu.addAction("&Third-party licences", lambda: _show_notices(window, notices))


def _show_notices(window: QMainWindow, notices: Path) -> None:
    dialog = QDialog(window)
    dialog.setWindowTitle("Third-party licences")
    text = QPlainTextEdit(notices.read_text(encoding="utf-8"), readOnly=True, tabChangesFocus=True)
    text.setAccessibleName(dialog.windowTitle())
    text.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
    buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
    buttons.rejected.connect(dialog.reject)
    dialog.setLayout(column(text, buttons, margin=12))
    dialog.resize(860, 600)
    dialog.exec()
    dialog.deleteLater()
