"""What every exporter is given."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from ecgreview.progress import Progress, tracked
from ecgreview.signal.recording import Array, Lead
from ecgreview.study.tables import Table


@dataclass(frozen=True)
class Strip:
    """One sample, ready to be written."""

    row: int  # in the "samples" table, or for the minute before a shock in "shocks"
    facts: dict[str, Any]  # that row
    lead: Lead  # the sample's own stretch, in mV
    beats_s: Array
    notes: list[str]  # the labels and how they were decided, one line each


@dataclass(frozen=True)
class Dataset:
    about: dict[str, str]
    card: str
    tables: dict[str, Table]
    strip: Callable[[int], Strip] | None  # by row; None if the signals are not wanted
    minute: Callable[[int], Strip] | None = None  # likewise, by row of "shocks"

    def strips(self, progress: Progress, of: str = "samples") -> Iterator[Strip]:
        """Recording by recording, so that each signal file is opened once."""
        if strip := self.strip if of == "samples" else self.minute:
            recordings = self.tables[of].column("recording")
            rows = sorted(range(len(recordings)), key=recordings.__getitem__)
            yield from map(strip, tracked(rows, progress, "Writing signals"))


def one_line(text: str) -> str:
    return " ".join(text.split())
