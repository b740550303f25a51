"""An open study as the window sees it: it says when something has changed, and keeps it saved."""

import threading
from collections.abc import Callable
from typing import TypeVar

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtWidgets import QWidget

from ecgreview.actions.home import home
from ecgreview.actions.study import WAITING, Study
from ecgreview.errors import EcgReviewError
from ecgreview.gui.tasks import busy, run_task
from ecgreview.progress import Progress

T = TypeVar("T")

POLL_MS = 1500
LOOKED_MS = 50
CHECKPOINT_MS = 5 * 60 * 1000


class Session(QObject):
    changed = Signal()  # the study has changed, here or elsewhere: pages refresh
    status_changed = Signal()  # only the header has something new to show
    said = Signal(str)  # for the status bar

    def __init__(self, study: Study, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.study = study
        self._checkpoint: threading.Thread | None = None
        self._looking: threading.Thread | None = None
        self._problem = ""
        self._was_waiting = False
        self._away = self._came_back = False
        study.folder.keep_spare_in(home() / WAITING)
        self._timers = [QTimer(self, interval=POLL_MS), QTimer(self, interval=CHECKPOINT_MS)]
        for timer, slot in zip(self._timers, (self._start_looking, self._start_checkpoint), strict=True):
            timer.timeout.connect(slot)
            timer.start()
        self._looked = QTimer(self, interval=LOOKED_MS)
        self._looked.timeout.connect(self._finish_looking)

    def poll(self) -> None:
        """Save what is waiting, and take in what others have done, at once."""
        if not busy():
            self._look()
            self._take_in()

    def _start_looking(self) -> None:
        """In a thread, since a network drive can take seconds to answer."""
        if not busy() and not self._looking:
            self._looking = threading.Thread(target=self._look, daemon=True)
            self._looking.start()
            self._looked.start()

    def _finish_looking(self) -> None:
        if self._looking and not self._looking.is_alive() and not busy():
            self._looking = None
            self._looked.stop()
            self._take_in()

    def _look(self) -> None:
        folder = self.study.folder
        was_away, self._away = self._away, not folder.is_reachable()
        if was_away and not self._away:
            self._came_back = True
        if folder.unsaved:
            self._was_waiting = True
            folder.save()
        try:
            folder.look()
        except EcgReviewError as error:  # someone has joined with a newer version
            self._problem = str(error)

    def _take_in(self) -> None:
        if self._problem:
            self.said.emit(self._problem)
        if self._was_waiting:
            self.status_changed.emit()
        saved = self._was_waiting and not self.study.folder.unsaved
        if came_back := self._came_back:
            self.study.folder.signals.close()  # files opened before the drive went are dead
        self._problem, self._was_waiting, self._came_back = "", False, False
        if any(event.kind != "entry" for event in self.study.folder.take_in()) or came_back or saved:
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
        for timer in (*self._timers, self._looked):
            timer.stop()
        run_task(parent, "Closing the study", lambda progress: self.study.close())
