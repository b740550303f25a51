"""The results of a run over an archive, as JSON lines: its settings, then a line a recording.

Each recording's line ends in a checksum of itself and the settings, so a line that is torn, edited or from
another run is never taken for a result.
"""

import hashlib
import json
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ecgreview.errors import EcgReviewError, cause
from ecgreview.storage.files import sync, written_whole

Entry = dict[str, Any]

_START = b'{"format": "ecgreview-results", '
_SYNC_S = 5  # a power cut costs at most about this much finished work


class ResultsFile:
    def __init__(self, path: Path, settings: dict[str, Any]) -> None:
        self.path = path
        self._header = json.dumps({"format": "ecgreview-results", **settings}).encode() + b"\n"

    def _line(self, entry: Entry) -> bytes:
        check = hashlib.sha256(self._header + json.dumps(entry).encode()).hexdigest()[:16]
        return json.dumps(entry | {"check": check}).encode() + b"\n"

    @contextmanager
    def _explained(self, verb: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise EcgReviewError(
                f"{self.path} cannot be {verb}: {cause(error)}. Correct that, and run the command again."
            ) from None

    def read(self, overwrite: bool) -> list[Entry]:
        """The whole lines of an earlier run. Any other file is refused, or with `overwrite` passed over."""
        with self._explained("read"):
            if not self.path.exists():
                return []
            if not self.path.is_file():
                raise EcgReviewError(f"{self.path} is not an ordinary file. Choose another name.")
            with self.path.open("rb") as file:
                first = file.readline(len(self._header) + len(_START))
                if self._header.startswith(first):  # even if torn
                    return [entry for line in file if (entry := self._entry(line))]
                # A run in which all failed, say for want of --fs, has left nothing to protect.
                if overwrite or (
                    first.startswith(_START) and not any(b'"result": ' in line for line in file)
                ):
                    return []
        what = "already exists"
        if first.startswith(_START):
            what = "holds results from other settings, another model or another version of ecgreview"
        raise EcgReviewError(f"{self.path} {what}. Choose another name, or ask to overwrite it.")

    def _entry(self, line: bytes) -> Entry | None:
        try:
            entry = json.loads(line)
            del entry["check"]
        except (ValueError, TypeError, KeyError, RecursionError):
            return None
        return entry if self._line(entry) == line else None

    def replace(self, entries: Iterable[Entry]) -> None:
        with self._explained("written"):
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with written_whole(self.path.absolute()) as partial, partial.open("xb") as file:
                file.write(self._header)
                file.writelines(map(self._line, entries))

    @contextmanager
    def appending(self) -> Iterator[Callable[[Entry], None]]:
        with self._explained("written"):
            file = self.path.open("ab", buffering=0)
        synced = time.monotonic()

        def append(entry: Entry) -> None:
            nonlocal synced
            with self._explained("written"):
                rest = memoryview(self._line(entry))
                while rest:
                    rest = rest[file.write(rest) :]
                if time.monotonic() - synced > _SYNC_S:
                    sync(file.fileno())
                    synced = time.monotonic()

        with file:
            yield append
