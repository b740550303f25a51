"""Doing the same to every recording of an archive: in parallel, past bad files, and resumably."""

import hashlib
import json
import os
from collections.abc import Callable, Iterable
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from ecgreview.actions.archive.cluster import on_cluster
from ecgreview.actions.archive.workers import MAX_JOBS, Outcomes, on_cores
from ecgreview.actions.error_log import log_error
from ecgreview.errors import Cancelled, EcgReviewError, cause
from ecgreview.exporters.csv_tables import write_csv
from ecgreview.importers import find_recordings
from ecgreview.importers.members import split_member
from ecgreview.importers.sources import Sources
from ecgreview.progress import Progress, silent, tracked
from ecgreview.storage.feature_cache import code_digest
from ecgreview.storage.files import stamp, written_whole
from ecgreview.storage.results_file import Entry, ResultsFile
from ecgreview.study.tables import Table
from ecgreview.study.text import count

Work = Callable[[Path, Progress], dict[str, Any]]
"""One recording's result, as plain data with a list of `warnings`. It travels to other processes."""

_LINES, _TABLE = ".jsonl", ".csv"
_CODE = ("signal", "methods", "importers")  # what a result depends on


@dataclass(frozen=True)
class RunOptions:
    out: Path | None = None  # a table, or JSON lines
    overwrite: bool = False
    jobs: int | None = None  # by default, one for each core
    scheduler: str | None = None  # a Dask scheduler's address

    def __post_init__(self) -> None:
        if self.jobs is not None and not 1 <= self.jobs <= MAX_JOBS:
            raise EcgReviewError(
                f"--jobs must be from 1 to {MAX_JOBS}, not {self.jobs}. Omit it to use all cores."
            )
        if self.jobs and self.scheduler is not None:
            raise EcgReviewError("A cluster has its own workers. Give --jobs or --scheduler, not both.")
        if self.out and self.out.suffix.lower() not in (_TABLE, _LINES):
            raise EcgReviewError(f"{self.out} names no format. End it in .csv for a table, or in .jsonl.")

    @property
    def table(self) -> Path | None:
        return self.out if self.out and self.out.suffix.lower() == _TABLE else None

    @property
    def lines(self) -> Path | None:
        """Where each result goes as it comes."""
        return self.table.with_name(self.table.name + _LINES) if self.table else self.out

    def require_free_table(self) -> None:
        if self.table and os.path.isdir(self.table):  # noqa: PTH112 (never raises)
            raise EcgReviewError(f"{self.table} is a folder. Choose another name.")
        if self.table and os.path.lexists(self.table) and not self.overwrite:
            raise EcgReviewError(f"{self.table} already exists. Choose another name, or ask to overwrite it.")


@dataclass
class ArchiveResult:
    """In the order in which the recordings were found, whoever worked on them and when."""

    files: list[dict[str, Any]] = field(default_factory=list)  # each result, with its `file`
    failures: list[dict[str, str]] = field(default_factory=list)  # `file`, and a `reason` that names it
    warnings: list[str] = field(default_factory=list)
    resumed: int = 0  # results taken from an earlier run
    written: Path | None = None

    def to_data(self) -> dict[str, Any]:
        return {
            "files": self.files,
            "failed": len(self.failures),
            "failures": self.failures,
            "warnings": self.warnings,
            "resumed": self.resumed,
        }


@dataclass(frozen=True)
class _Item:
    path: Path  # absolute, since a worker may stand in another folder
    sources: tuple[Path, ...]
    sizes: tuple[int, ...]
    stamp: str

    @classmethod
    def of(cls, path: Path, sources: Iterable[Path]) -> "_Item":
        stamps = {}
        for source in sources:
            with suppress(OSError):  # reading the recording reports it
                stamps[source] = stamp(source)
        digest = hashlib.sha256(ascii([(file.name, *seen) for file, seen in stamps.items()]).encode())
        return cls(path, tuple(stamps), tuple(seen[0] for seen in stamps.values()), digest.hexdigest()[:16])

    def afresh(self) -> "_Item":
        return self.of(self.path, self.sources)

    def failure(self, why: str) -> Entry:
        return {"error": f"{self.path}: {why}"}


def _attempt(work: Work, item: _Item, progress: Progress = silent) -> Entry:
    try:
        # Through JSON, so that a fresh result is just like one that is read back.
        return {"result": json.loads(json.dumps(work(item.path, progress), allow_nan=False))}
    except EcgReviewError as error:
        return {"error": str(error)}
    except MemoryError:
        return item.failure("There is not enough memory for it. Try it alone, or with fewer --jobs.")
    except Cancelled:
        raise
    except Exception as error:
        return item.failure(log_error(error))


def _attempt_elsewhere(work: Work, code: str, item: _Item) -> Entry:
    """Another machine may have other code, and other files under the same names."""
    if code != code_digest(*_CODE):
        raise EcgReviewError(
            "A Dask worker has another version of ecgreview. Install the same one everywhere."
        )
    if item.afresh().sizes != item.sizes:
        return item.failure(
            "A Dask worker does not find this same file. Give every worker the archive at the same path."
        )
    return _attempt(work, item)


def _outcomes(work: Work, items: list[_Item], run: RunOptions, alone: bool, progress: Progress) -> Outcomes:
    if not items:
        return
    if run.scheduler is not None:
        yield from on_cluster(partial(_attempt_elsewhere, work, code_digest(*_CODE)), items, run.scheduler)
    elif alone:  # a crash would take no other recording with it, and here its progress can be shown
        yield 0, _attempt(work, items[0], progress)
    else:
        yield from on_cores(partial(_attempt, work), items, run.jobs)


