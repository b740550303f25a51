"""Journals: append-only files of events, one for each writing process.

The first line names the format, and the purges that have been applied to the file.
Each later line is one JSON object:

    {"hash":"<32 hex>","previous":"<32 hex>","more":0,"event":{"id":"<32 hex>",...}}

`hash` covers the rest of its line, and `previous` is the hash of the line before, so an edited or
removed line shows. `more` is 1 while further lines belong to the same change, which counts only
once its last line is there.
"""

import hashlib
import json
import os
import re
import zlib
from collections.abc import Container, Iterable, Iterator, Sequence, Set
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

from ecgreview.storage.files import remove, stamp, sync, sync_folder
from ecgreview.storage.version import FORMAT_VERSION, require_known
from ecgreview.study.events import Event, decode, encode, new_id

NO_HASH = b"0" * 32

_HEADER = re.compile(rb'(?:\xef\xbb\xbf)?\{"format":"ecgreview-journal","format_version":(\d{1,9})[,}]')
_LINE = re.compile(rb'\{"hash":"(\w{32})",("previous":"(\w{32})","more":([01]),"event":)\{"id":"(\w+)"')


def header(purges: Iterable[str]) -> bytes:
    about = {"format": "ecgreview-journal", "format_version": FORMAT_VERSION, "purges": sorted(purges)}
    return json.dumps(about, separators=(",", ":")).encode() + b"\n"


def purges_applied(path: Path) -> set[str]:
    try:
        with path.open("rb") as file:
            return set(json.loads(file.readline(1 << 20))["purges"])
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        return set()


def new_name() -> str:
    return f"{datetime.now(UTC):%Y%m%d-%H%M%S}-{new_id()[:12]}.jsonl"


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
        self._header = b""
        self._size = 0
        self._previous = NO_HASH

    def append(self, events: Sequence[Event], purges: Iterable[str] = ()) -> None:
        """Returns once the events are on the disk; raises OSError if they may not be."""
        if header(purges) != self._header:
            self._header, self._path = header(purges), None
        if self._path:
            # After any failure the file may end in a torn line, so it is left for a new one.
            path, self._path = self._path, None
            with suppress(FileNotFoundError, PermissionError):
                return self._write(path, events)
        with suppress(FileNotFoundError):  # a purge can take a file in the moment that it appears
            return self._start(events)
        self._start(events)

    def _start(self, events: Sequence[Event]) -> None:
        if self._folder.is_symlink():
            raise OSError("its journal folder is a link to somewhere else")
        self._folder.mkdir(exist_ok=True)  # a sync client may have dropped it while it was empty
        path = self._folder / new_name()
        self._size, self._previous = 0, NO_HASH
        try:
            self._write(path, events)
        except OSError:
            remove(path)  # or every further try on a full disk would leave a torn file
            raise
        sync_folder(self._folder)

    def _write(self, path: Path, events: Sequence[Event]) -> None:
        lines, last = chained(events, self._previous)
        # Opened for each change: a file kept open would go on taking writes after its folder had gone.
        with path.open("rb+" if self._size else "xb", buffering=0) as file:
            if file.seek(0, os.SEEK_END) != self._size:
                raise FileNotFoundError("a sync client has put another version in its place")
            rest = memoryview(lines if self._size else self._header + lines)
            try:
                while rest:
                    rest = rest[file.write(rest) :]
                sync(file.fileno())
            except OSError:
                with suppress(OSError):  # what is reported as not saved must not turn up later
                    file.truncate(self._size)
                raise
            size = file.tell()
        path.stat()  # still there, so a purge that takes the file from now on will see these lines
        self._path, self._size, self._previous = path, size, last


@dataclass
class JournalReader:
    """Follows one journal as it grows."""

    path: Path
    faults: list[str] = field(default_factory=list)
    unfinished: bool = False  # it ends in a change that is torn, or has not fully arrived
    ids: set[str] = field(default_factory=set)  # of the events in its whole changes
    _offset: int = 0
    _line: int = 0
    _previous: bytes | None = NO_HASH
    _last: bytes = b""
    _checksum: int = 0  # of all before `_offset`
    _stamp: tuple[int, ...] | None = None

    def read(self, known: Container[str] = (), own: Set[str] = frozenset()) -> list[Event]:
        """The events of whole changes since the last call.

        Those in `known` are passed over, and unchecked unless they are in `own` too.
        """
        seen = stamp(self.path)
        if seen == self._stamp:
            return []
        events: list[Event] = []
        with self.path.open("rb") as file:
            if self.ids.isdisjoint(own):
                file.seek(self._offset - len(self._last))
                same = file.read(len(self._last)) == self._last
            else:  # only its writer can put right what is spoilt further back
                same = zlib.crc32(file.read(self._offset)) == self._checksum
            # Damage may be a copy that was still arriving, so a file that showed any is read afresh.
            if self.faults or not same:
                self._offset, self._line, self._previous, self._last, self.faults = 0, 0, NO_HASH, b"", []
                self.ids, self._checksum = set(), 0
                file.seek(0)
            for change in self._changes(file, known, own):
                events += change
            self.unfinished = file.tell() > self._offset
        self._stamp = seen
        return events

    def _changes(
        self, lines: Iterator[bytes], known: Container[str], own: Container[str]
    ) -> Iterator[list[Event]]:
        change: list[Event] = []
        ids: list[str] = []
        offset, number, previous, checksum = self._offset, self._line, self._previous, self._checksum
        for whole_line in lines:
            line = whole_line.rstrip(b"\r\n")
            match = _LINE.match(line)
            ended = whole_line.endswith(b"\n")
            name = match[5].decode() if match else ""
            intact = match is not None and (
                (ended and name in known and name not in own) or _digest(line[match.start(2) :]) == match[1]
            )
            if not ended and not intact:
                return
            offset, number = offset + len(whole_line), number + 1
            checksum = zlib.crc32(whole_line, checksum)
            if number == 1 and (first := _HEADER.match(line)):
                require_known(int(first[1]), self.path)
            elif match and intact:
                if previous is not None and match[3] != previous:
                    self.faults.append(f"line {number} does not follow from the line before it")
                if name not in known:
                    try:
                        change.append(decode(line[match.end(2) : -1]))
                    except ValueError as error:
                        self.faults.append(f"line {number} is not a valid event ({error})")
                previous = match[1]
                ids.append(name)
            elif line:
                self.faults.append(f"line {number} has been edited or damaged")
                previous = None
            if not (match and match[4] == b"1"):
                yield change
                self.ids.update(ids)
                change, ids, self._checksum = [], [], checksum
                self._offset, self._line, self._previous, self._last = offset, number, previous, whole_line


def journal_files(folder: Path) -> list[Path]:
    """With a sync client's conflict copies, whatever it has added to their names. Links are not followed."""
    if folder.is_symlink() or not folder.is_dir():
        return []
    with os.scandir(folder) as entries:
        files = [entry for entry in entries if entry.is_file(follow_symlinks=False)]
    return sorted(Path(f.path) for f in files if ".jsonl" in f.name and not f.name.startswith("."))
