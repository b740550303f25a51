"""A table of cardioversion shocks: where each lies, its energy and its outcome."""

import re
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from ecgreview.errors import EcgReviewError
from ecgreview.importers.tables import cells, manifest
from ecgreview.importers.tables.table import Table, quote, read_table

COLUMNS = {
    "time_s": ("time", "time sec", "time seconds", "shock time", "shock time s"),
    "energy_j": ("energy", "joules", "energy joules", "shock energy", "shock energy j"),
    "outcome": ("result", "success", "successful"),
    **{name: manifest.COLUMNS[name] for name in ("file", "patient", "lead", "age_years", "sex", "site")},
}
_OUTCOMES = {
    **dict.fromkeys(("success", "successful", "succeeded", "converted"), True),
    **dict.fromkeys(("failure", "failed", "fail", "unsuccessful", "notconverted"), False),
}


@dataclass(frozen=True)
class ShockRow:
    row: int  # as a spreadsheet numbers it
    file: Path
    time_s: float
    energy_j: float | None
    success: bool
    patient: str
    lead: str
    age_years: float | None
    sex: str
    site: str


def _time(cell: str, decimal: str) -> float:
    if (value := cells.seconds(cells.required_text(cell), decimal)) is None:
        raise cells.BadCell("is not a time. Give the seconds from the start of the recording")
    return value


def _energy(cell: str, decimal: str) -> float | None:
    return cells.number(re.sub(r"(?i)(?<=\d)\s?(j|joules?)$", "", cell), decimal)


def _success(cell: str) -> bool:
    word = cells.key(cells.required_text(cell))
    try:
        # An x is a tick to some and a cross to others, and an f is false or failure alike.
        found = _OUTCOMES.get(word) if word in (*_OUTCOMES, "x") else cells.yes_no(cell)
    except cells.BadCell:
        found = None
    if found is None:
        raise cells.BadCell("is not an outcome. Write success or failure")
    return found


def _check_energy_column(table: Table) -> None:
    """Passing over such a column would silently make every energy unknown."""
    for title in table.header:
        if "energy_j" not in table.positions and re.search("energ|joule", cells.key(title)):
            raise EcgReviewError(
                f"{table.path}: Column {quote(title)} is not read. Name it “energy_j” and give it in joules."
            )


def read_shocks(path: Path) -> list[ShockRow]:
    """Every row, or an error that names the first bad cell."""
    table = read_table(Path(path), COLUMNS, required=("file", "time_s", "outcome"))
    _check_energy_column(table)
    decimal = table.decimal("time_s", "energy_j")
    return list(
        map(
            ShockRow,
            table.numbers,
            table.column("file", partial(manifest.file_cell, table.path.absolute().parent)),
            table.column("time_s", partial(_time, decimal=decimal)),
            table.column("energy_j", partial(_energy, decimal=decimal)),
            table.column("outcome", _success),
            table.column("patient", cells.optional_text),
            table.column("lead", manifest.lead_cell),
            table.column("age_years", cells.age),
            table.column("sex", cells.sex),
            table.column("site", cells.optional_text),
        )
    )
