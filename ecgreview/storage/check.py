"""Looking over every file of a study. Nothing here writes."""

import re
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ecgreview.errors import EcgReviewError, cause
from ecgreview.progress import Progress, silent, tracked
from ecgreview.storage import hdf
from ecgreview.storage.database import read_database
from ecgreview.storage.files import PARTIAL
from ecgreview.storage.folder import DATABASE, JOURNAL, SIGNALS
from ecgreview.storage.journal import JournalReader, journal_files, purges_applied
from ecgreview.storage.pictures import PICTURES, picture_fault
from ecgreview.storage.scrub import CACHE, SET_ASIDE, unscrubbed
from ecgreview.storage.signals import SignalFiles
from ecgreview.study.events import Event
from ecgreview.study.purge import purged
from ecgreview.study.state import StudyState
from ecgreview.study.text import count

ABANDONED_S = 600  # a half-written file that changed more lately may be another process's work
_EVENT_ID = re.compile(rb'"event":\{"id":"(\w+)"')
_FAULTS_SHOWN = 5


@dataclass(frozen=True)
class Finding:
    kind: str  # docs/recovery.md lists them
    file: str  # within the study's folder
    problem: str
    remedy: str
    recording: str = ""  # its id
    lost: int = 0  # journal lines of which no whole copy was found


