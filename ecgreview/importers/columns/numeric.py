"""The values of a table of numbers, parsed a block at a time into a temporary file."""

import re
import tempfile
import threading
import weakref
from collections.abc import Iterator, Mapping, Sequence
from itertools import zip_longest
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgreview.errors import EcgReviewError
from ecgreview.importers.columns.grid import SPACES, Grid, is_remark, is_value, split_line
from ecgreview.importers.tables import cells, table, text, workbook
from ecgreview.signal.recording import Array

MAX_ROWS = 32_000_000  # 24 hours at 360 Hz
MAX_DIGITS = 6  # a finer resolution is that of arithmetic, not of a recorder
LARGEST = 1e20  # above any time in nanoseconds

Rows = NDArray[np.signedinteger[Any]]

_MINUTE = re.compile(r"[^:]*\d(:\d\d)?")
_CLOCK_CHARACTERS = 48


class Columns:
    """Some columns of a grid. `titles` names them by position; `clock` is one that holds times of day."""

    def __init__(self, grid: Grid, titles: Mapping[int, str], clock: int | None = None) -> None:
        self.length = 0
        self.warnings: list[str] = []
        self.blank: list[int] = []  # for each row that was passed over, how many rows of values precede it
        self._grid, self._titles, self._clock = grid, titles, clock
        self._order = {position: i for i, position in enumerate(titles)}
        self._digits = dict.fromkeys(titles, 0)
        self._starts = [0]
        self._row = grid.start  # the number of the last row read
        self._footer = 0  # the number of a row of words, which only the table's end may follow
        self._decimal = ""
        self._settle([cell for i in titles if i != clock for cell in grid.column(i)])
        self._lock = threading.Lock()
        self._file = tempfile.SpooledTemporaryFile(8 << 20)  # noqa: SIM115 (it lives as long as the leads)
        weakref.finalize(self, self._file.close)
        for block in self._blocks():
            self._keep(block)
        if not self.length:
            raise EcgReviewError("It holds no values. Export it again from its source.")

    def read(self, position: int, start: int, stop: int) -> Array:
        values = np.empty(stop - start)
        at, block = start, int(np.searchsorted(self._starts, start, "right")) - 1
        while at < stop:
            first, end = self._starts[block : block + 2]
            count = min(end, stop) - at
            with self._lock:
                self._file.seek(
                    8 * (first * len(self._order) + self._order[position] * (end - first) + at - first)
                )
                values[at - start : at - start + count] = np.frombuffer(self._file.read(8 * count))
            at, block = at + count, block + 1
        return values

    def steps(self, position: int) -> float | None:
        """How many steps of the last digit make one unit; None if the digits go on and on."""
        return 10.0 ** self._digits[position] if self._digits[position] <= MAX_DIGITS else None

    def row_number(self, index: int) -> int:
        """As a spreadsheet shows it."""
        return self._grid.start + 1 + index + int(np.searchsorted(self.blank, index, "right"))

    def _keep(self, block: Array) -> None:
        for position, values in zip(self._titles, block, strict=True):
            while self._digits[position] <= MAX_DIGITS:
                counts = values * 10.0 ** self._digits[position]
                if not np.any(np.abs(counts - np.rint(counts)) > 1e-6):
                    break
                self._digits[position] += 1
        if block.size:
            self._file.write(block.tobytes())
            self.length += block.shape[1]
            self._starts.append(self.length)
        if self._row > MAX_ROWS:
            raise EcgReviewError(f"It has more than the limit of {MAX_ROWS:,} rows. Export it in parts.")

    def _blocks(self) -> Iterator[Array]:
        grid = self._grid
        if grid.sheet:
            for rows in workbook.row_blocks(grid.path.read_bytes(), grid.sheet, grid.start):
                yield self._by_cell(rows)
            return
        for lines, closed in text.line_blocks(grid.path, grid.encoding, grid.start):
            if not closed and 0 < len(split_line(lines[-1], grid.delimiter)) < grid.width:
                self.warnings.append(
                    f"It seems cut off in row {self._row + len(lines):,}, which is left out."
                )
                lines.pop()
            block = self._at_once(lines)
            if block is None and grid.delimiter == SPACES:
                block = self._by_cell([split_line(line, SPACES) for line in lines])
            elif block is None:
                block = self._by_cell(list(table.split("\n".join(lines) + "\n", grid.delimiter, self._row)))
            yield block

    def _settle(self, sample: Sequence[str]) -> None:
        """Find the decimal mark, which only such numbers as 1,234 and 1.234 need."""
        marks = cells.decimal_marks(sample)
        self._settled = len(marks) == 1
        if self._grid.sheet and "," not in marks:
            self._decimal, self._settled = ".", True
        elif marks:
            self._decimal = marks.pop() if self._settled else ""
        else:
            # Beside 987, a 1.234 may well be over a thousand; among its like it is a fraction.
            either = {re.sub(r"[^.,]", "", cell) for cell in sample if cells.is_either(cell)}
            whole = any(re.fullmatch(r"-?\d{3}", cell) for cell in sample)
            alike = all(map(cells.is_either, sample)) or (either == {"."} and self._grid.delimiter != ";")
            self._decimal = either.pop() if len(either) == 1 and alike and not whole else ""

    def _at_once(self, lines: list[str]) -> Array | None:
        """The quick way, for a block with nothing unusual in it."""
        grid, content = self._grid, "\n".join(lines)
        if self._footer or not content.strip():
            return None
        if self._decimal == "," and grid.delimiter != ",":
            if "." in content and self._clock is None:
                return None
            if self._clock is not None and any("." in c for c in self._numbers_of(lines[:200])):
                return None
            lines = content.replace(",", ".").split("\n")
        elif self._decimal != "." and "." in content:
            return None
        kinds = ["f8" if i in self._titles else "U1" for i in range(max(grid.width, max(self._titles) + 1))]
        if self._clock is not None:
            kinds[self._clock] = f"U{_CLOCK_CHARACTERS}"
        try:
            parsed = np.loadtxt(
                lines,
                np.dtype([(str(i), kind) for i, kind in enumerate(kinds)]),
                delimiter=None if grid.delimiter == SPACES else grid.delimiter,
                comments=None,
                quotechar='"',
                ndmin=1,
            )
            block = np.array(
                [
                    _clocks(parsed[str(i)].tolist()) if i == self._clock else parsed[str(i)]
                    for i in self._titles
                ]
            )
        except ValueError:
            return None
        if len(parsed) != len(lines) or np.any(np.abs(block) > LARGEST):
            return None
        self._row += len(lines)
        return block

    def _numbers_of(self, lines: list[str]) -> Iterator[str]:
        for line in lines:
            row = split_line(line, self._grid.delimiter)
            yield from (row[i] for i in self._titles if i != self._clock and i < len(row))

    def _by_cell(self, rows: list[list[str]]) -> Array:
        kept, numbers = self._rows_of_values(rows)
        columns = list(zip_longest(*kept, fillvalue=""))
        columns += [("",) * len(kept)] * (max(self._titles) + 1 - len(columns))
        if not self._settled:
            seen = {cell.strip() for i in self._titles if i != self._clock for cell in columns[i]}
            if any("." in cell or "," in cell for cell in seen):
                self._settle(list(seen - {""}))
        return np.array([self._parse(i, columns[i], numbers) for i in self._titles])

    def _rows_of_values(self, rows: list[list[str]]) -> tuple[list[list[str]], list[int]]:
        grid = self._grid
        titles = {tuple(row) for row in grid.top[: grid.start]}
        width = max(grid.width, max(self._titles) + 1, *(len(row) for row in grid.top[: grid.start][-2:]))
        if grid.width == 1 or not any(map(any, grid.top[: grid.start][-2:])):
            width = max(grid.width, max(self._titles) + 1)
        kept: list[list[str]] = []
        numbers = []
        for number, row in enumerate(rows, self._row + 1):
            first = row[0].strip() if row else ""
            if not first[-1:].isdigit() or first[0] == "#":
                clean = [cell.strip() for cell in row]
                words = not any(map(is_value, clean)) and not all(map(cells.is_missing, clean))
                # Tables that were joined repeat their header.
                expected = not any(clean) or is_remark(first) or tuple(clean) in titles
                if expected or (words and not first.startswith("#")):
                    self._footer = self._footer or (0 if expected else number)
                    self.blank.append(self.length + len(kept))
                    continue
            if self._footer:
                raise EcgReviewError(
                    f"Row {self._footer:,}, column {next(iter(self._titles.values()))}: The cell is not a "
                    "number. Correct it, or delete the row."
                )
            if len(row) > width and "".join(row[width:]).strip():
                raise EcgReviewError(
                    f"Row {number:,} has more cells than the table has columns. Correct it; with decimal "
                    "commas, separate the columns by semicolons."
                )
            if grid.delimiter == SPACES and len(row) <= max(self._titles):
                raise EcgReviewError(
                    f"Row {number:,} lacks a value, and spaces do not show which. Write NaN in its place."
                )
            kept.append(row[:width])
            numbers.append(number)
        self._row += len(rows)
        return kept, numbers

    def _parse(self, position: int, raw: Sequence[str], numbers: Sequence[int]) -> Array:
        content = "\0".join(raw)
        other = {".": ",", ",": "."}.get(self._decimal, ".,")
        try:
            if position == self._clock:
                return _clocks(raw)
            if not any(mark in content for mark in other + "_"):
                plain = content.replace(",", ".").split("\0") if "," in content else raw
                values = np.array([cell or "nan" for cell in plain], dtype=np.float64)
                if len(values) == len(raw) and not np.any(np.abs(values) > LARGEST):
                    return values
        except ValueError:
            pass
        distinct = dict.fromkeys(raw, np.nan)
        own = cells.decimal_marks(cell.strip() for cell in distinct)
        decimal = next(iter(own)) if len(own) == 1 else self._decimal
        # With the table's mark settled and never used here, the other one groups thousands if the
        # smaller numbers are whole.
        grouped = self._settled and not own - {self._decimal}
        grouped = grouped and any(re.fullmatch(r"-?\d{2,3}", cell.strip()) for cell in distinct)
        for cell in distinct:
            clean = cell.strip().lstrip("'")
            try:
                if position == self._clock:
                    value = cells.clock(clean)
                    if value is None and not cells.is_missing(clean):
                        raise cells.BadCell("is not a time. Write one such as 23:59:58.004")
                elif clean == workbook.UNCALCULATED:
                    raise cells.BadCell("is a formula with no saved result. Open the workbook and save it")
                else:
                    thousands = grouped and cells.is_either(clean)
                    value = cells.number(clean.replace(other, "") if thousands else clean, decimal)
                if abs(value or 0) > LARGEST:
                    raise cells.BadCell("is too large for a signal. Correct it")
            except cells.BadCell as error:
                # Words stay out of the message, as they may be a patient's name.
                subject = "The cell" if re.search(r"[^\W\d]{2}", clean) else table.quote(clean)
                place = f"Row {numbers[raw.index(cell)]:,}, column {self._titles[position]}"
                raise EcgReviewError(f"{place}: {subject} {error}.") from error
            distinct[cell] = np.nan if value is None else value
        return np.array([distinct[cell] for cell in raw])


def _clocks(raw: Sequence[str]) -> Array:
    """A minute has thousands of rows, so all but the seconds is parsed once."""
    minutes: dict[str, float | None] = {}
    values = []
    for cell in raw:
        minute, _, rest = cell.rpartition(":")
        if minute not in minutes:
            whole = _MINUTE.fullmatch(minute) and cells.clock(cell.strip()) is not None
            minutes[minute] = cells.clock(f"{minute.strip()}:00.0") if whole else None
        base, rest = minutes[minute], rest.rstrip("'Z")
        if base is not None and rest[2:3] in ".," and rest[3:].isdigit() and rest < "6":
            values.append(base + float(rest.replace(",", ".")))
        elif (value := cells.clock(cell.strip())) is not None:
            values.append(value)
        else:
            raise ValueError("not a time")
    return np.array(values)
