"""Downloading the reference data or a PhysioNet database, and making a study of it."""

import csv
import os
import re
import tempfile
from contextlib import closing, suppress
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from ecgreview.actions.home import home
from ecgreview.actions.recordings.importing import Importer, ImportResult, import_manifest
from ecgreview.actions.study import Study
from ecgreview.errors import EcgReviewError, cause
from ecgreview.exporters.card import CREDITS
from ecgreview.importers import find_recordings, read_recording
from ecgreview.importers.download import MB, FileError, Server
from ecgreview.importers.physionet import Database, ReferenceData
from ecgreview.progress import Progress, silent
from ecgreview.storage.folder import is_study
from ecgreview.study.text import count, file_name

PHYSIONET = "https://physionet.org/files/"
REFERENCE = "reference"
MAX_RECORDS = 50_000
FIRST_TRIES = 10  # records


def default_address() -> str:
    return os.environ.get("ECGREVIEW_PHYSIONET") or PHYSIONET


def default_cache() -> Path:
    return home() / "downloads"


def name_and_version(database: str) -> tuple[str, str]:
    found = re.fullmatch(
        r"([a-z0-9][a-z0-9_-]{0,79})(?:/(\d{1,4}(?:\.\d{1,4}){0,3}))?/?", database.strip().lower()
    )
    if not found or file_name(found[1]) != found[1]:
        raise EcgReviewError(
            f"“{database[:80]}” is not a database's name. Give it as in the address of its page, "
            "such as mitdb or ptb-xl/1.0.3."
        )
    return found[1], found[2] or "1.0.0"


def credit(database: str) -> list[str]:
    """What to cite when the data is used."""
    name, version = name_and_version(database)
    unknown = f"{name}: its authors and licence are at https://physionet.org/content/{name}/{version}/"
    own = list(CREDITS.values()) if name == REFERENCE else [CREDITS.get(name, unknown)]
    return [*own, "PhysioNet (Goldberger et al., Circulation 101(23), 2000)"]


@dataclass
class Fetched:
    name: str
    folder: Path
    credit: list[str]
    records: list[Path] = field(default_factory=list)  # those whose every file is there and right
    received: int = 0  # bytes
    failures: list[tuple[str, str]] = field(default_factory=list)  # record, and a sentence
    study: Path | None = None
    imported: ImportResult = field(default_factory=ImportResult)

    @property
    def problems(self) -> list[str]:
        return [reason for _, reason in (*self.failures, *self.imported.failures)]

    def __str__(self) -> str:
        lines = [
            f"{count(len(self.records), 'record')} in {self.folder}, checksums verified. "
            f"Downloaded {self.received / MB:,.1f} MB."
        ]
        if self.study:
            lines.append(f"{self.study}: {self.imported}")
        if self.failures:
            lines.append(f"Incomplete: {count(len(self.failures), 'record')} did not arrive. Fetch again.")
        return "\n".join(lines)

    def to_data(self) -> dict[str, Any]:
        failures = [*self.failures, *self.imported.failures]
        return self.imported.to_data() | {
            "folder": str(self.folder),
            "study": self.study and str(self.study),
            "records": len(self.records),
            "downloaded_bytes": self.received,
            "failed": len(failures),
            "failures": [{"file": file, "reason": reason} for file, reason in failures],
            "credit": self.credit,
        }


def fetch(
    database: str = REFERENCE,
    study: Path | None = None,
    pattern: str = "*",
    address: str | None = None,
    cache: Path | None = None,
    progress: Progress = silent,
) -> Fetched:
    """Download the records that match `pattern`, and add those that came whole to a new or existing study."""
    name, version = name_and_version(database)
    cache = (cache or default_cache()).absolute()
    source = ReferenceData(cache) if name == REFERENCE else Database(cache, name, version)
    result = Fetched(name, source.folder, credit(database))
    if study:
        _check_place(study, cache)
    try:
        _download(source, result, pattern, default_address() if address is None else address, progress)
    except OSError as error:
        raise EcgReviewError(
            f"The download cannot be kept in {source.folder}: {cause(error)}. Check that the folder is "
            "writable and not full, then fetch again."
        ) from None
    if study:
        with Study.open(study) if is_study(study) else Study.create(study) as opened:
            result.study = opened.path
            result.imported = (_add_reference if name == REFERENCE else _add_database)(
                opened, result, progress
            )
    return result


