"""The one reader for tables: delimited text or a workbook, as people save them."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import TypeVar

from ecgreview.errors import EcgReviewError
from ecgreview.importers.base import naming
from ecgreview.importers.tables import cells, text, workbook

MAX_BYTES = 128 << 20
MAX_ROWS = 1_000_000
HEADER_WITHIN = 50  # rows

T = TypeVar("T")
Columns = Mapping[str, Sequence[str]]  # a column's name, and the other names that it goes by

_DELIMITERS = ",;\t|"
_SPREADSHEET_ERRORS = {"#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!", "#SPILL!"}
_GUARDED = re.compile(r"'+[=+\-@\t\r]")


@dataclass(frozen=True)
class Table:
    path: Path
    header: list[str]  # as the file spells it
    positions: dict[str, int]  # of the known columns that it has
    numbers: list[int]  # of the rows, as a spreadsheet shows them
    rows: list[list[str]]
    usual_decimal: str  # the mark to expect in this kind of file, if any

    def column(self, name: str, parse: Callable[[str], T]) -> list[T]:
        """Each row's value. An absent column reads as empty cells; equal cells are parsed once."""
        raw = self._cells(name)
        values = {}
        for cell in dict.fromkeys(raw):
            clean = _clean(cell)
            try:
                if clean == workbook.UNCALCULATED:
                    raise cells.BadCell("is a formula with no saved result. Open the workbook and save it")
                if clean in _SPREADSHEET_ERRORS:
                    raise cells.BadCell("is a spreadsheet error. Correct the formula")
                values[cell] = parse(clean)
            except cells.BadCell as error:
                subject = quote(clean) if clean not in ("", workbook.UNCALCULATED) else "The cell"
                raise self.error(self.numbers[raw.index(cell)], name, f"{subject} {error}.") from error
        return [values[cell] for cell in raw]

    def decimal(self, *names: str) -> str:
        """The decimal mark that these columns use; empty if they do not settle it."""
        marks = cells.decimal_marks({cell.strip() for name in names for cell in self._cells(name)})
        return "" if len(marks) > 1 else next(iter(marks), self.usual_decimal)

    def error(self, row: int, column: str, sentence: str) -> EcgReviewError:
        title = self.header[self.positions[column]] if column in self.positions else column
        return EcgReviewError(f"{self.path}, row {row}, column {quote(title)}: {sentence}")

    def _cells(self, name: str) -> list[str]:
        if name not in self.positions:
            return [""] * len(self.rows)
        i = self.positions[name]
        return [row[i] if i < len(row) else "" for row in self.rows]


def read_table(path: Path, columns: Columns, required: Sequence[str]) -> Table:
    """The rows under the header, which is the row that names the most of `columns`."""
    with naming(path):
        if path.exists() and not path.is_file():
            raise EcgReviewError("It is not a file. Choose a table saved as CSV or .xlsx.")
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
        if len(data) > MAX_BYTES:
            raise EcgReviewError(f"It is larger than the limit of {MAX_BYTES >> 20} MB. Split it.")
        finder = _HeaderFinder(columns, required)
        if data.startswith(b"PK\x03\x04"):
            return _table(path, iter(_sheet(data, finder)), finder, ".")
        content = text.decode(data)
        delimiter = _delimiter(content, finder)
        table = _table(path, split(content, delimiter), finder, "" if delimiter == ";" else ".")
        *others, last = table.rows
        whole = content.endswith(("\n", "\r"))
        if not whole and others and len(last) < len(table.header) <= min(map(len, others)):
            raise EcgReviewError(
                f"It seems cut off in row {table.numbers[-1]}. Complete that row, or copy the file again."
            )
        return table


def quote(cell: str) -> str:
    cell = " ".join(cell.split())
    return f"“{cell if len(cell) <= 60 else cell[:59] + '…'}”"


