"""An open study as the window sees it: it says when something has changed, and keeps it saved."""

import threading
from collections.abc import Callable
from typing import TypeVar

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtWidgets import QWidget

from ecgreview.actions.study import Study
from ecgreview.gui.tasks import busy, run_task
from ecgreview.progress import Progress

T = TypeVar("T")

POLL_MS = 1500
CHECKPOINT_MS = 5 * 60 * 1000


class Session(QObject):
    changed = Signal()  # the study has changed, here or elsewhere: pages refresh
    status_changed = Signal()  # only the header has something new to show
    said = Signal(str)  # for the status bar

    def __init__(self, study: Study, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.study = study
        self._checkpoint: threading.Thread | None = None
        self._timers = [QTimer(self, interval=POLL_MS), QTimer(self, interval=CHECKPOINT_MS)]
        for timer, slot in zip(self._timers, (self.poll, self._start_checkpoint), strict=True):
            timer.timeout.connect(slot)
            timer.start()

    def poll(self) -> None:
        """Save what is waiting, and take in what others have done."""
        if busy():
            return
        folder = self.study.folder
        if folder.unsaved:
            folder.save()
            self.status_changed.emit()
        if any(event.kind != "entry" for event in folder.refresh()):
            self.changed.emit()

    def run(self, parent: QWidget, title: str, work: Callable[[Progress], T]) -> T:
        """A task that may change the study, even if it then fails or is cancelled."""
        try:
            return run_task(parent, title, work)
        finally:
            self.changed.emit()

    def _start_checkpoint(self) -> None:
        folder = self.study.folder
        if folder.database_is_stale and not busy() and not (self._checkpoint and self._checkpoint.is_alive()):
            self._checkpoint = threading.Thread(target=folder.checkpoint, kwargs={"in_background": True})
            self._checkpoint.start()

    def close(self, parent: QWidget) -> None:
        for timer in self._timers:
            timer.stop()
        run_task(parent, "Closing the study", lambda progress: self.study.close())
