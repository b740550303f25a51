"""Signals as tables, a column a lead: CSV and other text, and workbooks."""

from dataclasses import replace
from pathlib import Path

from ecgreview.errors import EcgReviewError
from ecgreview.importers.base import (
    MAX_CHANNELS,
    Format,
    NeedsAnswer,
    ReadOptions,
    check_channels,
    require_answers,
)
from ecgreview.importers.channels import lab_kind, lead_kind, named_kind, per_millivolt
from ecgreview.importers.columns import timing, titles
from ecgreview.importers.columns.grid import Grid, find_grid
from ecgreview.importers.columns.heading import Column, Heading, read_heading
from ecgreview.importers.columns.numeric import Columns
from ecgreview.importers.columns.timing import Timing
from ecgreview.importers.tables import cells
from ecgreview.signal.recording import Recording

_EPOCH_S = (3e8, 4e9)  # 1979 to 2096, counted from 1970


def locate(path: Path) -> Path | None:
    try:
        grid = find_grid(path)
    except EcgReviewError:
        return None
    if grid is None:
        return None
    wide = grid.width > MAX_CHANNELS + 9
    return path if wide or read_heading(grid).is_signal_table(len(grid.sample)) else None


def read(path: Path, options: ReadOptions) -> Recording:
    grid = find_grid(path)
    if grid is None or grid.doubt:
        raise EcgReviewError(grid.doubt if grid else "It holds no table of numbers. Choose another file.")
    if grid.width > MAX_CHANNELS + 9:
        raise EcgReviewError(
            f"It has {grid.width:,} columns; the limit is {MAX_CHANNELS} leads. Put each lead in a column."
        )
    heading = read_heading(grid)
    signals, said = heading.signals(), heading.preamble
    if stacking := heading.stacking():
        if stacking.kinds > 1:
            raise EcgReviewError(f"Column {stacking.label} mixes several leads. Put each lead in a column.")
        signals = [column for column in signals if column is not stacking]
    check_channels(len(signals))
    _check_width(grid, heading)
    stated = said.fs or next((c.numbers[0] for c in heading.having("rate") if len(set(c.numbers)) == 1), None)
    time = _time_column(heading)
    units = [_unit(column, heading, options) for column in signals]
    # Ask before the long read.
    has_rate = time is not None and _time_unit(time, stated or options.fs) is not None
    require_answers(stated or options.fs or has_rate, "known" if all(u is not None for u in units) else None)

    wanted = {column.position: column.label for column in ([time] if time else []) + signals}
    columns = Columns(grid, wanted, time.position if time and time.clock else None)
    when = _timing(columns, time, stated, options)
    # Beside standard leads in a lab's table, any other name is a catheter's.
    kinds = {named_kind(column.title.name) for column in signals}
    lab = "intracardiac" in kinds or any(cells.key(c.title.name) == "timeofday" for c in heading.columns)
    kind_of = lab_kind if lab and "ecg" in kinds else lead_kind
    leads = []
    for number, (column, unit) in enumerate(zip(signals, units, strict=True), 1):
        name = said.lead or column.title.name
        name = name or ("ECG" if heading.named and len(signals) == 1 else f"Signal {number}")
        kind, factor = kind_of(name, unit or ""), per_millivolt(unit or "")
        leads.append(
            when.lead(columns, column.position, name, kind, "mV" if factor else unit or "", factor or 1)
        )
    warnings = [*columns.warnings, *when.warnings]
    if left := [c.label for c in heading.having("unknown") if c not in signals]:
        warnings.append(f"Columns with no lead's name and no voltage are left out: {', '.join(left[:12])}.")
    if not heading.named and len(leads) > 1:
        warnings.append(
            "Its columns have no known names, so they are numbered. Check which lead is analysed."
        )
    return Recording(
        tuple(leads), age_years=said.age_years, sex=said.sex, identity=said.identity, warnings=tuple(warnings)
    )


def _check_width(grid: Grid, heading: Heading) -> None:
    """Decimal commas in a comma-separated file would give whole numbers in twice the columns."""
    nameless = [c for c in heading.columns[1:] if c.numbers and not (c.title.name or c.title.unit)]
    above = [row for row in grid.top[: grid.start] if any(row)]
    short = not heading.named and above and heading.preamble.fs is None and len(above[-1]) > 1
    short = short and all(titles.read_title(cell).role != "unknown" for cell in above[-1])
    if (
        (heading.preamble.lead and len(heading.signals()) != 1)
        or short
        or (heading.named and nameless and grid.delimiter == ",")
    ):
        raise EcgReviewError(
            f"Row {grid.start + 1} has more cells than there are column names. Name every column; with "
            "decimal commas, separate the columns by semicolons."
        )


