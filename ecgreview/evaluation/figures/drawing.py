"""From a plot to a picture, with matplotlib's object API. Importing this takes about a second."""

import io
import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from matplotlib import style
from matplotlib.figure import Figure

from ecgreview.evaluation.figures.fonts import FAMILY
from ecgreview.evaluation.figures.panels import INK, MUTED, RULE, draw_panel
from ecgreview.evaluation.figures.paper import WIDTH_MM, draw_strip, strip_height_mm
from ecgreview.evaluation.figures.plots import BandMap, Histogram, Plot, Scatter, Strip

_STYLE = {
    "text.parse_math": False,  # a "$" in a user's text is a dollar
    "text.color": INK,
    "font.family": FAMILY,
    "font.size": 7.5,
    "axes.titlesize": 8,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.labelcolor": INK,
    "axes.edgecolor": MUTED,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "grid.color": RULE,
    "grid.linewidth": 0.5,
    **{f"{side}tick.{name}": value for side in "xy" for name, value in (("color", MUTED), ("labelsize", 7))},
    "legend.frameon": False,
    "legend.columnspacing": 1.2,
    "legend.handletextpad": 0.5,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "svg.hashsalt": "ecgreview",
}
_ONE_AT_A_TIME = threading.RLock()  # matplotlib's settings are global
_NO_METADATA = {"svg": dict.fromkeys(("Creator", "Date", "Format", "Type")), "pdf": {"CreationDate": None}}


def _arrangement(plot: Plot) -> tuple[int, int]:
    number = len(plot.panels)
    columns = 2 if number == 4 else min(number, 3 if number <= 6 else 4)
    return math.ceil(number / columns), columns


def size_mm(what: Plot | Strip) -> tuple[float, float]:
    if isinstance(what, Strip):
        return WIDTH_MM, strip_height_mm(what)
    if len(what.panels) == 1:
        return WIDTH_MM, {BandMap: 100, Scatter: 90}.get(type(what.panels[0]), 62)
    rows = _arrangement(what)[0]
    return WIDTH_MM, 66 if rows == 1 else min(48 * rows, 215)


def _draw_plot(plot: Plot) -> Figure:
    first, (rows, columns) = plot.panels[0], _arrangement(plot)
    figure = Figure((WIDTH_MM / 25.4, size_mm(plot)[1] / 25.4), layout="constrained")
    for place, panel in enumerate(plot.panels, 1):
        draw_panel(panel, figure.add_subplot(rows, columns, place))
    if isinstance(first, Histogram) and first.title:
        found = (zip(*axes.get_legend_handles_labels(), strict=True) for axes in figure.axes)
        if handles := {name: handle for pairs in found for handle, name in pairs}:
            figure.legend(handles.values(), handles, loc="outside upper right", ncols=3)
    if plot.synthetic:
        figure.suptitle("Synthetic signals, not patients", x=0.005, ha="left", size=7, color=MUTED)
    return figure


@contextmanager
def drawn(what: Plot | Strip) -> Iterator[Figure]:
    """Render the figure inside the block, since matplotlib reads its settings until then."""
    with _ONE_AT_A_TIME, style.context(["default", _STYLE]):
        yield draw_strip(what) if isinstance(what, Strip) else _draw_plot(what)


def picture(what: Plot | Strip, kind: str, dpi: int = 300) -> bytes:
    """`kind` is png, svg or pdf."""
    file = io.BytesIO()
    with drawn(what) as figure:
        figure.savefig(file, format=kind, dpi=dpi, metadata=_NO_METADATA.get(kind))
    return file.getvalue()
