"""Carrying out the coordinator's steps: warning first, saying what was done, and undoing it."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QApplication, QWidget

from ecgreview.actions.recordings.curating import LabelsWouldLapse, undo
from ecgreview.errors import Cancelled, EcgReviewError, NotSavedError
from ecgreview.gui.session import Session
from ecgreview.gui.tasks import confirm, explained
from ecgreview.gui.widgets import button, key_name
from ecgreview.study.curating import Step

Work = Callable[..., Step]  # an action, with all its arguments but `relabel`


class Steps:
    def __init__(self, page: QWidget, session: Session) -> None:
        self._page, self._session = page, session
        self._history: list[tuple[str, Callable[[], object]]] = []
        self.undo_button = button("Undo", self.undo)
        self._show()

    def take(self, text: str, work: Work) -> Step:
        """`text` says what was done. Raises `Cancelled` if the user thinks better of it."""
        step = self._run(work)
        if step.changes:
            self.remember(text, partial(self._run, partial(undo, self._session.study, step)))
        return step

    def remember(self, text: str, take_back: Callable[[], object]) -> None:
        self._history.append((text, take_back))
        self._session.said.emit(f"{text}. {key_name('Ctrl+Z')} undoes it.")
        self._show()

    def undo(self) -> None:
        if not self._history:
            return
        with explained(self._page):
            text, take_back = self._history[-1]
            try:
                take_back()
            except (Cancelled, NotSavedError):
                raise
            except EcgReviewError:
                self._forget()  # it can never be undone, and must not block the steps before it
                raise
            self._forget()
            self._session.said.emit(f"Undone: {text[0].lower()}{text[1:]}.")

    def _forget(self) -> None:
        self._history.pop()
        self._show()

    def _run(self, work: Work) -> Step:
        parent = QApplication.activeModalWidget() or self._page
        try:
            return self._session.run(parent, "Saving", lambda progress: work())
        except LabelsWouldLapse as warning:
            if not confirm(parent, str(warning), "Change anyway"):
                raise Cancelled from None
            return self._session.run(parent, "Saving", lambda progress: work(relabel=True))

    def _show(self) -> None:
        self.undo_button.setEnabled(bool(self._history))
        self.undo_button.setToolTip(f"Undo the last step ({key_name('Ctrl+Z')})")
