"""Drawing each kind of panel. Groups differ in marker or line as well as in colour."""

from dataclasses import dataclass
from functools import singledispatch

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ecgreview.evaluation.figures.fonts import drawable
from ecgreview.evaluation.figures.measured import ADULTS, AGE_UNKNOWN, CHILDREN
from ecgreview.evaluation.figures.plots import BandMap, Boxes, Histogram, Points, Ranges, Roc, Scatter

INK, MUTED, RULE = "#1c2530", "#566270", "#e2e6eb"
_CROWD = 2000
_LONGEST_NAME = 16


@dataclass(frozen=True)
class _Look:
    colour: str
    marker: str
    line: str
    fill: str


_FIRST = _Look("#1667a8", "o", "-", "#1667a838")
_SECOND = _Look("#c8500a", "^", "--", "none")
_LOOKS = {
    **dict.fromkeys(("VT", "shock", "success", CHILDREN), _SECOND),
    ADULTS: _FIRST,
    AGE_UNKNOWN: _Look(MUTED, "s", ":", "none"),
}


def _name(text: str) -> dict[str, object]:
    """A rhythm's name, which is the user's text, as the arguments of a label."""
    text, families = drawable(text if len(text) <= _LONGEST_NAME else text[: _LONGEST_NAME - 1] + "…")
    return {"text": text, "family": families}


def _legend(axes: Axes) -> None:
    """Above the panel, where it hides no data."""
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, borderaxespad=0, borderpad=0.2)


def _thinned(points: Points) -> Points:
    """Of a crowd, one point for each spot that the eye can tell apart."""
    x, y = points
    if len(x) <= _CROWD:
        return points
    spots = np.column_stack([np.rint(120 * v / (np.ptp(v) or 1)) for v in points])
    kept = np.unique(spots, axis=0, return_index=True)[1]
    return x[kept], y[kept]


@singledispatch
def draw_panel(panel: object, axes: Axes) -> None:
    raise TypeError(f"{type(panel).__name__} is not a panel.")


@draw_panel.register
def _histogram(panel: Histogram, axes: Axes) -> None:
    for name, shares in panel.percents.items():
        look = _LOOKS.get(name, _FIRST)
        axes.stairs(
            shares, panel.edges, fill=True, label=name, ec=look.colour, fc=look.fill, ls=look.line, lw=1.1
        )
    axes.set(xlabel=panel.x_label, ylabel=panel.y_label, xlim=(panel.edges[0], panel.edges[-1]))
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    axes.set_title(" ").set(**_name(panel.title))
    if any(panel.percents) and not panel.title:  # titled ones are many, and share the figure's legend
        _legend(axes)


@draw_panel.register
def _boxes(panel: Boxes, axes: Axes) -> None:
    keys = ("q1", "med", "q3", "whislo", "whishi", "cilo", "cihi", "fliers")
    found = [
        dict(
            zip(
                keys,
                (*b.quartiles, *b.whiskers, *b.notch, _thinned((b.outliers, b.outliers))[0]),
                strict=True,
            )
        )
        for b in panel.boxes.values()
    ]
    thin = {"linewidth": 0.7, "color": INK}
    axes.bxp(
        found,
        widths=0.6,
        shownotches=True,
        patch_artist=True,
        boxprops={"facecolor": _FIRST.fill, "edgecolor": INK, "linewidth": 0.7},
        medianprops={"color": INK, "linewidth": 1.3},
        whiskerprops=thin,
        capprops=thin,
        flierprops={"marker": "o", "markersize": 1.6, "markeredgewidth": 0.4, "markeredgecolor": MUTED},
    )
    _rhythm_ticks(axes, "x", np.arange(len(found)) + 1.0, list(panel.boxes))
    if len(found) > 4:
        axes.tick_params(axis="x", labelrotation=90)
    axes.set_title(panel.title)


