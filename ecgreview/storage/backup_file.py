"""A backup: an uncompressed ZIP of `backup.json`, one journal with every event, signals and pictures.

So any unzip program turns it into a study that opens.
"""

import shutil
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import msgspec

from ecgreview.progress import Progress, tracked
from ecgreview.storage import archive
from ecgreview.storage.database import MAX_EVENT_BYTES
from ecgreview.storage.files import remove
from ecgreview.storage.journal import NO_HASH, JournalReader, chained, header
from ecgreview.storage.pictures import (
    MAX_PICTURE_BYTES,
    PictureError,
    picture_digest,
    picture_name,
    read_picture,
)
from ecgreview.storage.signals import SignalFiles
from ecgreview.storage.version import FORMAT_VERSION, require_known
from ecgreview.study.events import Event, now
from ecgreview.study.records import RecordingInfo
from ecgreview.study.state import StudyState

BACKUP_SUFFIX = ".ecgbackup"
_FORMAT = "ecgreview-backup"
_ABOUT = "backup.json"
_EVENTS = "journal/backup.jsonl"
_WHAT = "an ecgreview backup", "Try another backup."


class About(msgspec.Struct):
    format: str
    format_version: int
    study: str = ""  # its name
    made: str = ""
    events: int = 0


def is_backup(path: Path) -> bool:
    return archive.is_archive(path, BACKUP_SUFFIX, _ABOUT)


def journal_lines(events: list[Event], state: StudyState) -> Iterator[bytes]:
    """Each event is a change of its own, so that later damage to one costs no other."""
    yield header(state.erasers)
    previous = NO_HASH
    for event in events:
        line, previous = chained([event], previous)
        yield line


def write_backup(path: Path, state: StudyState, signals: SignalFiles, progress: Progress) -> list[str]:
    """Returns the recordings whose signal or picture is damaged or missing, and so is left out."""
    events, lacking = list(state.log.events.values()), []
    about = About(_FORMAT, FORMAT_VERSION, state.identity.name, now(), len(events))
    with zipfile.ZipFile(path, "x", strict_timestamps=False) as file:
        file.writestr(_ABOUT, msgspec.json.encode(about))
        file.writestr(_EVENTS, b"".join(journal_lines(events, state)))
        for recording in tracked(state.recordings, progress, "Copying signals"):
            if signals.fault(recording, progress):
                lacking.append(recording)
            else:
                file.write(signals.path(recording), f"signals/{recording}.h5")
        for key, info in state.recordings.items():
            try:
                if info.picture:
                    file.writestr(picture_name(key), read_picture(signals.folder.parent, info))
            except PictureError:
                lacking += [key] * (key not in lacking)
    progress(0, 0, "Reading the backup back")
    with zipfile.ZipFile(path) as file:
        if file.testzip():
            raise OSError("it does not read back as it was written")
    return lacking


class Backup:
    def __init__(self, path: Path, file: zipfile.ZipFile) -> None:
        self._path, self._file = path, file
        with archive.open_member(file, _ABOUT, 1 << 20) as member:
            self.about = msgspec.json.decode(member.read(), type=About)
        if self.about.format != _FORMAT:
            raise ValueError(f"its format is “{self.about.format[:40]}”")
        require_known(self.about.format_version, path)

    def state(self) -> StudyState:
        with archive.reading(self._path, *_WHAT), tempfile.TemporaryDirectory() as scratch:
            journal = JournalReader(Path(scratch) / "journal")
            self._copy(_EVENTS, journal.path, MAX_EVENT_BYTES)
            events = journal.read()
            state = StudyState(events)
            if journal.faults or len(events) != self.about.events or state.identity is None:
                raise ValueError("its journal is not whole")
        return state

    def copy_signal(self, recording: str, target: Path) -> bool:
        """False if the backup lacks it, or cannot give it whole."""
        try:
            self._copy(f"signals/{recording}.h5", target)
        except archive.DAMAGE:
            remove(target)
            return False
        return True

    def picture(self, recording: RecordingInfo) -> bytes | None:
        """None if the backup lacks it, or cannot give it whole."""
        with (
            suppress(PictureError, *archive.DAMAGE),
            archive.open_member(self._file, picture_name(recording.id), MAX_PICTURE_BYTES) as member,
        ):
            if picture_digest(png := member.read()) == recording.picture:
                return png
        return None

    def _copy(self, name: str, target: Path, limit: int | None = None) -> None:
        with archive.open_member(self._file, name, limit) as source, target.open("xb") as copy:
            shutil.copyfileobj(source, copy)


@contextmanager
def open_backup(path: Path) -> Iterator[Backup]:
    with archive.reading(path, *_WHAT):
        file = archive.open_archive(path)
    with file:
        with archive.reading(path, *_WHAT):
            backup = Backup(path, file)
        yield backup
