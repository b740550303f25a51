"""Which files make up the reference data, or a database as PhysioNet lays it out."""

import csv
import posixpath
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ecgreview.errors import EcgReviewError
from ecgreview.importers.download import MB, FileError, Server
from ecgreview.study.text import file_name

REFERENCE = Path(__file__).parent.parent / "resources" / "reference"
SUMS, RECORDS, LICENCE = "SHA256SUMS.txt", "RECORDS", "LICENSE.txt"
MAX_FILE, MAX_LIST, MAX_HEADER = 2000 * MB, 50 * MB, 1 * MB
MAX_DEPTH = 8
_SUM = re.compile(r"([0-9a-fA-F]{64}) [ *]?(?:\./)?(.+)")


@dataclass(frozen=True)
class File:
    name: str  # within the source's folder
    remote: str
    sha256: str
    limit: int

    def fetch(self, server: Server, folder: Path) -> Path:
        # The one place where a name from a server becomes a path.
        parts = self.name.split("/")
        if len(parts) > MAX_DEPTH or any(file_name(part) != part for part in parts):
            raise FileError(f"The server lists {self.name[:80]!r}, which is no safe name for a file.")
        server.fetch(self.remote, folder / self.name, self.sha256, self.limit)
        return folder / self.name


class ReferenceData:
    """Its digests ship with ecgreview, so no server can change what the figures rest on."""

    def __init__(self, cache: Path) -> None:
        self.folder = cache / "data"
        self._files: dict[str, list[File]] = defaultdict(list)
        with (REFERENCE / "files.tsv").open(encoding="utf-8", newline="") as table:
            for row in csv.DictReader(table, delimiter="\t"):
                file = File(row["file"], row["physionet"], row["sha256"], int(row["bytes"]))
                self._files[file.name.rpartition(".")[0]].append(file)

    def records(self, server: Server) -> list[str]:
        for table in REFERENCE.rglob("*.csv"):
            target = self.folder / table.relative_to(REFERENCE)
            target.parent.mkdir(parents=True, exist_ok=True)
            if not (target.is_file() and target.read_bytes() == table.read_bytes()):
                target.write_bytes(table.read_bytes())
        return list(self._files)

    def fetch(self, server: Server, record: str) -> Path:
        for file in self._files[record]:
            file.fetch(server, self.folder)
        return self.folder / f"{record}.hea"

    def doubt(self) -> None:
        """There is no list here that could be wrong."""


class Database:
    """NAME/VERSION/ holds SHA256SUMS.txt, a line for each file, and RECORDS, a line for each record."""

    def __init__(self, cache: Path, name: str, version: str) -> None:
        self._remote = f"{name}/{version}"
        self.folder = cache / "physionet" / name / version
        self._sums: dict[str, str] = {}
        self._spellings: Counter[str] = Counter()
        self._beside: dict[str, list[str]] = defaultdict(list)  # 100: 100.hea, 100.dat, 100.atr

    def _file(self, name: str, limit: int = MAX_FILE) -> File:
        if self._spellings[name.lower()] > 1:  # on Windows and macOS, one would silently replace the other
            raise FileError(f"{name[:80]!r} differs from another file's name only by its case.")
        limit = MAX_HEADER if name.endswith(".hea") else limit
        return File(name, f"{self._remote}/{name}", self._sums[name], limit)

    def _read_sums(self, server: Server) -> None:
        # A published version never changes, so a cached list serves offline.
        try:
            server.fetch(f"{self._remote}/{SUMS}", self.folder / SUMS, None, MAX_LIST)
        except FileError as error:
            raise EcgReviewError(
                f"{error} Check the database's name and version, as in the address of its page."
            ) from None
        found = [_SUM.fullmatch(line) for line in _lines(self.folder / SUMS)]
        if not found or not all(found):
            raise EcgReviewError(
                f"{self._remote}/{SUMS} from {server.host} is not a list of checksums. Check the address, "
                "and whether your network wants you to sign in."
            )
        self._sums = {match[2]: match[1].lower() for match in found if match and match[2] != SUMS}
        self._spellings.update(map(str.lower, self._sums))
        for name in self._sums:
            self._beside[posixpath.splitext(name)[0]].append(name)

    def records(self, server: Server) -> list[str]:
        self._read_sums(server)
        if LICENCE in self._sums:
            self._file(LICENCE, MAX_HEADER).fetch(server, self.folder)
        every = [name.removesuffix(".hea") for name in self._sums if name.endswith((".hea", ".edf"))]
        if RECORDS not in self._sums:
            return every
        listed = _lines(self._file(RECORDS, MAX_LIST).fetch(server, self.folder))
        # A line that ends in a slash is a folder of records.
        folders = {line for line in listed if line.endswith("/")}
        inside = [name for name in every if not folders.isdisjoint(_folders_of(name))]
        return list(dict.fromkeys([*(line for line in listed if line not in folders), *inside]))

    def fetch(self, server: Server, record: str) -> Path:
        main = next((name for name in (f"{record}.hea", record) if name in self._sums), None)
        if main is None:
            raise FileError(f"{RECORDS} lists {record[:80]!r}, but {SUMS} has no such record.")
        names = list(dict.fromkeys([main, *self._beside.get(record, [])]))
        for (
            name
        ) in names:  # it grows, as a header may name signal files and segments that are called otherwise
            file = self._file(name).fetch(server, self.folder)
            if name.endswith(".hea"):
                for line in _lines(file)[1:]:
                    part = posixpath.join(posixpath.dirname(name), line.split()[0])
                    names += [x for x in (part, f"{part}.hea") if x in self._sums and x not in names]
        return self.folder / main

    def doubt(self) -> None:
        """After a failure the list is fetched anew, in case the fault was its own."""
        (self.folder / SUMS).unlink(missing_ok=True)


def _lines(file: Path) -> list[str]:
    lines = map(str.strip, file.read_text(encoding="utf-8-sig", errors="replace").splitlines())
    return [line for line in lines if line and not line.startswith("#")]


def _folders_of(name: str) -> Iterator[str]:
    parts = name.split("/", MAX_DEPTH)
    return ("/".join(parts[:depth]) + "/" for depth in range(1, len(parts)))
