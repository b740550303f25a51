"""A study's folder, open: its state, kept in step with the journals."""

import threading
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from ecgreview.errors import EcgReviewError, NotSavedError, cause
from ecgreview.storage import hdf
from ecgreview.storage.database import read_database, write_database
from ecgreview.storage.journal import JournalReader, JournalWriter, journal_files
from ecgreview.storage.scrub import SET_ASIDE, scrub
from ecgreview.storage.signals import SignalFiles
from ecgreview.study.events import Change, Event, new_id
from ecgreview.study.purge import purged
from ecgreview.study.state import StudyState

DATABASE = "study.h5"
JOURNAL = "journal"
SIGNALS = "signals"


def is_study(path: Path) -> bool:
    return (path / DATABASE).is_file() or bool(journal_files(path / JOURNAL))


class StudyFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.state = StudyState()
        self.signals = SignalFiles(path / SIGNALS)
        self.unsaved: list[Event] = []  # in the state, but not yet on the disk
        self.save_failure = ""
        self.database_fault = ""
        self._included = 0  # the version of the state that study.h5 is known to hold
        self._writer = JournalWriter(path / JOURNAL)
        self._journals: dict[Path, JournalReader] = {}
        self._lock = threading.RLock()
        self._checkpoint_lock = threading.Lock()

    @classmethod
    def create(cls, path: Path, changes: Sequence[Change], author: str) -> "StudyFolder":
        try:
            if path.is_file() or (path.is_dir() and any(not p.name.startswith(".") for p in path.iterdir())):
                there = (
                    "a study"
                    if is_study(path)
                    else "a file"
                    if path.is_file()
                    else "a folder with other files"
                )
                raise EcgReviewError(f"{path} is already {there}. Choose a new or empty folder.")
            (path / SIGNALS).mkdir(parents=True)
        except OSError as error:
            raise EcgReviewError(
                f"{path} cannot be created: {cause(error)}. Choose another folder."
            ) from None
        folder = cls(path)
        folder.commit(changes, author)
        folder.checkpoint()
        return folder

    @classmethod
    def open(cls, path: Path) -> "StudyFolder":
        if not is_study(path):
            why = f"it holds no {DATABASE} and no journal" if path.exists() else "there is no such folder"
            raise EcgReviewError(f"{path} is not a study: {why}.")
        folder = cls(path)
        try:
            folder.state.apply(read_database(path / DATABASE))
            folder._included = folder.state.versions.total()
        except hdf.DAMAGE as error:
            folder.database_fault = cause(error) if (path / DATABASE).exists() else "it is missing"
        folder.refresh()
        if folder.state.identity is None:
            raise EcgReviewError(
                f"{path} cannot be opened: {DATABASE} is unreadable ({folder.database_fault}), and the "
                "first journal is not there. If the folder is still being copied, wait and try again."
            )
        return folder

    @property
    def journal_faults(self) -> list[str]:
        return [f"{JOURNAL}/{path.name}: {fault}" for path, j in self._journals.items() for fault in j.faults]

    @property
    def warnings(self) -> list[str]:
        """Damage that opening the study worked around."""
        database = f"{DATABASE} is unreadable ({self.database_fault}), so the journals were used."
        return [*([database] if self.database_fault else []), *(f"{fault}." for fault in self.journal_faults)]

    @property
    def waiting(self) -> int:
        """How much of the user's work is not on the disk yet."""
        return sum(event.kind not in ("entry", "reveal") for event in self.unsaved)

    @property
    def database_is_stale(self) -> bool:
        return self._included != self.state.versions.total()

    def refresh(self) -> list[Event]:
        """Take in what other processes have written, and return it."""
        with self._lock:
            arrived: list[Event] = []
            try:
                paths = journal_files(self.path / JOURNAL)
            except OSError:
                paths = []
            self._journals = {path: self._journals[path] for path in paths if path in self._journals}
            for path in paths:
                journal = self._journals.setdefault(path, JournalReader(path))
                try:
                    arrived += self.state.apply(journal.read(self.state.log.events))
                except OSError:
                    del self._journals[path]  # locked or gone just now: it is read afresh next time
            return arrived

    def commit(self, changes: Iterable[Change], author: str, *, keep: bool = False) -> list[Event]:
        """Record changes as one: all of them or none.

        If the disk refuses, this raises NotSavedError and nothing has changed. With `keep` the changes
        take effect all the same, and wait in `unsaved` for `save`.
        """
        with self._lock:
            events = [self.state.log.event_for(change, author) for change in changes]
            self.record(events, keep=keep)
            return events

    def record(self, events: Sequence[Event], *, keep: bool = False) -> None:
        """As `commit`, for events that already exist."""
        if not events:
            return
        with self._lock:
            if not self._append([*self.unsaved, *events]):
                if not keep:
                    raise NotSavedError(
                        f"Nothing was saved to {self.path}: {self.save_failure}. "
                        "Check that the folder is there, writable and not full, then try again."
                    )
                self.unsaved += events
            self.state.apply(events)

    def save(self) -> bool:
        """Try again to write what is waiting. True if nothing waits any longer."""
        with self._lock:
            return not self.unsaved or self._append(self.unsaved)

    def _append(self, events: Sequence[Event]) -> bool:
        try:
            self._writer.append(purged(events, self.state.erasers.values()), self.state.erasers)
        except OSError as error:
            self.save_failure = cause(error) if self.path.is_dir() else "the folder cannot be reached"
            return False
        self.unsaved, self.save_failure = [], ""
        return True

    def checkpoint(self, *, in_background: bool = False) -> bool:
        """Rewrite study.h5. A failure loses nothing, since the journals hold every event."""
        with self._checkpoint_lock:
            with self._lock:
                events, version = list(self.state.log.events.values()), self.state.versions.total()
            # A thread works on a state of its own, so that labelling can go on meanwhile.
            state = StudyState(events) if in_background else self.state
            database = self.path / DATABASE
            try:
                if self.database_fault and database.exists():
                    self.set_aside(database)
                write_database(database, state)
            except (OSError, RuntimeError):
                return False
            self._included, self.database_fault = version, ""
            return True

    def set_aside(self, path: Path) -> Path:
        """Move a damaged file out of the way, and keep it."""
        kept = self.path / SET_ASIDE
        if kept.is_symlink():
            raise OSError(f"{SET_ASIDE} is a link to somewhere else")
        kept.mkdir(exist_ok=True)
        return path.rename(kept / f"{new_id()[:8]}-{path.name}")

    def scrub(self) -> None:
        """Take what has been purged out of every file."""
        self.signals.close()
        try:
            if not self.checkpoint():
                raise OSError(f"{DATABASE} could not be rewritten")
            scrub(self.path, self.state, thorough=True)
        except OSError as error:
            raise EcgReviewError(
                f"The purge is recorded, but some files still hold the data: {cause(error)}. Close the study "
                "in other programs, then use Check and repair to finish it."
            ) from None
        self.refresh()

    def close(self) -> None:
        self.save()
        # Look again after each rewrite: another process may have closed just before this one's rename.
        for _ in range(3):
            self.refresh()
            if not self.database_is_stale or not self.checkpoint():
                break
        self.signals.close()
        with suppress(OSError):  # a journal that arrived after a purge; `check` reports it if this fails
            scrub(self.path, self.state, thorough=False)
