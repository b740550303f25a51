"""Events that a study's folder has refused, kept on this computer until it takes them."""

import hashlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from ecgreview.storage.files import remove, written_whole
from ecgreview.storage.journal import NO_HASH, JournalReader, chained, header, journal_files, new_name
from ecgreview.study.events import Event
from ecgreview.study.purge import Eraser, purged
from ecgreview.study.records import Identity


def _short(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:16]


def _write(path: Path, events: Sequence[Event]) -> None:
    with written_whole(path) as partial:
        partial.write_bytes(header(()) + chained(events, NO_HASH)[0])


class Spare:
    """One small journal for each change. None ever grows, so any window may clear one that it has saved."""

    def __init__(self, place: Path, identity: Identity, study: Path) -> None:
        self._folder = place / _short(f"{identity.id}:{identity.packet_for}")
        self._prefix = _short(str(study.resolve())) + "-"
        self._files: list[Path] = []
        self.ids: set[str] = set()

    def left_behind(self) -> list[Event]:
        """From any copy of the study, since a drive can come back under another name."""
        events: list[Event] = []
        with suppress(OSError):
            for path in journal_files(self._folder):
                with suppress(OSError):
                    events += JournalReader(path).read()
                    # Opening a backup must not use up what the study itself still lacks.
                    if path.name.startswith(self._prefix):
                        self._files.append(path)
        self.ids.update(event.id for event in events)
        return events

    def keep(self, events: Sequence[Event]) -> None:
        """This disk may be full too: `ids` says what is safe."""
        if events := [event for event in events if event.id not in self.ids]:
            path = self._folder / (self._prefix + new_name())
            with suppress(OSError):
                self._folder.mkdir(parents=True, exist_ok=True)
                _write(path, events)
                self._files.append(path)
                self.ids.update(event.id for event in events)

    def scrub(self, erasers: Mapping[str, Eraser]) -> None:
        """Take out what has been purged, whichever copy of the study it was kept for."""
        with suppress(OSError):  # the next opening tries again
            for path in journal_files(self._folder) if erasers else ():
                events = JournalReader(path).read()
                if (kept := purged(events, erasers.values())) != events:
                    _write(path, kept)

    def clear(self) -> None:
        while self._files:
            remove(self._files.pop())
        self.ids = set()
