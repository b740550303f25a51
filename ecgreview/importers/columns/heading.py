"""Which column of a table of signals is which: time, index, lead, or none of these."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ecgreview.importers.channels import named_kind, per_millivolt
from ecgreview.importers.columns import titles
from ecgreview.importers.columns.grid import SPACES, Grid, is_value, split_line
from ecgreview.importers.columns.preamble import Preamble, read_preamble
from ecgreview.importers.columns.titles import Title
from ecgreview.importers.tables import cells, table

_OTHER_TABLES = {
    "file",
    "filename",
    "path",
    "reader",
    "rhythm",
    "diagnosis",
    "starts",
    "ends",
    "window",
    "pvt",
}
_LEAD_KEYS = ("lead", "leadname", "leadid", "channel", "channelid", "ch", "kanal")
_SPACED_TITLE = re.compile(
    r"""'[^']*'|"[^"]*"|"""
    r"(?i:(?:lead|elapsed|sample|channel|ch) (?=time|#|interval|\d|[iv]|av))?\S+(?: ?[(\[][^)\]]*[)\]])?"
)


@dataclass(frozen=True)
class Column:
    position: int
    title: Title
    label: str  # for messages
    numbers: list[float]  # of the sample; empty for text and times of day
    clock: bool
    text: bool
    kinds: int  # how many different cells the sample has

    @property
    def rises(self) -> bool:
        steps = np.diff(self.numbers)
        return len(steps) > 0 and bool((steps >= 0).all()) and self.numbers[-1] > self.numbers[0]

    @property
    def rises_evenly(self) -> bool:
        return self.rises and float(np.mean(np.diff(self.numbers) > 0)) > 0.2

    @property
    def counts(self) -> bool:
        return self.rises and np.median(np.diff(self.numbers)) == 1 and all(n % 1 == 0 for n in self.numbers)


@dataclass(frozen=True)
class Heading:
    columns: list[Column]
    preamble: Preamble
    named: bool  # whether the columns have names that are known to be names

    def having(self, *roles: str) -> list[Column]:
        return [column for column in self.columns if column.title.role in roles and not column.text]

    def signals(self) -> list[Column]:
        """Beside known leads, an unknown column may be anything, even a patient's number."""
        known = self.having("lead", "signal")
        unknown = [c for c in self.having("unknown") if not c.title.unit and len(set(c.numbers)) > 1]
        if any(named_kind(column.title.name) != "other" for column in known):
            return known
        return sorted(known + unknown, key=lambda column: column.position)

    def stacking(self) -> Column | None:
        """A column that says which lead each row belongs to, where the leads lie one under another."""
        keyed = (c for c in self.columns if cells.key(c.title.name) in _LEAD_KEYS and not c.title.unit)
        return next((c for c in keyed if c.kinds < 17 and any(s is not c for s in self.signals())), None)

    def is_signal_table(self, rows: int) -> bool:
        """Other tables, such as manifests, beat times and results, have numbers too."""
        keys = {cells.key(column.title.name) for column in self.columns}
        leads = [c for c in self.having("lead") if c.numbers and named_kind(c.title.name) != "other"]
        words = sum(column.text for column in self.columns)
        if len(keys & _OTHER_TABLES) > bool(leads) or words > 2 + len(leads):
            return False
        timed = any(column.title.role == "time" for column in self.columns)
        volts = any(per_millivolt(column.title.unit) for column in self.signals())
        if (leads or volts or self.preamble.lead) and (timed or not words):
            return True
        return rows >= 100 and bool(leads or (self.signals() and (not words or (timed and self.stacking()))))


