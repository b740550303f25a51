"""Rebuilding a study's files from what is left. Each step is safe to interrupt, and keeps the original."""

import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

from ecgreview.errors import EcgReviewError
from ecgreview.progress import Progress, tracked
from ecgreview.storage.backup_file import Backup, journal_lines
from ecgreview.storage.check import Inspection
from ecgreview.storage.files import remove, written_whole
from ecgreview.storage.folder import DATABASE, JOURNAL, SIGNALS, StudyFolder
from ecgreview.storage.journal import JournalReader, new_name
from ecgreview.storage.pictures import picture_fault, picture_name, write_picture
from ecgreview.storage.scrub import SET_ASIDE
from ecgreview.storage.signals import SignalFiles, survey
from ecgreview.study.events import Event, new_id
from ecgreview.study.state import StudyState


def write_journal(study: Path, events: list[Event], state: StudyState) -> None:
    if events:
        (study / JOURNAL).mkdir(exist_ok=True)
        with written_whole(study / JOURNAL / new_name()) as path, path.open("xb") as file:
            file.writelines(journal_lines(events, state))


class Repair:
    """Raises OSError if the folder refuses."""

    def __init__(self, found: Inspection, backup: Backup | None, progress: Progress) -> None:
        self._found, self._backup, self._progress = found, backup, progress
        self._path, self._state = found.path, found.state
        self._signals = SignalFiles(found.path / SIGNALS)
        self.from_backup = 0  # events that only the backup had

    def run(self) -> None:
        if self._backup:
            events = list(self._backup.state().log.events.values())
            if not self._found.is_of_this_study(events):
                raise EcgReviewError(
                    f"The backup is of another study than {self._path}. Nothing was changed."
                )
            self.from_backup = len(self._state.apply(events))
        if self._state.identity is None or not (self._found.findings or self.from_backup):
            return
        for path in self._files("link"):
            if path.name == SET_ASIDE:
                path.rename(path.with_name(f"{SET_ASIDE}-{new_id()[:8]}"))
            else:
                self._set_aside(path)
        self._mend_journals()
        self._mend_signals()
        self._mend_pictures()
        for path in (*self._files("leftover"), *self._files("database")):
            self._set_aside(path)
        self._progress(0, 0, f"Rebuilding {DATABASE}")
        folder = StudyFolder.open(self._path)
        if self._files("purge"):
            folder.scrub()
        elif not folder.checkpoint():
            raise OSError(f"{DATABASE} could not be written")

    def _files(self, *kinds: str) -> list[Path]:
        return [self._path / finding.file for finding in self._found.findings if finding.kind in kinds]

    def _set_aside(self, path: Path) -> Path | None:
        with suppress(FileNotFoundError):  # missing, or another repair has been quicker
            return StudyFolder(self._path).set_aside(path)
        return None

    def _mend_journals(self) -> None:
        # The new journal comes first, so that at no moment is an event only among the originals.
        state = self._state
        write_journal(
            self._path, [e for e in state.log.events.values() if e.id not in self._found.journalled], state
        )
        for path in self._files("journal-torn", "journal-edited"):
            if kept := self._set_aside(path):
                # Its writer may have added to it since the check. From now on that one starts a new file.
                write_journal(self._path, state.apply(JournalReader(kept).read()), state)

    def _mend_signals(self) -> None:
        signals = self._signals
        damaged = {finding.recording for finding in self._found.findings if finding.kind == "signal"}
        # A backup can bring recordings that the check did not know of.
        wanted = [
            name
            for name in self._state.recordings
            if signals.is_id(name) and (name in damaged or not signals.path(name).exists())
        ]
        for recording in tracked(wanted, self._progress, "Mending signals"):
            mended = any(self._mend_from(source, recording) for source in self._sources(recording))
            # Otherwise it stays, as its undamaged stretches can still be read. A packet restores only
            # what is missing.
            if not mended and self._state.identity.packet_for:
                self._set_aside(signals.path(recording))

    def _mend_pictures(self) -> None:
        for key, recording in self._state.recordings.items():
            if (
                self._backup
                and picture_fault(self._path, recording)
                and (png := self._backup.picture(recording))
            ):
                self._set_aside(self._path / picture_name(key))
                write_picture(self._path, key, png)

    def _sources(self, recording: str) -> Iterator[Callable[[Path], object]]:
        """Each puts a candidate at the path that it is given: the file itself, a copy, or the backup's."""
        for path in (*self._found.inside(SIGNALS), *self._found.inside(SET_ASIDE)):
            if recording in path.name and path.is_file() and not path.is_symlink():
                yield partial(shutil.copyfile, path)
        if self._backup:
            yield partial(self._backup.copy_signal, recording)

    def _mend_from(self, source: Callable[[Path], object], recording: str) -> bool:
        """A file's name is the digest of its values, so any candidate can be proved right."""
        signals = self._signals
        with tempfile.TemporaryDirectory() as scratch:
            candidate = SignalFiles(Path(scratch))
            try:
                source(candidate.path(recording))
                try:
                    leads = candidate.read(recording)
                    found = survey(leads, self._progress)
                except EcgReviewError:
                    return False
                if found.id != recording:
                    return False
                self._set_aside(signals.path(recording))
                signals.write(leads, found, self._progress)
            finally:
                candidate.close()
        return True


def restore_into(path: Path, backup: Backup, progress: Progress) -> tuple[StudyState, list[str]]:
    """Fill a new folder. Returns its state, and the recordings that the backup could not give whole."""
    state, signals, lacking = backup.state(), SignalFiles(path / SIGNALS), []
    signals.folder.mkdir(parents=True)
    write_journal(path, list(state.log.events.values()), state)
    for recording in tracked(state.recordings, progress, "Restoring signals"):
        if not signals.is_id(recording) or not backup.copy_signal(recording, signals.path(recording)):
            lacking.append(recording)
        elif signals.fault(recording, progress):
            remove(signals.path(recording))
            lacking.append(recording)
    for key, info in state.recordings.items():
        if info.picture and (png := backup.picture(info)):
            write_picture(path, key, png)
        elif info.picture and key not in lacking:
            lacking.append(key)
    folder = StudyFolder.open(path)
    if folder.state.log.events.keys() != state.log.events.keys() or not folder.checkpoint():
        raise OSError("the study does not read back as it was written")
    return state, lacking
