"""The shape of a table of numbers, told from its first rows: delimiter, header and where the values start."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path

from ecgreview.errors import EcgReviewError
from ecgreview.importers.base import MAX_CHANNELS, head
from ecgreview.importers.channels import per_millivolt
from ecgreview.importers.columns import titles
from ecgreview.importers.tables import cells, table, text, workbook

SPACES = " "  # as a delimiter: any run of spaces and tabs
SINGLE = "\x1f"  # the delimiter of a single column, whose commas are decimal
START_WITHIN = 300  # rows
SAMPLE = 400  # rows of values that are looked at to tell what the columns are

_INTEGER_PAIR = re.compile(r"[-−]?\d+(,\d+([eE][-+]?\d+)?)?")
_DATE = re.compile(r"\d{1,4}[-/]\d\d?[-/]\d{1,4}|\d\d?\.\d\d?\.\d{4}")


@dataclass(frozen=True)
class Grid:
    path: Path
    top: list[list[str]]  # the first rows
    start: int  # how many of them lie above the values
    width: int
    delimiter: str = ""  # these two for text
    encoding: str = ""
    lines: Sequence[str] = ()  # `top`, unsplit
    sheet: str = ""  # for a workbook
    doubt: str = ""  # why the columns cannot be told for sure

    @cached_property
    def sample(self) -> list[list[str]]:
        rows = (row for row in self.top[self.start :] if any(map(is_value, row)))
        return [row + [""] * (self.width - len(row)) for row, _ in zip(rows, range(SAMPLE), strict=False)]

    def column(self, position: int) -> list[str]:
        """The sample's cells that are filled in."""
        found = (row[position] for row in self.sample if position < len(row))
        return [cell for cell in found if not cells.is_missing(cell)]

    def above(self) -> list[str]:
        return list(self.lines[: self.start]) or ["\t".join(row) for row in self.top[: self.start]]


