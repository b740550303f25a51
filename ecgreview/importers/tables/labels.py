"""A table of labels that readers gave elsewhere."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from ecgreview.importers.tables import cells
from ecgreview.importers.tables.table import quote, read_table

COLUMNS = {
    "sample": ("sample id", "sample name"),
    "reader": ("reader name", "rater", "reviewer", "annotator"),
    "rhythm": ("label", "diagnosis"),
    "shock": ("shockable", "shock decision"),
    "unsure": ("uncertain",),
    "comment": ("comments", "note", "notes"),
}


@dataclass(frozen=True)
class LabelRow:
    row: int  # as a spreadsheet numbers it
    sample: str
    reader: str
    rhythm: str
    shock: bool | None = None
    unsure: bool = False
    comment: str = ""


def read_labels(path: Path, rhythms: Mapping[str, str]) -> list[LabelRow]:
    """One label for each sample and reader, or an error that names the first bad cell."""
    table = read_table(Path(path), COLUMNS, required=("sample", "reader", "rhythm"))
    labels: dict[tuple[str, str], LabelRow] = {}
    for label in map(
        LabelRow,
        table.numbers,
        table.column("sample", cells.required_text),
        table.column("reader", cells.required_text),
        table.column("rhythm", cells.rhythm_parser(rhythms, required=True)),
        table.column("shock", cells.shock),
        table.column("unsure", _unsure),
        table.column("comment", str),
    ):
        first = labels.setdefault((label.sample, label.reader), label)
        if first is not label and replace(first, row=label.row) != label:
            sentence = (
                f"{quote(label.reader)} labels {quote(label.sample)} differently in row {first.row}. "
                "Keep one of the two rows."
            )
            raise table.error(label.row, "sample", sentence)
    return list(labels.values())


def _unsure(cell: str) -> bool:
    return cell.casefold() in ("unsure", "?") or bool(cells.yes_no(cell))