def _check_place(study: Path, cache: Path) -> None:
    """Before the download, not after it."""
    with suppress(OSError):  # creating the study explains it
        if cache.is_relative_to(study.absolute()):
            raise EcgReviewError(f"The downloads would lie inside the study, {study}. Choose another folder.")
        if not is_study(study) and (study.is_file() or any(study.glob("[!.]*"))):
            raise EcgReviewError(f"{study} is neither a study nor empty. Choose a new or empty folder.")


def _download(
    source: ReferenceData | Database, result: Fetched, pattern: str, address: str, progress: Progress
) -> None:
    done, total, doing = 0, 0, "Reading the list of records"

    def tick() -> None:
        progress(done, total, doing + f", {server.received / MB:,.0f} MB so far" * (server.received >= MB))

    with closing(Server(address, tick)) as server:
        try:
            listed = source.records(server)
        except EcgReviewError:
            source.doubt()
            raise
        records = _chosen(listed, pattern, result.name)
        total = len(records)
        for done, record in enumerate(records):
            doing = f"Fetching record {done + 1:,} of {total:,}"
            try:
                result.records.append(source.fetch(server, record))
            except FileError as error:
                source.doubt()
                result.failures.append((record, str(error)))
                # Once something has come, the address is right, and only these records are at fault.
                if not result.records and done + 1 == min(FIRST_TRIES, total):
                    raise EcgReviewError(
                        f"No record arrived. {result.failures[0][1]} Check the server's address."
                    ) from None
        result.received = server.received
    (source.folder / "CREDIT.txt").write_text("\n".join([*result.credit, ""]), encoding="utf-8")


def _chosen(records: list[str], pattern: str, name: str) -> list[str]:
    chosen = [x for x in records if fnmatchcase(x, pattern) or fnmatchcase(x.rpartition("/")[2], pattern)]
    if not records:
        raise EcgReviewError(f"{name} has no WFDB or EDF records. Choose another database.")
    if not chosen:
        raise EcgReviewError(
            f"No record of {name} matches “{pattern}”. They have names like {records[0][:80]!r}."
        )
    if len(chosen) > MAX_RECORDS:
        raise EcgReviewError(
            f"{name} has {len(chosen):,} records, and one fetch takes at most {MAX_RECORDS:,}. "
            f"Choose some with a pattern; they have names like {chosen[0][:80]!r}."
        )
    return chosen


def _add_reference(study: Study, fetched: Fetched, progress: Progress) -> ImportResult:
    """Only the rows of whole records: one imported without its annotations would stay without them."""
    whole = set(fetched.records)
    with (fetched.folder / "samples.csv").open(encoding="utf-8", newline="") as file:
        rows = [row | {"file": fetched.folder / row["file"]} for row in csv.DictReader(file)]
    if not (rows := [row for row in rows if row["file"] in whole]):
        return ImportResult(warnings=["None of these records has a row in samples.csv."])
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder) / "samples.csv"
        with table.open("w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, list(rows[0]))
            writer.writeheader()
            writer.writerows(rows)
        return import_manifest(study, table, progress=progress)


def _add_database(study: Study, fetched: Fetched, progress: Progress) -> ImportResult:
    """The database becomes the site, by which an export gives its credit."""
    importer = Importer(study, progress)
    for file in importer.each(find_recordings(fetched.records)):
        with importer.reporting(file):
            recording = read_recording(file)
            info = importer.store(recording, file.name, site=fetched.name)
            importer.doubt(recording, file.name, [info.lead])
            importer.add(info, importer.own_samples(recording, info, annotations=True))
    return importer.result
