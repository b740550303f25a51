"""A manifest: a table that says where each sample lies and what is known about it."""

import os
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from ecgreview.errors import EcgReviewError
from ecgreview.importers.tables import cells
from ecgreview.importers.tables.table import Table, quote, read_table

COLUMNS = {
    "file": ("file name", "path", "file path", "recording"),
    "sample": ("sample id", "sample name"),
    "start_s": ("start", "start sec", "start seconds", "start time", "start time s"),
    "end_s": ("end", "end sec", "end seconds", "end time", "end time s", "stop", "stop s"),
    "lead": ("channel",),
    "patient": ("patient id", "subject", "subject id"),
    "age_years": ("age", "age y", "age yrs", "age in years"),
    "sex": ("gender",),
    "site": ("hospital", "centre", "center"),
    "diagnosis": ("rhythm",),
    "source_diagnosis": (),
    "shock": ("shockable",),
    "source_label": (),
    "labelled_by": ("labeled by",),
    "physionet": (),
    # Only in the samples.csv of an export:
    "signal": (),
    "truth": (),
    "source_labelled_by": (),
}

# Passing over such a column would silently lose a sample's bounds or a child's age.
_OTHER_UNITS = {
    "start_s": r"start(time)?(in)?(ms|min|minutes|h|hours|samples?|index)",
    "end_s": r"(end|stop)(time)?(in)?(ms|min|minutes|h|hours|samples?|index)",
    "age_years": r"age(in)?(months|mo|weeks|days|d)",
}


@dataclass(frozen=True)
class ManifestRow:
    row: int  # as a spreadsheet numbers it
    file: Path
    sample: str = ""
    start_s: float | None = None
    end_s: float | None = None
    lead: str = ""
    patient: str = ""
    age_years: float | None = None
    sex: str = ""
    site: str = ""
    diagnosis: str = ""
    shock: bool | None = None
    source_label: str = ""
    labelled_by: str = ""


def read_manifest(path: Path, rhythms: Mapping[str, str]) -> list[ManifestRow]:
    """Every row, or an error that names the first bad cell. `rhythms` maps the study's codes to names."""
    table = read_table(Path(path), COLUMNS, required=("file",))
    if {"times", "outcome"} <= set(map(cells.key, table.header)) and "start_s" not in table.positions:
        raise EcgReviewError(
            f"{path} lists shocks. Use Study ▸ Cardioversion ▸ Import shocks, or “shocks import”."
        )
    _check_units(table)
    if exported := {"truth", "source_labelled_by"} <= table.positions.keys():
        table = _of_export(table)
    elif "source_diagnosis" in table.positions and "diagnosis" not in map(cells.key, table.header):
        table = replace(table, positions=table.positions | {"diagnosis": table.positions["source_diagnosis"]})
    seconds = partial(cells.seconds, decimal=table.decimal("start_s", "end_s", "age_years"))
    sites = table.column("site", cells.optional_text)
    databases = table.column("physionet", lambda cell: cells.optional_text(cell).strip("/").split("/")[0])
    rows = list(
        map(
            ManifestRow,
            table.numbers,
            table.column("file", partial(file_cell, table.path.absolute().parent)),
            table.column("sample", str),
            table.column("start_s", seconds),
            table.column("end_s", seconds),
            table.column("lead", lead_cell),
            table.column("patient", cells.optional_text),
            table.column("age_years", cells.age),
            table.column("sex", cells.sex),
            [site or database for site, database in zip(sites, databases, strict=True)],
            table.column("diagnosis", cells.rhythm_parser(rhythms)),
            table.column("shock", cells.shock),
            table.column("source_label", str),
            table.column("labelled_by", cells.optional_text),
        )
    )
    if exported:
        truths = zip(table.column("truth", str), table.column("source_labelled_by", str), strict=True)
        rows = [_whole_file(row, *truth) for row, truth in zip(rows, truths, strict=True)]
    first_use: dict[str, int] = {}
    for row in rows:
        if row.end_s is not None and row.end_s <= (row.start_s or 0):
            sentence = (
                f"The end, {row.end_s:g} s, is not after the start, {row.start_s or 0:g} s. Correct one."
            )
            raise table.error(row.row, "end_s", sentence)
        if row.sample and first_use.setdefault(row.sample, row.row) != row.row:
            sentence = f"{quote(row.sample)} is also in row {first_use[row.sample]}. Name each sample once."
            raise table.error(row.row, "sample", sentence)
    return rows


def _of_export(table: Table) -> Table:
    if "signal" not in table.positions:
        raise EcgReviewError(
            f"{table.path}: It comes from an export with no signals. Export again with them."
        )
    return replace(table, positions=table.positions | {"file": table.positions["signal"]})


def _whole_file(row: ManifestRow, truth: str, source: str) -> ManifestRow:
    """An export's row gives the place in the first recording, but its file holds just the sample."""
    padded = row.file.suffix.lower() == ".edf" and row.end_s is not None
    length = (row.end_s or 0) - (row.start_s or 0) if padded else None
    by = source if truth == "source" else truth
    return replace(row, start_s=None, end_s=length, lead="1", labelled_by=by)


def _check_units(table: Table) -> None:
    for name, pattern in _OTHER_UNITS.items():
        for title in table.header:
            if name not in table.positions and re.fullmatch(pattern, cells.key(title)):
                how = "in years or such as “6 months”" if name == "age_years" else "in seconds"
                raise EcgReviewError(
                    f"{table.path}: Column {quote(title)} is in a unit that is not read. "
                    f"Name it “{name}” and give its values {how}."
                )


def file_cell(folder: Path, cell: str) -> Path:
    name = cells.required_text(cell).replace("\\", "/")
    if not name.isascii():
        # Cells have their accents composed, but files that come from a Mac may not.
        apart = unicodedata.normalize("NFD", name)
        if not os.path.lexists(folder / name) and os.path.lexists(folder / apart):
            name = apart
    return folder / name


def lead_cell(cell: str) -> str:
    """A lead's position comes as 1.0 from programs that hold a column with gaps as decimals."""
    return re.sub(r"^(\d+)[.,]0+$", r"\1", cells.optional_text(cell))