class _HeaderFinder:
    def __init__(self, columns: Columns, required: Sequence[str]) -> None:
        self.required = required
        self.own = {cells.key(name): name for name in columns}
        self.names = {cells.key(other): name for name in columns for other in columns[name]} | self.own

    def best(self, rows: Sequence[list[str]]) -> tuple[tuple[int, int], int]:
        """How many required and known columns the likeliest row names, and its position."""
        named = [{self.names.get(cells.key(cell)) for cell in row[:1000]} - {None} for row in rows]
        scores = [(len(names.intersection(self.required)), len(names)) for names in named] or [(0, 0)]
        return max(scores), scores.index(max(scores))

    def positions(self, header: list[str], number: int) -> dict[str, int]:
        keys = [cells.key(cell) for cell in header]
        found: dict[str, int] = {}
        for i, key in enumerate(keys):
            name = self.names.get(key)
            # Beside a column with the proper name, one with another of its names means something else.
            if name is None or (key not in self.own and cells.key(name) in keys):
                continue
            if name in found:
                raise EcgReviewError(
                    f"In row {number}, columns {quote(header[found[name]])} and {quote(header[i])} both "
                    f"give “{name}”. Rename or delete one."
                )
            found[name] = i
        if missing := [name for name in self.required if name not in found]:
            raise EcgReviewError(
                f"It has no column {' or '.join(map(quote, missing))}. "
                f"Put a row of column names above the data, with {', '.join(self.required)} among them."
            )
        return found


def _sheet(data: bytes, finder: _HeaderFinder) -> list[list[str]]:
    sheets = workbook.read_sheets(data)
    scores = {name: finder.best(rows[:HEADER_WITHIN])[0] for name, rows in sheets.items()}
    fitting = [name for name in sheets if scores[name][0] == len(finder.required)]
    if len(fitting) > 1:
        raise EcgReviewError(
            f"Sheets {' and '.join(map(quote, fitting))} could each be the table. Save one by itself."
        )
    return sheets[max(scores, key=scores.__getitem__)] if sheets else []


def _delimiter(content: str, finder: _HeaderFinder) -> str:
    if declared := re.match(r'"?sep=([^"\r\n])"?[,;\t]*[\r\n]', content, re.IGNORECASE):
        return declared[1]
    lines = re.split(r"\r\n|\r|\n", content[:100_000])[:HEADER_WITHIN]

    def fit(delimiter: str) -> tuple[tuple[int, int], int]:
        rows = [next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), []) for line in lines]
        score, position = finder.best(rows)
        return score, len(rows[position])

    return max(_DELIMITERS, key=fit)


def split(content: str, delimiter: str, above: int = 0) -> Iterator[list[str]]:
    """Rows of cells. `above` counts the file's rows before these."""
    # Strict, or one stray quotation mark would swallow the rows after it. That forbids padding after a
    # closing mark, so the padding goes first.
    padded = rf'((?:^|(?<=[\r\n{re.escape(delimiter)}])) *"[^"]*(?:""[^"]*)*") *'
    if re.search(rf'" +(?:[\r\n{re.escape(delimiter)}]|$)', content):
        content = re.sub(padded, r"\1", content)
    reader = csv.reader(
        io.StringIO(content, newline=""), delimiter=delimiter, skipinitialspace=True, strict=True
    )
    count = above
    try:
        for row in reader:
            count += 1
            yield row
    except csv.Error as error:
        raise EcgReviewError(
            f"Row {count + 1} has a stray quotation mark or a cell of over {csv.field_size_limit():,} "
            "characters. Correct it, or save the table again from a spreadsheet."
        ) from error


def _table(path: Path, source: Iterator[list[str]], finder: _HeaderFinder, decimal: str) -> Table:
    top = list(islice(source, HEADER_WITHIN))
    if not any("".join(row).strip() for row in top):
        raise EcgReviewError("It is empty. Choose another table.")
    _, at = finder.best(top)
    header = [_clean(cell) for cell in top[at]]
    positions = finder.positions(header, at + 1)
    width = max(i for i, cell in enumerate(header, 1) if cell)
    numbers, rows = [], []
    for number, row in enumerate(chain(top[at + 1 :], source), at + 2):
        if number > MAX_ROWS:
            raise EcgReviewError(f"It has more than the limit of {MAX_ROWS:,} rows. Split it.")
        # Tables that were joined repeat their header.
        if not "".join(row).strip() or row == top[at] or (row[0].startswith("# ") and not any(row[1:])):
            continue
        if len(row) > width and "".join(row[width:]).strip():
            raise EcgReviewError(
                f"Row {number} has more cells than there are column names. Name every column, and put "
                "quotation marks around a cell that holds a comma or semicolon."
            )
        numbers.append(number)
        rows.append(row)
    if not rows:
        raise EcgReviewError("It has no rows under its column names. Choose another table.")
    return Table(path, header, positions, numbers, rows, decimal)


def _clean(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell).replace("\u200b", "").replace("\xa0", " ")
    cell = cell.strip().replace("\r\n", "\n")
    # Exports put an apostrophe before text that a spreadsheet would run as a formula.
    return cell[1:] if _GUARDED.match(cell) else cell