def find_grid(path: Path) -> Grid | None:
    """None if the file does not start like a table of numbers."""
    if head(path, 4) == b"PK\x03\x04":
        return _in_workbook(path)
    lines, encoding = text.top(path)
    lines = lines[: START_WITHIN + SAMPLE]
    body = [line for line in lines if re.search(r"\d", line) and not line.startswith("#")]
    if len(body) < 2 or "".join(lines[:5]).lstrip().startswith(("<", "{")):
        return None
    delimiter, doubt = find_delimiter(body[len(body) // 2 :][-30:]), ""
    if delimiter == ",":
        delimiter, doubt = _comma(lines)
    rows = [split_line(line, delimiter) for line in lines]
    shape = _shape(rows)
    return shape and Grid(path, rows, *shape, delimiter, encoding, lines, doubt=doubt)


def find_delimiter(lines: Sequence[str]) -> str:
    """For lines of values."""
    plain = [re.sub(r'"[^"]*"', "0", line).strip(" ") for line in lines]
    for delimiter in ";\t|":
        if 2 * sum(delimiter in line for line in plain) > len(plain):
            spaced = delimiter == "\t" and all(re.search(r"\d +-?\d+\.", line) for line in plain[-3:])
            return SPACES if spaced and not any(":" in line for line in plain) else delimiter
    apart = [line.split() for line in plain]
    if 2 * sum(
        len(row) > 1 and all(is_value(c) and "," not in (c[0], c[-1]) for c in row) for row in apart
    ) > len(plain):
        return SPACES
    if any("," in line for line in plain[:-1] or plain):
        return ","
    return SPACES if 2 * sum(len(row) > 1 for row in apart) > len(plain) else SINGLE


def split_line(line: str, delimiter: str) -> list[str]:
    if delimiter == SPACES:
        return [cell.strip('"') for cell in line.split()]
    row = next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in row]


@lru_cache(maxsize=4096)
def is_value(cell: str) -> bool:
    if len(cell) > 60:
        return False
    return cells.is_number(cell.lstrip("'")) or cells.clock(cell) is not None or bool(_DATE.fullmatch(cell))


def is_remark(cell: str) -> bool:
    """Whether a row that starts so is a comment, and no spreadsheet's error such as #DIV/0!."""
    return cell.startswith("#") and not re.fullmatch(r"#[A-Z/0]+[!?]|#N/A", cell)


def known_titles(row: Sequence[str]) -> int:
    """How many of a row's cells read as titles or units of columns."""
    words = [cell for cell in row[: MAX_CHANNELS + 9] if cell and not is_value(cell)]
    # Spaces have split such titles as "Time (s)" too, so a title is short; a sentence is not.
    return sum(len(cell) < 40 and titles.read_title(cell).role != "unknown" for cell in words)


def _comma(lines: Sequence[str]) -> tuple[str, str]:
    """Lines such as 27,648 are two columns, or one with a decimal comma."""
    filled = [line.strip() for line in lines if line.strip()]
    first = next((i for i, line in enumerate(filled) if _INTEGER_PAIR.fullmatch(line)), len(filled))
    pairs = [line.partition(",") for line in filled[first:] if not re.search(r"[^\W\deE]", line)]
    if not pairs or not all(_INTEGER_PAIR.fullmatch("".join(pair)) for pair in pairs):
        return ",", ""
    header = split_line(filled[first - 1], ",") if first else []
    if len(header) == 2 and known_titles(header) == 2:
        return ",", ""
    if (len(header) == 1 and known_titles(header)) or any(
        whole in ("-0", "−0") or (len(part) > 1 and part[0] == "0") for whole, _, part in pairs
    ):
        return SINGLE, ""
    if header and per_millivolt(header[-1]):  # "Unit,µV" above a single column
        return SINGLE, ""
    if len(pairs) >= 200 and all(part for *_, part in pairs) and any(len(part) > 1 for *_, part in pairs):
        # No fraction starts with a zero, so these are no fractions.
        return ",", ""
    return ",", (
        f"Row {[line.strip() for line in lines].index(filled[first]) + 1}, {table.quote(filled[first])}, is "
        "ambiguous: two columns, or one with a decimal comma. Put a row of column names above the values."
    )


def _shape(rows: Sequence[list[str]]) -> tuple[int, int] | None:
    """Where the values start, and how many columns they have."""
    filled = [row for row in rows if any(map(is_value, row)) and not row[0].startswith("#")]
    tail = filled[len(filled) // 2 :][-30:]
    if len(filled) < 2:
        return None
    width = Counter(map(len, tail)).most_common(1)[0][0]
    counts = Counter(i for row in tail for i, cell in enumerate(row) if is_value(cell))
    numeric = [i for i in sorted(counts) if 2 * counts[i] > len(tail)]
    if not numeric:
        return None

    start, after_title, under_names, seen, run = None, False, False, [], 0
    for at, row in enumerate(rows[:START_WITHIN]):
        if not "".join(row).strip("-"):  # blank, or a rule
            continue
        held = [row[i] if i < len(row) else "" for i in numeric]
        values = sum(map(is_value, held))
        fits = all(is_value(cell) or cells.is_missing(cell) for cell in held) and any(held)
        comment = is_remark(row[0])
        if at == 0 and _numbers_columns(row, tail):
            after_title = True
        elif not comment and (
            (fits and (after_title or len(row) > numeric[-1]) and not _is_statement(row, numeric))
            or 2 * values > len(held) > values
            or (after_title and (is_value(row[0]) or (values and under_names)) and not known_titles(row))
        ):
            start, run = at if start is None else start, run + 1
            if run >= 8:
                break
        elif known_titles(row) and row not in seen and not (after_title and start is not None):
            # What looked like values above the column names was part of a title.
            start, after_title, run = None, not _is_statement(row, numeric), 0
            under_names = known_titles(row) > 1 and len(row) >= width
            seen.append(row)
    return None if start is None else (start, width)


def _is_statement(row: list[str], numeric: Sequence[int]) -> bool:
    """Such as "Sample rate, 500"."""
    return (
        len(row) > 1
        and is_value(row[1])
        and titles.read_title(row[0]).role in ("rate", "aside")
        and (0 in numeric or titles.read_title(row[0]).role == "rate")
    )


def _numbers_columns(row: list[str], later: Sequence[list[str]]) -> bool:
    """Whether it is the header that pandas gives to columns with no names."""
    named = row[1:] if not row[0] else row
    if row == ["0", "1"]:  # or a time and a value, if the first column rises
        firsts = [float(r[0]) for r in later if re.fullmatch(r"-?\d+\.\d+", r[0])]
        return len(firsts) == len(later) and firsts != sorted(firsts)
    return len(row) > 1 and named == [str(i) for i in range(len(named))]


def _in_workbook(path: Path) -> Grid | None:
    if path.stat().st_size > table.MAX_BYTES:
        raise EcgReviewError(f"It is larger than the limit of {table.MAX_BYTES >> 20} MB. Save it as CSV.")
    grids = []
    for sheet, raw in workbook.sheet_tops(path.read_bytes(), START_WITHIN + SAMPLE).items():
        rows = [[cell.strip() for cell in row] for row in raw]
        if shape := _shape(rows):
            grids.append(Grid(path, rows, *shape, sheet=sheet))
    # A short sheet of settings beside the signal is no rival to it.
    rivals = [grid for grid in grids if len(grid.sample) >= min(100, max(len(g.sample) for g in grids))]
    if len(rivals) > 1:
        names = " and ".join(table.quote(grid.sheet) for grid in rivals[:2])
        return replace(rivals[0], doubt=f"Sheets {names} could each be the signal. Save one by itself.")
    return rivals[0] if rivals else None
