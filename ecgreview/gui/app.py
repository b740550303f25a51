"""Starting the window."""

import gc
import signal
from pathlib import Path

from PySide6.QtCore import QTimer

from ecgreview.gui.desktop import Application, FileOpener, offer_notices
from ecgreview.gui.main_window import MainWindow
from ecgreview.gui.preferences import APPEARANCES, appearance, remember_size, show_as_last_time
from ecgreview.gui.theme import apply_theme
from ecgreview.gui.unexpected import ErrorCatcher


def _collect_garbage() -> None:
    """Python would collect in whichever thread is running, and a widget must die in the interface thread."""
    due = [
        n for n, (seen, limit) in enumerate(zip(gc.get_count(), (2000, 10, 50), strict=True)) if seen > limit
    ]
    if due:
        gc.collect(max(due))


def run(path: Path | None = None, reader: str | None = None) -> None:
    app = Application()
    app.setApplicationName("ecgreview")
    app.setDesktopFileName("ecgreview")
    apply_theme(app, APPEARANCES[appearance()])
    gc.disable()
    collector = QTimer(app, interval=1000)
    collector.timeout.connect(_collect_garbage)
    collector.start()
    ErrorCatcher(app)
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # safe at any moment: the journal is always whole
    window = MainWindow()
    offer_notices(window)
    app.file_handed.connect(FileOpener(window, window.open_path).ask)
    show_as_last_time(window)
    if path:
        QTimer.singleShot(0, lambda: window.open_path(path, reader))
    app.exec()
    remember_size(window)
