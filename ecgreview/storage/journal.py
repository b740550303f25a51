"""Journals: append-only files of events, one for each writing process.

The first line names the format. Each later line is one JSON object:

    {"hash":"<32 hex>","previous":"<32 hex>","more":0,"event":{"id":"<32 hex>",...}}

`hash` covers the rest of its line, and `previous` is the hash of the line before, so an edited or
removed line shows. `more` is 1 while further lines belong to the same change, which counts only
once its last line is there.
"""

import hashlib
import os
import re
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

from ecgreview.storage.files import sync, sync_folder
from ecgreview.storage.version import FORMAT_VERSION, require_known
from ecgreview.study.events import Event, decode, encode, new_id

HEADER = b'{"format":"ecgreview-journal","format_version":%d}\n' % FORMAT_VERSION
NO_HASH = b"0" * 32

_HEADER = re.compile(rb'(?:\xef\xbb\xbf)?\{"format":"ecgreview-journal","format_version":(\d{1,9})[,}]')
_LINE = re.compile(rb'\{"hash":"(\w{32})",("previous":"(\w{32})","more":([01]),"event":)\{"id":"(\w+)"')


def _digest(body: bytes) -> bytes:
    return hashlib.sha256(body).hexdigest()[:32].encode()


def chained(events: Sequence[Event], previous: bytes) -> tuple[bytes, bytes]:
    """The lines of one change, and the hash of the last."""
    lines = []
    for number, event in enumerate(events, 1):
        body = b'"previous":"%s","more":%d,"event":%s}' % (previous, number < len(events), encode(event))
        previous = _digest(body)
        lines.append(b'{"hash":"%s",%s\n' % (previous, body))
    return b"".join(lines), previous


class JournalWriter:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._path: Path | None = None
        self._size = 0
        self._previous = NO_HASH

    def append(self, events: Sequence[Event]) -> None:
        """Returns once the events are on the disk; raises OSError if they may not be."""
        path, self._path = self._path, None  # after a failure the file may end in a torn line: leave it
        if path is None or not path.is_file() or path.stat().st_size != self._size:
            self._folder.mkdir(exist_ok=True)  # a sync client may have dropped it while it was empty
            path = self._folder / f"{datetime.now(UTC):%Y%m%d-%H%M%S}-{new_id()[:12]}.jsonl"
            self._size, self._previous = 0, NO_HASH
        lines, last = chained(events, self._previous)
        is_new = self._size == 0
        # Opened for each change: a file kept open would go on taking writes after its folder had gone.
        try:
            with path.open("xb" if is_new else "rb+") as file:
                file.seek(self._size)
                file.write(HEADER + lines if is_new else lines)
                file.flush()
                sync(file.fileno())
                size = file.tell()
        except OSError:
            if is_new and path.is_file() and path.stat().st_size == 0:
                path.unlink()
            raise
        if is_new:
            sync_folder(self._folder)
        self._path, self._size, self._previous = path, size, last


@dataclass
class JournalReader:
    """Follows one journal as it grows."""

    path: Path
    faults: list[str] = field(default_factory=list)
    unfinished: bool = False  # it ends in a change that is torn, or has not fully arrived
    _offset: int = 0
    _line: int = 0
    _previous: bytes | None = NO_HASH
    _last: bytes = b""
    _stamp: tuple[int, int] | None = None

    def read(self, known: Container[str] = ()) -> list[Event]:
        """The events of whole changes since the last call. Those in `known` are passed over unchecked."""
        status = self.path.stat()
        stamp = (status.st_size, status.st_mtime_ns)
        if stamp == self._stamp:
            return []
        events: list[Event] = []
        with self.path.open("rb") as file:
            file.seek(self._offset - len(self._last))
            # Damage may be a copy that was still arriving, so a file that showed any is read afresh.
            if self.faults or file.read(len(self._last)) != self._last:
                self._offset, self._line, self._previous, self._last, self.faults = 0, 0, NO_HASH, b"", []
                file.seek(0)
            for change in self._changes(file, known):
                events += change
            self.unfinished = file.tell() > self._offset
        self._stamp = stamp
        return events

    def _changes(self, lines: Iterator[bytes], known: Container[str]) -> Iterator[list[Event]]:
        change: list[Event] = []
        offset, number, previous = self._offset, self._line, self._previous
        for whole_line in lines:
            line = whole_line.rstrip(b"\r\n")
            match = _LINE.match(line)
            ended = whole_line.endswith(b"\n")
            intact = match is not None and (
                (ended and match[5].decode() in known) or _digest(line[match.start(2) :]) == match[1]
            )
            if not ended and not intact:
                return
            offset, number = offset + len(whole_line), number + 1
            if number == 1 and (header := _HEADER.match(line)):
                require_known(int(header[1]), self.path)
            elif match and intact:
                if previous is not None and match[3] != previous:
                    self.faults.append(f"line {number} does not follow from the line before it")
                if match[5].decode() not in known:
                    try:
                        change.append(decode(line[match.end(2) : -1]))
                    except ValueError as error:
                        self.faults.append(f"line {number} is not a valid event ({error})")
                previous = match[1]
            elif line:
                self.faults.append(f"line {number} has been edited or damaged")
                previous = None
            if not (match and match[4] == b"1"):
                yield change
                change = []
                self._offset, self._line, self._previous, self._last = offset, number, previous, whole_line


def journal_files(folder: Path) -> list[Path]:
    """With a sync client's conflict copies, whatever it has added to their names. Links are not followed."""
    if folder.is_symlink() or not folder.is_dir():
        return []
    with os.scandir(folder) as entries:
        files = [entry for entry in entries if entry.is_file(follow_symlinks=False)]
    return sorted(Path(f.path) for f in files if ".jsonl" in f.name and not f.name.startswith("."))
