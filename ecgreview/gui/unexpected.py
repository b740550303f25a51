"""An error that nothing caught is logged and shown, and work goes on."""

import sys
import threading
from types import TracebackType

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtWidgets import QApplication

from ecgreview.actions.error_log import log_error
from ecgreview.errors import Cancelled, EcgReviewError
from ecgreview.gui.tasks import tell


class ErrorCatcher(QObject):
    _caught = Signal(str)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._showing = False
        # Queued, since the error may come from another thread, or from the middle of painting.
        self._caught.connect(self._show, Qt.ConnectionType.QueuedConnection)
        sys.excepthook = self._catch
        threading.excepthook = lambda thread: self._catch(thread.exc_type, thread.exc_value, None)

    def _catch(self, kind: type[BaseException], error: BaseException | None, _: TracebackType | None) -> None:
        if error is None or isinstance(error, Cancelled) or self._showing:  # it may recur behind its dialog
            return
        self._showing = True
        self._caught.emit(str(error) if isinstance(error, EcgReviewError) else log_error(error))

    def _show(self, text: str) -> None:
        tell(QApplication.activeWindow(), text)
        self._showing = False
