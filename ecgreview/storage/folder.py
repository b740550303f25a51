"""A study's folder, open: its state, kept in step with the journals."""

import threading
from collections import deque
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from ecgreview.errors import EcgReviewError, NotSavedError, cause
from ecgreview.storage import hdf
from ecgreview.storage.database import read_database, write_database
from ecgreview.storage.files import stamp
from ecgreview.storage.journal import JournalReader, JournalWriter, journal_files
from ecgreview.storage.memory import uncollected
from ecgreview.storage.scrub import SET_ASIDE, scrub
from ecgreview.storage.signals import SignalFiles
from ecgreview.storage.spare import Spare
from ecgreview.study.events import Change, Event, new_id
from ecgreview.study.purge import purged
from ecgreview.study.state import StudyState

DATABASE = "study.h5"
JOURNAL = "journal"
SIGNALS = "signals"
UNREACHABLE = "the folder cannot be reached"


def is_study(path: Path) -> bool:
    return (path / DATABASE).is_file() or bool(journal_files(path / JOURNAL))


def _work_in(events: Iterable[Event]) -> int:
    return sum(event.kind not in ("entry", "reveal") for event in events)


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
        self.recovered = 0  # changes that an earlier sitting could not save, taken in on opening
        self._spare: Spare | None = None
        self._written: set[str] = set()  # the events that this process has put in a journal
        self._found: deque[list[Event]] = deque()  # read from the disk, and not yet in the state
        self._database_stamp: tuple[int, ...] | None = None  # of the study.h5 whose events are known
        self._lock = threading.RLock()
        self._look_lock = threading.Lock()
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
    @uncollected()
    def open(cls, path: Path) -> "StudyFolder":
        if not is_study(path):
            why = f"it holds no {DATABASE} and no journal" if path.exists() else "there is no such folder"
            raise EcgReviewError(f"{path} is not a study: {why}.")
        folder = cls(path)
        try:
            folder.state.apply(folder._news_in_database())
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
        return _work_in(self.unsaved)

    @property
    def at_risk(self) -> int:
        """How much of that is not in a spare journal either, and would go with this process."""
        return _work_in(e for e in self.unsaved if not (self._spare and e.id in self._spare.ids))

    @property
    def database_is_stale(self) -> bool:
        return self._included != self.state.versions.total()

    def keep_spare_in(self, place: Path) -> None:
        """Keep there whatever the folder refuses, and take in what an earlier sitting left there."""
        with self._lock:
            if self._spare:
                return
            self._spare = Spare(place, self.state.identity, self.path)
            self._spare.scrub(self.state.erasers)
            left = self._spare.left_behind()
            # Even one that the state has: it may be in study.h5 alone.
            journalled = set().union(*(journal.ids for journal in self._journals.values())) if left else ()
            self.unsaved += [event for event in left if event.id not in journalled]
            self.recovered = _work_in(self.state.apply(left))
            if self.save():
                self._spare.clear()

    def refresh(self) -> list[Event]:
        """Take in what other processes have written, and return it."""
        self.look()
        return self.take_in()

    def look(self) -> None:
        """The slow half of `refresh`. It leaves the state alone, so any thread may call it."""
        with self._look_lock:
            with self._lock:
                lost = set(self._written)
            try:
                paths = journal_files(self.path / JOURNAL)
            except OSError:
                return
            journals = {path: self._journals.get(path) or JournalReader(path) for path in paths}
            for path in paths:
                try:
                    if events := journals[path].read(self.state.log.events, self._written):
                        self._found.append(events)
                    lost = lost - journals[path].ids
                except OSError:
                    del journals[path]  # locked or gone just now: it is read afresh next time
                    lost = set()
            self._journals = journals
            if lost:
                self._write_again(lost)

    def _write_again(self, ids: set[str]) -> None:
        """A sync client has put back an older version of this process's journal, or has dropped it."""
        with self._lock, suppress(OSError):  # the next look tries again
            if any(event.kind == "purge" for batch in list(self._found) for event in batch):
                return  # it may be what took them out, so it must be in the state first
            events = self.state.log.events
            if again := [events[name] for name in sorted(ids) if name in events]:
                self._require_folder()
                self._writer.append(again, self.state.erasers)

    def take_in(self) -> list[Event]:
        """The quick half of `refresh`: apply what `look` has found, and return what was new."""
        if not self._found:
            return []
        with self._lock:
            batches = [self._found.popleft() for _ in range(len(self._found))]
            return self.state.apply(event for batch in batches for event in batch)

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
                self._keep_spare()
            self.state.apply(events)

    def save(self) -> bool:
        """Try again to write what is waiting. True if nothing waits any longer."""
        with self._lock:
            if self.unsaved and not self._append(self.unsaved):
                self._keep_spare()
            return not self.unsaved

    def _keep_spare(self) -> None:
        if self._spare:
            self._spare.keep(purged(self.unsaved, self.state.erasers.values()))

    def is_reachable(self) -> bool:
        """A drive that is away can leave an empty folder, and would hide what was written there."""
        with suppress(OSError):  # a network drive that has dropped does not merely say "no such file"
            return any((self.path / name).exists() for name in (JOURNAL, DATABASE, SIGNALS))
        return False

    def _require_folder(self) -> None:
        if not self.is_reachable():
            raise OSError(UNREACHABLE)

    def _append(self, events: Sequence[Event]) -> bool:
        try:
            self._require_folder()
            self._writer.append(purged(events, self.state.erasers.values()), self.state.erasers)
        except OSError as error:
            self.save_failure = cause(error)
            return False
        self._written.update(event.id for event in events)
        self.unsaved, self.save_failure = [], ""
        if self._spare:
            self._spare.clear()
        return True

    def _news_in_database(self) -> list[Event]:
        """Nothing, if study.h5 is the one last read or written here. Raises one of `hdf.DAMAGE`."""
        seen = stamp(self.path / DATABASE)
        events = [] if seen == self._database_stamp else read_database(self.path / DATABASE)
        self._database_stamp = seen
        return events

    def checkpoint(self, *, in_background: bool = False) -> bool:
        """Rewrite study.h5. A failure loses nothing, since the journals hold every event."""
        with self._checkpoint_lock:
            if not self.is_reachable():  # or a sound study.h5 would later be set aside as damaged
                return False
            try:
                # Another's study.h5 may hold events whose journal is late, or lost.
                theirs = [
                    event for event in self._news_in_database() if event.id not in self.state.log.events
                ]
            except hdf.DAMAGE as error:
                theirs = []
                self.database_fault = cause(error) if (self.path / DATABASE).exists() else "it is missing"
            except EcgReviewError:  # a newer version wrote it
                return False
            if theirs:
                self._found.append(theirs)
            with self._lock:
                if not in_background:
                    self.take_in()
                events, version = list(self.state.log.events.values()), self.state.versions.total()
                events += [event for batch in list(self._found) for event in batch]
            # A thread works on a state of its own, so that labelling can go on meanwhile.
            state = StudyState(events) if in_background else self.state
            database = self.path / DATABASE
            try:
                self._require_folder()
                if self.database_fault and database.exists():
                    self.set_aside(database)
                write_database(database, state)
                self._database_stamp = stamp(database)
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
        if self._spare:
            self._spare.scrub(self.state.erasers)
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
        self._written = set()
        self.signals.close()
        with suppress(OSError):  # a journal that arrived after a purge; `check` reports it if this fails
            scrub(self.path, self.state, thorough=False)
