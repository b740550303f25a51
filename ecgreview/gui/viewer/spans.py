"""Stretches marked on a long recording, kept so that those in view are found at once."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal, get_args

import numpy as np

from ecgreview.signal.recording import Array

Style = Literal["sample", "withdrawn", "candidate", "flag"]
STYLES: tuple[Style, ...] = get_args(Style)


@dataclass(frozen=True)
class Span:
    key: str
    start_s: float
    end_s: float
    text: str = ""
    style: Style = "sample"
    mark: str = ""  # names an event at its end, such as a shock


class SpanIndex:
    def __init__(self, spans: Iterable[Span] = ()) -> None:
        self.spans = sorted(spans, key=lambda span: span.start_s)
        self.by_key = {span.key: span for span in self.spans}
        self.position = {span.key: i for i, span in enumerate(self.spans)}
        self.starts = np.array([span.start_s for span in self.spans], np.float64)
        self.ends = np.array([span.end_s for span in self.spans], np.float64)
        self.styles = np.array([STYLES.index(span.style) for span in self.spans], np.int8)
        self._reach = np.maximum.accumulate(self.ends)

    def within(self, start_s: float, end_s: float) -> np.ndarray:
        """The positions of the spans that share some time with a stretch."""
        first = int(np.searchsorted(self._reach, start_s, "right"))
        stop = int(np.searchsorted(self.starts, end_s, "left"))
        return first + np.flatnonzero(self.ends[first:stop] > start_s)

    def at(self, time_s: float, slack_s: float) -> Span | None:
        """The shortest span at a time, so that one inside another can be picked; else one close by."""
        found = self.within(time_s, time_s)
        if not len(found):
            found = self.within(time_s - slack_s, time_s + slack_s)
        return self.spans[found[np.argmin(self.ends[found] - self.starts[found])]] if len(found) else None


def overlaps(starts: Array, ends: Array) -> tuple[Array, Array]:
    """The starts and ends of the stretches that two or more spans share."""
    order = np.argsort(starts, kind="stable")
    starts, ends = starts[order], ends[order]
    until = np.minimum(ends[1:], np.maximum.accumulate(ends)[:-1])
    shared = until - starts[1:] > 1e-6
    return starts[1:][shared], until[shared]


@dataclass
class Spans:
    """What the viewer knows of a recording's spans."""

    index: SpanIndex = field(default_factory=SpanIndex)
    selected_key: str | None = None
    editing: bool = False
    draft: Span | None = None  # being cut or adjusted; it stands in for the span of the same key

    @property
    def selected(self) -> Span | None:
        return None if self.selected_key is None else self.index.by_key.get(self.selected_key)

    @property
    def adjustable(self) -> Span | None:
        span = self.selected
        return span if self.editing and span and span.style == "sample" else None
