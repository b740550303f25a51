"""What a figure holds. It is plain data, so it can be checked without drawing it."""

from collections.abc import Sequence
from dataclasses import dataclass

from ecgreview.evaluation.figures.statistics import Box
from ecgreview.evaluation.text_table import TextTable
from ecgreview.signal.recording import Array

Points = tuple[Array, Array]


@dataclass(frozen=True)
class Histogram:
    x_label: str
    y_label: str
    edges: Array
    percents: dict[str, Array]  # each group's sum to 100
    title: str = ""


@dataclass(frozen=True)
class Boxes:
    title: str
    boxes: dict[str, Box]


@dataclass(frozen=True)
class Line:
    """Where a·x + b·y + c is 0."""

    name: str
    a: float
    b: float
    c: float


@dataclass(frozen=True)
class Scatter:
    x_label: str
    y_label: str
    groups: dict[str, Points]
    line: Line | None = None
    title: str = ""


@dataclass(frozen=True)
class Roc:
    """In percent: 100 − specificity, and sensitivity."""

    title: str
    remark: str
    curve: Points
    chosen: tuple[float, float]  # at the model's threshold


@dataclass(frozen=True)
class Ranges:
    y_label: str
    names: Sequence[str]
    groups: dict[str, Array]  # three rows: the mean, the low end and the high end


@dataclass(frozen=True)
class BandMap:
    groups: dict[str, Array]  # one row a sample
    top_hz: float


Panel = Histogram | Boxes | Scatter | Roc | Ranges | BandMap


@dataclass(frozen=True)
class Plot:
    """With no panels there was nothing to draw, and the caption says why."""

    key: str
    title: str
    caption: str
    panels: Sequence[Panel] = ()
    tables: Sequence[TextTable] = ()
    synthetic: bool = False


@dataclass(frozen=True)
class Strip:
    """A stretch of one lead, as recorded, that starts where a window does."""

    values: Array  # mV
    fs: float
    start_s: float  # from the sample's start
    lead: str
    windows: Sequence[str]  # what to write over each