def _entry(item: _Item, outcome: Entry | None) -> Entry:
    if outcome is None:
        outcome = item.failure(
            "It crashed its worker at every try. It may be damaged, or too large for memory. Try it alone."
        )
    elif "result" in outcome and item.afresh() != item:
        outcome = item.failure("It changed during the run. Run the command again once it is complete.")
    return {"file": str(item.path), "stamp": item.stamp, **outcome}


def _find(paths: list[Path], run: RunOptions, progress: Progress) -> dict[Path, _Item]:
    """By the path as the user would write it."""
    progress(0, 1, "Finding recordings")
    own = {os.path.realpath(path) for path in (run.out, run.lines) if path}
    own_names = {Path(path).name for path in own}

    def is_own(file: Path) -> bool:
        return file.name in own_names and os.path.realpath(file) in own

    if named := next(filter(is_own, paths), None):
        raise EcgReviewError(f"{named} is to be read, so it cannot take the results. Choose another name.")
    files = [file for file in find_recordings(paths) if not is_own(file)]
    if not files:
        raise EcgReviewError(f"There is no recording in {', '.join(map(str, paths))}. Choose another folder.")
    sources = Sources()
    return {
        file: _Item.of(file.absolute(), (s for s in sources.of(file.absolute()) if not is_own(s)))
        for file in tracked(files, progress, "Finding recordings")
    }


def _still_valid(kept: ResultsFile, items: Iterable[_Item], overwrite: bool) -> dict[str, Entry]:
    """A failure is never among them: its cause may have gone."""
    stamps = {str(item.path): item.stamp for item in items}
    earlier = [entry for entry in kept.read(overwrite) if "result" in entry]
    others = (Path(entry["file"]) for entry in earlier if entry["file"] not in stamps)
    left_out = sum(os.path.lexists(split_member(file)[0]) for file in others)
    if left_out and not overwrite:
        raise EcgReviewError(
            f"{kept.path} holds results for {count(left_out, 'recording')} that this run leaves out. "
            "Choose another name, or ask to overwrite it."
        )
    return {entry["file"]: entry for entry in earlier if stamps.get(entry["file"]) == entry["stamp"]}


def run_archive(
    paths: Iterable[Path],
    work: Work,
    settings: dict[str, Any],
    as_table: Callable[[ArchiveResult, Path], Table],
    run: RunOptions,
    progress: Progress = silent,
) -> ArchiveResult:
    """`settings` must tell `work` from any other. `as_table` is given the table's folder too."""
    run.require_free_table()
    items = _find(list(paths), run, progress)
    kept = ResultsFile(run.lines, settings | {"code": code_digest(*_CODE)}) if run.lines else None
    entries = _still_valid(kept, items.values(), run.overwrite) if kept else {}
    result = ArchiveResult(resumed=len(entries))
    # The largest first, or the last of them would keep one worker busy and the rest idle.
    to_do = sorted((i for i in items.values() if str(i.path) not in entries), key=lambda i: -sum(i.sizes))
    with ExitStack() as stack:
        outcomes = stack.enter_context(closing(_outcomes(work, to_do, run, len(items) == 1, progress)))
        append = None
        progress(len(entries), len(items), f"{len(entries):,} of {len(items):,} recordings")
        for number, outcome in outcomes:
            entry = _entry(to_do[number], outcome)
            if kept and not append:  # only now, so that a run that cannot start replaces nothing
                kept.replace(entries.values())
                append = stack.enter_context(kept.appending())
            if append:
                append(entry)
            entries[entry["file"]] = entry
            progress(len(entries), len(items), f"{len(entries):,} of {len(items):,} recordings")
    ordered = {file: entries[str(item.path)] for file, item in items.items()}
    for file, entry in ordered.items():
        _add(result, file, entry)
    if kept:
        kept.replace(ordered.values())
    if run.table and result.files:
        run.require_free_table()  # the run may have taken hours
        _write_table(run.table, as_table(result, run.table.parent))
    result.written = run.out if result.files else None
    return result


def _add(result: ArchiveResult, file: Path, entry: Entry) -> None:
    if "error" in entry:
        result.failures.append(
            {"file": str(file), "reason": entry["error"].replace(entry["file"], str(file), 1)}
        )
    else:
        result.files.append({"file": str(file), **entry["result"]})
        result.warnings += [f"{file.name}: {warning}" for warning in entry["result"]["warnings"]]


def _write_table(out: Path, rows: Table) -> None:
    try:
        with written_whole(out.absolute()) as partial_file:
            write_csv(partial_file, rows)
    except (OSError, UnicodeError) as error:
        why = cause(error) if isinstance(error, OSError) else "a recording's name is not valid text"
        raise EcgReviewError(
            f"{out} cannot be written: {why}. Correct that, and run the command again."
        ) from None


def path_from(folder: Path, file: Path) -> str:
    """Relative where the file lies under the table's folder, so that the two can move together."""
    folder, file = folder.resolve(), file.parent.resolve() / file.name
    # With "./" in front, no name is taken for a spreadsheet's formula.
    return f"./{file.relative_to(folder).as_posix()}" if file.is_relative_to(folder) else file.as_posix()
