"""What the exports that are folders share: file names, tables, the card and checksums."""

import hashlib
import re
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path

from ecgreview.exporters.csv_tables import write_csv
from ecgreview.exporters.dataset import Dataset, Strip
from ecgreview.progress import Progress, tracked
from ecgreview.study.tables import Table, table
from ecgreview.study.text import file_name

CARD = "README.txt"
CHECKSUMS = "SHA256SUMS.txt"
MAX_NAME = 40  # WFDB's own library stops at 50


def record_names(ids: Sequence[str]) -> list[str]:
    """Names that WFDB and every file system accept and tell apart. An id that is one stays as it is."""
    uses = Counter(name.casefold() for name in ids)
    taken, names = set(uses), []
    for sample in ids:
        name = re.sub(r"[^A-Za-z0-9_-]", "_", sample)[:MAX_NAME].lstrip("-")
        if name != sample or name != file_name(name) or uses[name.casefold()] > 1:
            stem, digest = name[: MAX_NAME - 9], sample
            while name == sample or name.casefold() in taken or digest == sample:
                digest = hashlib.sha256(digest.encode()).hexdigest()
                name = f"{stem}_{digest[:8]}"
            taken.add(name.casefold())
        names.append(name)
    return names


def write_text(path: Path, lines: Sequence[str]) -> None:
    path.write_bytes("".join(f"{line}\n" for line in lines).encode())


def write_records(
    dataset: Dataset, folder: Path, pattern: str, write: Callable[[Strip, Path], None], progress: Progress
) -> list[str]:
    """`pattern` makes a file's path of its record name. Returns those names.

    The minutes before shocks go into a folder of their own, and shocks.csv is for `ecgreview shocks import`.
    """
    samples = dataset.tables["samples"]
    names = record_names(samples.column("sample"))
    files = [pattern.format(name) for name in names]
    (folder / pattern).parent.mkdir(parents=True)
    ends = [0.0] * len(names)
    for strip in dataset.strips(progress):
        write(strip, folder / files[strip.row])
        ends[strip.row] = strip.lead.duration_s
    listed = samples.with_column("signal", str, files)
    tables = {**dataset.tables, "samples": listed, "manifest": _manifest(listed, ends)}
    if shocks := tables.get("shocks"):
        stems = [f"shocks/{name}" for name in record_names(shocks.column("shock"))]
        files = [stem + Path(pattern).suffix for stem in stems]
        (folder / "shocks").mkdir()
        for strip in dataset.strips(progress, "shocks"):
            write(strip, folder / files[strip.row])
        tables["shocks"], names = shocks.with_column("file", str, files), names + stems
    write_tables(tables, folder, progress)
    return names


def _manifest(samples: Table, ends: Sequence[float]) -> Table:
    """For `ecgreview import --manifest`. The end leaves out any padding."""
    columns = ("signal", "sample", "patient", "age_years", "sex", "site", "rhythm", "shock", "source_label")
    by = zip(samples.column("truth"), samples.column("source_labelled_by"), strict=True)
    labelled_by = [source if truth == "source" else truth for truth, source in by]
    return table(
        "file sample patient age_years:float sex site diagnosis shock source_label labelled_by "
        "lead:int end_s:float",
        zip(*map(samples.column, columns), labelled_by, [1] * len(ends), ends, strict=True),
    )


def write_tables(tables: dict[str, Table], folder: Path, progress: Progress) -> None:
    for name in tracked(tables, progress, "Writing tables"):
        write_csv(folder / f"{name}.csv", tables[name])


def finish(dataset: Dataset, folder: Path, progress: Progress) -> None:
    """Add the card, and checksums as `sha256sum --check` reads them."""
    write_text(folder / CARD, [dataset.card])
    names = sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())
    lines = []
    for name in tracked(names, progress, "Computing checksums"):
        with (folder / name).open("rb") as file:
            lines.append(f"{hashlib.file_digest(file, 'sha256').hexdigest()}  {name}")
    write_text(folder / CHECKSUMS, lines)
