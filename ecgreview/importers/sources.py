"""Which files a recording is read from, to tell when it has changed."""

import os
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from ecgreview.errors import EcgReviewError
from ecgreview.importers.binary import wfdb_record
from ecgreview.importers.binary.wfdb_header import beside, read_header
from ecgreview.importers.members import split_member


class Sources:
    """Lists each folder once, however many recordings lie in it."""

    def __init__(self) -> None:
        self._folders: dict[Path, dict[str, list[Path]]] = {}

    def of(self, recording: Path) -> list[Path]:
        """Its file, all that differ from it only in their suffix, and those that its header names."""
        file = split_member(recording)[0]
        found = {file, *self._by_stem(file.parent).get(file.stem.casefold(), ())}
        with suppress(EcgReviewError, OSError):  # reading the recording reports it
            if wfdb_record.locate(file) == file:
                found.update(_named_in(file))
        return sorted(found)

    def _by_stem(self, folder: Path) -> dict[str, list[Path]]:
        if folder not in self._folders:
            self._folders[folder] = defaultdict(list)
            with suppress(OSError), os.scandir(folder) as entries:
                for file in (Path(entry.path) for entry in entries if entry.is_file()):
                    self._folders[folder][file.stem.casefold()].append(file)
        return self._folders[folder]


def _named_in(path: Path) -> Iterator[Path]:
    header = read_header(path)
    segments = [read_header(beside(path, f"{name}.hea")) for name in dict(header.segments) if name != "~"]
    for part in (header, *segments):
        yield part.path
        for name in {signal.file for signal in part.signals}:
            with suppress(EcgReviewError):  # a layout segment names no real file
                yield beside(path, name)