def _unit(column: Column, heading: Heading, options: ReadOptions) -> str | None:
    """None if the user has to say."""
    own, kind = column.title.unit, named_kind(column.title.name)
    if per_millivolt(own) or kind == "other" or (kind != "ecg" and own.casefold() in ("mmhg", "kpa")):
        return own
    return ("" if own else heading.preamble.unit or _logger_unit(heading)) or options.unit


def _logger_unit(heading: Heading) -> str:
    """ECG Logger, an app for the Polar H10, writes millivolts under a header of its own."""
    if [cells.key(column.title.name) for column in heading.columns[:4]] != ["time", "ecg", "hr", "rr"]:
        return ""
    time, ecg = heading.columns[:2]
    return "mV" if min(time.numbers, default=0) > 1e17 and any(value % 1 for value in ecg.numbers) else ""


def _time_column(heading: Heading) -> Column | None:
    """A recorder's own count before a computer's clock, and either before an index."""
    times = [c for c in heading.having("time") if c.clock or len(set(c.numbers)) > 1]
    times.sort(key=lambda c: 1 if c.clock else 0 if titles.seconds_in(c.title.unit) and c.rises_evenly else 2)
    return next(iter(times + [column for column in heading.having("index") if column.counts]), None)


def _time_unit(time: Column, fs: float | None) -> tuple[float, str] | None:
    """The unit's length in seconds, and its name if it had to be inferred."""
    if unit := 1.0 if time.clock else titles.seconds_in(time.title.unit):
        return unit, ""
    if time.title.role == "index":
        return (1 / fs, "") if fs else None
    for unit in (1.0, 1e-3, 1e-6, 1e-9):
        if _EPOCH_S[0] < time.numbers[0] * unit < _EPOCH_S[1] and not (unit == 1 and time.counts):
            step = (time.numbers[-1] - time.numbers[0]) * unit / len(time.numbers)
            if step < 0.1:
                return unit, ""
    if fs and time.counts:
        return 1 / fs, ""
    return timing.likely_unit(time.numbers)


def _timing(columns: Columns, time: Column | None, stated: float | None, options: ReadOptions) -> Timing:
    given = stated or options.fs
    unit = _time_unit(time, given) if time else None
    found = None
    if time and unit:
        times = columns.read(time.position, 0, columns.length)
        times = timing.unwrapped(times) if time.clock else times
        times -= next((t for t in times if t == t), 0)
        times *= unit[0]
        found = timing.from_times(times, lambda at: f"Row {columns.row_number(at):,}, column {time.label}")
    if not (time and unit and found):
        if not given:
            raise NeedsAnswer(
                "Its times give no steady sampling rate. Answer in the import dialog, or with --fs.",
                ["fs"],
            )
        found = timing.evenly(columns, given)
        unused = f"Its times give no steady rate, so the rows are taken as evenly spaced at {given:g} Hz."
        return _noting(found, unused) if time else found
    off = abs(found.fs / given - 1) if given else 1
    if unit[1] and given:
        # With no unit the times cannot overrule a rate, though they still show the gaps.
        note = f"Column {time.label} has no unit. As {unit[1]} it would give {found.fs:g} Hz, not {given:g}."
        return _noting(replace(found, fs=given), note) if off > 0.01 else replace(found, fs=given)
    if unit[1]:
        return _noting(
            found,
            f"Column {time.label} has no unit, and is read as {unit[1]}, which gives {found.fs:g} Hz. "
            "If that is wrong, give the rate.",
        )
    if stated and off > 0.01:
        return _noting(found, f"It states {stated:g} Hz, but its times give {found.fs:g} Hz, which is used.")
    return replace(found, fs=stated) if stated and off < 0.001 else found


def _noting(found: Timing, warning: str) -> Timing:
    return replace(found, warnings=(warning, *found.warnings))


FORMAT = Format("CSV, text or Excel table", ("*.csv", "*.tsv", "*.txt", "*.xlsx"), locate, read)
