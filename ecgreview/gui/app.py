"""Starting the window."""

import gc
import signal
import sys
from pathlib import Path
from types import TracebackType

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication

from ecgreview.errors import EcgReviewError
from ecgreview.gui.main_window import MainWindow
from ecgreview.gui.tasks import tell
from ecgreview.gui.theme import apply_theme


def _collect_garbage() -> None:
    """Python would collect in whichever thread is running, and a widget must die in the interface thread."""
    due = [
        n for n, (seen, limit) in enumerate(zip(gc.get_count(), (2000, 10, 50), strict=True)) if seen > limit
    ]
    if due:
        gc.collect(max(due))


def _show_error(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
    sys.__excepthook__(kind, error, trace)
    sys.excepthook = sys.__excepthook__  # one dialog at a time, even if the error recurs behind it
    unexpected = (
        f"Something unexpected went wrong ({kind.__name__}). What was shown as saved is safe. Try again."
    )
    tell(QApplication.activeWindow(), str(error) if isinstance(error, EcgReviewError) else unexpected)
    sys.excepthook = _show_error


def run(path: Path | None = None, reader: str | None = None) -> None:
    app = QApplication(sys.argv[:1])
    app.setApplicationName("ecgreview")
    apply_theme(app)
    gc.disable()
    collector = QTimer(app, interval=1000)
    collector.timeout.connect(_collect_garbage)
    collector.start()
    sys.excepthook = _show_error
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # safe at any moment: the journal is always whole
    window = MainWindow()
    room = app.primaryScreen().availableSize()
    window.resize(min(room.width(), 1500), min(room.height(), 920))
    if room.height() < 920:
        window.showMaximized()
    else:
        window.show()
    if path:
        QTimer.singleShot(0, lambda: window.open_path(path, reader))
    app.exec()