def _rhythm_ticks(axes: Axes, side: str, places: np.ndarray, rhythms: list[str]) -> None:
    names = [_name(rhythm) for rhythm in rhythms]
    axis = axes.xaxis if side == "x" else axes.yaxis
    axis.set_ticks(places, [str(name["text"]) for name in names])
    for label, name in zip(axis.get_ticklabels(), names, strict=True):
        label.set(**name)


@draw_panel.register
def _scatter(panel: Scatter, axes: Axes) -> None:
    for name, points in panel.groups.items():
        look = _LOOKS.get(name, _FIRST)
        axes.plot(*_thinned(points), look.marker, label=name, ms=3.4, mew=0.5, mec=look.colour, mfc=look.fill)
    axes.update_datalim([(0, 0)])
    axes.autoscale_view()
    axes.set(xlabel=panel.x_label, ylabel=panel.y_label, xlim=axes.get_xlim(), ylim=axes.get_ylim())
    if (line := panel.line) and (line.a or line.b):
        nearest = -line.c * np.array([line.a, line.b]) / (line.a**2 + line.b**2)
        further = nearest + np.array([line.b, -line.a]) / np.hypot(line.a, line.b)
        axes.axline(tuple(nearest), tuple(further), color=INK, linewidth=1, label=line.name)
    axes.grid(axis="x")
    _legend(axes)


@draw_panel.register
def _roc(panel: Roc, axes: Axes) -> None:
    axes.plot([0, 100], [0, 100], ":", color=MUTED, linewidth=0.7)
    axes.plot(*panel.curve, color=_FIRST.colour, linewidth=1.4)
    axes.plot(*panel.chosen, "o", color=INK, ms=7, mew=1.2, mfc="none", clip_on=False)
    axes.text(96, 5, panel.remark, ha="right", weight="bold")
    axes.set(xlabel="100 − specificity (%)", ylabel="Sensitivity (%)", xlim=(-2, 102), ylim=(-2, 102))
    axes.set_title(panel.title)
    axes.set_box_aspect(1)
    axes.grid(axis="x")


@draw_panel.register
def _ranges(panel: Ranges, axes: Axes) -> None:
    places = np.arange(len(panel.names))
    for number, (name, (mean, low, high)) in enumerate(panel.groups.items()):
        look, at = _LOOKS.get(name, _FIRST), places + 0.2 * (number - (len(panel.groups) - 1) / 2)
        axes.vlines(at, low, high, color=look.colour, linewidth=1.2)
        axes.plot(at, mean, look.marker, color=look.colour, markersize=5, label=name)
    axes.set_xticks(places, list(panel.names))
    axes.set_ylabel(panel.y_label)
    _legend(axes)


@draw_panel.register
def _band_map(panel: BandMap, axes: Axes) -> None:
    # Every rhythm gets the same height, so that a rare one can be seen.
    for number, rows in enumerate(panel.groups.values()):
        extent = (0, panel.top_hz, number + 0.96, number + 0.04)
        # Smoothing averages the rows that share a pixel. Enlarged first, the bands keep their edges.
        means = np.array([part.mean(axis=0) for part in np.array_split(rows, min(len(rows), 200))])
        large = means.repeat(12, axis=1).repeat(200 // len(means), axis=0)
        image = axes.imshow(
            large, "gray_r", vmin=0, vmax=1, aspect="auto", extent=extent, interpolation="hanning"
        )
        axes.axhline(number, color=MUTED, linewidth=0.5)
    _rhythm_ticks(axes, "y", np.arange(len(panel.groups)) + 0.5, list(panel.groups))
    axes.set(xlabel="Frequency (Hz)", ylim=(len(panel.groups), 0))
    axes.tick_params(axis="y", length=0)
    axes.grid(False)
    scale = axes.figure.colorbar(image, ax=axes, label="Power, against the largest band", aspect=35, pad=0.02)
    if scale.solids:
        scale.solids.set(rasterized=False, edgecolor="face")