class Inspection:
    """`state` is all that the files still hold between them."""

    def __init__(self, path: Path, progress: Progress = silent) -> None:
        if not any((path / name).exists() for name in (DATABASE, JOURNAL, SIGNALS)):
            why = f"it holds no {DATABASE} and no journal" if path.exists() else "there is no such folder"
            raise EcgReviewError(f"{path} is not a study: {why}.")
        self.path = path
        self.state = StudyState()
        self.findings: list[Finding] = []
        self.notes: list[str] = []  # worth knowing, but no damage
        self.journalled: set[str] = set()  # the events that an undamaged journal holds
        self._unpurged: list[Path] = []
        self._lines: dict[Path, list[str]] = {}  # the ids that the lines of each edited journal bear
        progress(0, 0, "Checking the journals")
        try:
            self._links()
            # Before the journals, which only grow: so what others write meanwhile never looks lost.
            self._database()
            journals = self._read_journals()
            self._database_copies()
            self._journals(journals)
            self._signals(progress)
            self._pictures()
            self._leftovers()
            self._purges()
        except OSError as error:
            raise EcgReviewError(
                f"{path} cannot be checked: {cause(error)}. See that the folder is readable, and try again."
            ) from None

    def _found(self, kind: str, path: Path, problem: str, remedy: str, of: str = "", lost: int = 0) -> None:
        self.findings.append(Finding(kind, path.relative_to(self.path).as_posix(), problem, remedy, of, lost))

    def inside(self, name: str) -> list[Path]:
        folder = self.path / name
        return sorted(folder.iterdir()) if folder.is_dir() and not (name and folder.is_symlink()) else []

    def _links(self) -> None:
        folders = [self.path / name for name in (SET_ASIDE, JOURNAL, SIGNALS, PICTURES, CACHE)]
        for path in (*folders, *self.inside(JOURNAL)):
            if path.is_symlink():
                problem = "It is a link to somewhere else, which is never followed."
                self._found("link", path, problem, "Repair sets the link aside.")
            elif path in folders and path.exists() and not path.is_dir():
                self._found("link", path, "It should be a folder.", "Repair sets it aside.")

    def _database(self) -> None:
        path, problem = self.path / DATABASE, ""
        try:
            self.state.apply(read_database(path))
            if not hdf.seal_holds(path):
                problem = "It has been damaged or changed since it was written, so its tables may be wrong."
        except hdf.DAMAGE as error:
            there = path.is_symlink() or path.exists()
            problem = f"It is unreadable ({hdf.why(error)})." if there else "It is missing."
        if problem:
            self._found("database", path, problem, "Repair rebuilds it from the journals.")

    def _database_copies(self) -> None:
        for path in self.inside(""):
            if path.name != DATABASE and path.match("study*.h5*"):
                with suppress(*hdf.DAMAGE):  # it may be a file of the user's own
                    events = read_database(path)
                    if self.is_of_this_study(events):
                        self.state.apply(events)
                        remedy = "Repair takes in what it holds, and sets it aside."
                        self._found("leftover", path, f"It is a second copy of {DATABASE}.", remedy)
                        if list(purged(events, self.state.erasers.values())) != events:
                            self._unpurged.append(path)

    def is_of_this_study(self, events: list[Event]) -> bool:
        known = self.state.log.events
        if self.state.identity:
            return any(event.kind == "study" and event.id in known for event in events)
        return not known or any(event.id in known for event in events)

    def _read_journals(self) -> list[JournalReader]:
        journals = []
        for path in journal_files(self.path / JOURNAL):
            journal = JournalReader(path)
            try:
                events = journal.read()
                if journal.unfinished:  # its writer may be in the middle of a line
                    time.sleep(0.05)
                    events += journal.read()
            except OSError as error:
                remedy = "Make it readable, close other programs that hold it, and check again."
                self._found("unreadable", path, f"It cannot be read: {cause(error)}.", remedy)
                continue
            self.state.apply(events)
            journals.append(journal)
        return journals

    def _journals(self, journals: list[JournalReader]) -> None:
        named: set[str] = set()
        for journal in journals:
            if journal.faults or journal.unfinished:
                named |= self._damaged_journal(journal)
            else:
                self.journalled |= journal.ids
        if alone := self.state.log.events.keys() - self.journalled - named:
            problem = (
                f"A journal is deleted, cut short or yet to arrive: {count(len(alone), 'event')} "
                f"can be found only in {DATABASE}."
            )
            self._found("journal-missing", self.path / JOURNAL, problem, "Repair writes a new journal.")
        if self.state.identity is None:
            problem = f"The study's first event is in no journal, nor in {DATABASE}, so it cannot be opened."
            self._found("study", self.path / JOURNAL, problem, "Repair from a backup, or restore one.")

    def _damaged_journal(self, journal: JournalReader) -> set[str]:
        """Returns the ids that its lines bear, whole or not."""
        with journal.path.open("rb") as file:
            matches = [_EVENT_ID.search(line) for n, line in enumerate(file) if n and line.strip()]
        ids = [match[1].decode() if match else "" for match in matches]
        remedy = "Repair copies its whole lines to a new journal."
        if not journal.faults:
            problem = "Its last change is torn: a crash cut it off, or it is still arriving."
            self._found("journal-torn", journal.path, problem, remedy)
            return set(ids)
        faults = journal.faults[:_FAULTS_SHOWN]
        if more := len(journal.faults) - len(faults):
            faults.append(f"and {more:,} more")
        self._lines[journal.path] = ids
        if lost := self.lost_from(journal.path):
            remedy += f" No whole copy was found of {count(lost, 'line')}: a backup may have one."
        else:
            remedy += f" What was changed or removed comes back from {DATABASE}, if that had it."
        self._found("journal-edited", journal.path, "; ".join(faults).capitalize() + ".", remedy, lost=lost)
        return set(ids)

    def lost_from(self, journal: Path) -> int:
        return sum(name not in self.state.log.events for name in self._lines.get(journal, ()))

    def _signals(self, progress: Progress) -> None:
        state, signals = self.state, SignalFiles(self.path / SIGNALS)
        again = "Import the same recording again, or repair from a backup."
        if state.identity and state.identity.packet_for:
            again = "Repair, then open the packet again."
        for recording in tracked(state.recordings, progress, "Checking signals"):
            if fault := signals.fault(recording, progress):
                name = f"{recording}.h5" if signals.is_id(recording) else ""
                self._found("signal", signals.folder / name, fault, again, recording)
        for recording in sorted({s.recording for s in state.all_samples.values()} - state.recordings.keys()):
            problem = "Samples are cut from it, but the event that describes the recording is missing."
            self._found("recording", signals.path(recording), problem, again)

    def _pictures(self) -> None:
        for key, recording in self.state.recordings.items():
            if fault := picture_fault(self.path, recording):
                name = f"{key}.png" if SignalFiles.is_id(key) else ""
                remedy = "Repair from a backup. The signal and its labels do not depend on it."
                self._found("picture", self.path / PICTURES / name, fault, remedy, key)

    def _leftovers(self) -> None:
        everywhere = [path for name in ("", JOURNAL, SIGNALS, PICTURES) for path in self.inside(name)]
        for path in (p for p in everywhere if p.name.startswith(".") and p.name.endswith(PARTIAL)):
            with suppress(FileNotFoundError):  # it has just been finished
                if time.time() - path.lstat().st_mtime > ABANDONED_S:
                    self._found("leftover", path, "A crash left it half written.", "Repair sets it aside.")
                else:
                    name = path.relative_to(self.path).as_posix()
                    self.notes.append(f"{name} is half written. Another program may still be at it.")
        strays = 0
        for path in (p for p in self.inside(SIGNALS) if p.match("[0-9a-f]*.h5*")):
            if path.name[:20] not in self.state.recordings:
                strays += 1
            elif path.name != f"{path.name[:20]}.h5":
                remedy = "Repair uses it if the first is damaged, and sets it aside."
                self._found("leftover", path, "It is a second copy of a signal file.", remedy)
        if strays:
            self.notes.append(
                f"{count(strays, 'signal file')} of no recording: an import was stopped, "
                "or its journal has not arrived."
            )
        if kept := self.inside(SET_ASIDE):
            self.notes.append(f"{SET_ASIDE}/ keeps {count(len(kept), 'original')}.")

    def _purges(self) -> None:
        kept = [
            p for p in journal_files(self.path / SET_ASIDE) if self.state.erasers.keys() - purges_applied(p)
        ]
        for path in (*unscrubbed(self.path, self.state), *kept, *self._unpurged):
            remedy = f"Repair finishes the purge, which also empties {SET_ASIDE}/."
            self._found("purge", path, "It may still hold something that was purged.", remedy)
