"""Stretches marked on a long recording, kept so that finding those in view does not depend on their number."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np

Style = Literal["sample", "withdrawn", "candidate", "flag"]


@dataclass(frozen=True)
class Span:
    key: str
    start_s: float
    end_s: float
    text: str = ""
    style: Style = "sample"


class SpanIndex:
    def __init__(self, spans: Iterable[Span] = ()) -> None:
        self.spans = sorted(spans, key=lambda span: span.start_s)
        self.by_key = {span.key: span for span in self.spans}
        self.starts = np.array([span.start_s for span in self.spans], np.float64)
        self.ends = np.array([span.end_s for span in self.spans], np.float64)
        self.styles = np.array([span.style for span in self.spans], str)
        self._reach = np.maximum.accumulate(self.ends)

    def within(self, start_s: float, end_s: float) -> np.ndarray:
        """The positions of the spans that share some time with a stretch."""
        first = int(np.searchsorted(self._reach, start_s, "right"))
        stop = int(np.searchsorted(self.starts, end_s, "left"))
        return first + np.flatnonzero(self.ends[first:stop] > start_s)