def read_heading(grid: Grid) -> Heading:
    above = grid.above()
    filled = [at for at, row in enumerate(grid.top[: grid.start]) if re.search(r"\w", "".join(row))]
    preamble = read_preamble([above[at] for at in filled])
    names: list[str] = []
    units: list[str] = []
    for at in [] if preamble.lead else reversed(filled[-4:]):
        row = _titles(grid, at)
        said = read_preamble([above[at]])
        if (len(row) < 3 and (said.fs or said.unit)) or re.match(r"[^,;\t(\[]*[a-z] ?[:=](\s|$)", above[at]):
            continue
        words = [cell for cell in row if cell.strip("-")]
        if not units and 2 * sum(map(titles.is_unit, words)) > len(words):
            names = units = row
        elif _is_header(row, grid) and (not units or len(row) >= len(units) - 1):
            names = row
            break
    if names is units:
        units = []
    if len(names) == grid.width - 1 and names and _column(grid, 0, "", "").counts:
        names, units = ["", *names], ["", *units]  # R leaves out the title of its row numbers
    width = max(grid.width, len(names) if grid.delimiter != SPACES else 0)
    names, units = (row + [""] * width for row in (names, units))
    if grid.width == 1 and re.search(r"(?i)e[ck]g", names[0]):
        title = titles.read_title(names[0], units[0])
        rest = re.sub(r"(?i)e[ck]g|[\W_]", " ", title.name).strip()
        if re.search(r"[^\W\d]{3}", rest) and not named_kind(rest):  # as in "ECG of Jane Doe"
            names[0], units[0] = "ECG", title.unit
    columns = [_column(grid, i, names[i], units[i]) for i in range(width)]
    return Heading(columns, preamble, any(names))


def _is_header(row: list[str], grid: Grid) -> bool:
    """A title above the table may hold a patient's name, which must not become a lead's."""
    if len(row) < grid.width - 1 or (len(row) == 1 < grid.width and not _column(grid, 0, "", "").counts):
        return False
    roles = [titles.read_title(cell).role for cell in row if cell and not is_value(cell)]
    telling = sum(role in ("lead", "signal") for role in roles)
    return bool({"time", "index"} & set(roles)) or telling >= max(min(2, roles.count("unknown")), 1)


def _titles(grid: Grid, at: int) -> list[str]:
    """A row's cells; where spaces part the columns, they may also lie inside a title."""
    if grid.sheet:
        return grid.top[at]
    line = grid.lines[at].lstrip("#% ")
    if grid.delimiter != SPACES:
        return split_line(line, grid.delimiter)
    readings = [line.split(), re.split(r"\s{2,}|\t|[,;] ?", line.strip()), _SPACED_TITLE.findall(line)]
    return next(
        (row for row in readings if len(row) == grid.width),
        readings[2] if len(readings[2]) < grid.width else [],
    )


def _column(grid: Grid, position: int, name: str, unit: str) -> Column:
    sample = grid.column(position)
    words = 2 * sum(not is_value(cell) for cell in sample[:60]) > len(sample[:60])
    clock = 2 * sum(cells.clock(cell) is not None for cell in sample[:60]) > len(sample[:60])
    decimal = "," if any("," in cell for cell in sample) and cells.decimal_marks(sample) != {"."} else "."
    numbers = []
    for cell in [] if words or clock else sample:
        with suppress(cells.BadCell):
            numbers.append(cells.number(cell.lstrip("'"), decimal) or 0.0)
    label = table.quote(titles.bare(name)) if name else str(position + 1)
    title = titles.read_title(name, unit) if name or unit else Title("", "", "unknown")
    column = Column(
        position, title, label, numbers, clock, bool(sample) and not clock and not numbers, len(set(sample))
    )
    role = title.role
    if clock:
        role = "time"
    elif (
        role in ("unknown", "index")
        and position < 2
        and column.rises_evenly
        and (len(numbers) > 50 or grid.width > 1)
    ):
        role = "index" if column.counts and not titles.seconds_in(title.unit) else "time"
    elif (
        role == "index"
        and not column.rises
        and cells.key(title.name) in ("sample", "samples")
        and grid.width < 3
    ):
        role = "unknown"  # the value of a sample, not its number
    elif not sample and role == "unknown":
        role = "aside"
    return replace(column, title=replace(title, role=role))
