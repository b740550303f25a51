"""What the text exports of electrophysiology labs share: a column a channel, described elsewhere."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ecgreview.errors import EcgReviewError
from ecgreview.importers.base import check_channels
from ecgreview.importers.columns import timing
from ecgreview.importers.columns.grid import SINGLE, Grid, find_delimiter, split_line
from ecgreview.importers.columns.numeric import Columns
from ecgreview.importers.tables import table
from ecgreview.signal.recording import Lead, LeadKind


@dataclass(frozen=True)
class Channel:
    name: str
    kind: LeadKind
    unit: str
    per_unit: float  # so many of the file's numbers make one `unit`


def check_count(stated: str, channels: Sequence[Channel]) -> None:
    count = _whole(stated)
    check_channels(max(count or 0, len(channels)))
    if not channels or count not in (None, len(channels)):
        raise EcgReviewError(
            f"Its header describes {len(channels)} channels but promises {count or 'some'}. Export it again."
        )


def read_leads(
    path: Path,
    lines: list[str],
    encoding: str,
    start: int,
    channels: Sequence[Channel],
    fs: float,
    promised: str,
) -> tuple[tuple[Lead, ...], tuple[str, ...]]:
    """The leads and warnings. `lines` are the file's first, and the values begin after `start` of them."""
    lines = lines[: start + 400]
    first = [line for line in lines[start:] if line.strip()][:30]
    if not first:
        raise EcgReviewError("It holds no values. Export it again.")
    delimiter = find_delimiter(first)
    if len(channels) == 1 and delimiter == "," and not first[0].rstrip().endswith(","):
        delimiter = SINGLE
    rows = [split_line(line, delimiter) for line in lines]
    row = split_line(first[0], delimiter)
    found = max((i for i, cell in enumerate(row, 1) if cell), default=0)
    if found != len(channels):
        raise EcgReviewError(
            f"Its header describes {len(channels)} channels, but the values in {path.name} have {found}. "
            "Export it again."
        )
    grid = Grid(path, [[]] * start + rows[start:], start, len(row), delimiter, encoding)
    columns = Columns(grid, {i: table.quote(channel.name) for i, channel in enumerate(channels)})
    when = timing.evenly(columns, fs)
    warnings = [*columns.warnings, *when.warnings]
    if (count := _whole(promised)) not in (None, when.length):
        warnings.append(
            f"Its header promises {count:,} values a channel, but it holds {when.length:,}, which are read."
        )
    leads = (when.lead(columns, i, c.name, c.kind, c.unit, c.per_unit) for i, c in enumerate(channels))
    return tuple(leads), tuple(warnings)


def _whole(value: str) -> int | None:
    digits = re.sub(r"[\s.,']", "", value)
    return int(digits) if re.fullmatch(r"\d{1,18}", digits) else None
