"""The figures of the two papers that tell SVT from VT: Irusta and others, 2008 and 2012."""

import numpy as np

from ecgreview.evaluation.figures.measured import Groups, window_rows
from ecgreview.evaluation.figures.plots import Histogram, Line, Plot, Ranges, Scatter
from ecgreview.evaluation.figures.statistics import NONE, mean_sd, pearson, percents
from ecgreview.evaluation.text_table import TextTable
from ecgreview.signal.features import TITLES
from ecgreview.signal.recording import Array

RHYTHMS = ("SVT", "VT")
NEITHER = "There is no analysable SVT or VT sample, so there is nothing to draw."
THREE = "A sample gives at most three windows."
_HARMONICS = ("P1", "P2", "P3", "P4", "P5", "Rest")


def _rows(groups: Groups, *names: str, first_only: bool = False) -> dict[str, Array]:
    found = {r: window_rows(groups.get(r, ()), *names, first_only=first_only) for r in RHYTHMS}
    return {rhythm: rows for rhythm, rows in found.items() if rows.size}


def _caption(text: str, found: dict[str, Array]) -> str:
    return text + "".join(f" There is no analysable {r} sample." for r in RHYTHMS if r not in found)


def _histograms(key: str, title: str, caption: str, groups: Groups, *names: str) -> Plot:
    if not (found := _rows(groups, *names)):
        return Plot(key, title, NEITHER)
    edges = np.linspace(0, 100, 21)
    panels = [
        Histogram(TITLES[name], "% of windows", edges, {r: percents(v[i], edges) for r, v in found.items()})
        for i, name in enumerate(names)
    ]
    header = ["Rhythm", "Windows", *(TITLES[name] for name in names)]
    rows = [(rhythm, f"{values.shape[1]:,}", *map(mean_sd, values)) for rhythm, values in found.items()]
    table = TextTable(f"{title}: mean (SD)", header, rows)
    return Plot(key, title, _caption(f"{caption} {THREE}", found), panels, [table])


def spectral_histograms(groups: Groups) -> Plot:
    caption = (
        "%Pf0 is the share of a window's power within 0.6 Hz of its dominant frequency, and %PHF the share "
        "from 12.5 Hz up."
    )
    return _histograms("histograms", "%Pf0 and %PHF", caption, groups, "pf0", "phf")


def harmonic_histograms(groups: Groups) -> Plot:
    caption = "P1 is the share of a window's power in the first harmonic, and PH that in harmonics 4 to 10."
    return _histograms("harmonic-histograms", "P1 and PH", caption, groups, "p1", "ph")


def dominant_against_cardiac(groups: Groups) -> Plot:
    key, title = "fd-fc", "Dominant against cardiac frequency"
    if not (found := _rows(groups, "fc_hz", "fd_hz", first_only=True)):
        return Plot(key, title, NEITHER)
    panels, rows = [], []
    for rhythm, (fc, fd) in found.items():
        same = Line("fd = fc", 1, -1, 0)
        panels.append(Scatter(TITLES["fc_hz"], TITLES["fd_hz"], {rhythm: (fc, fd)}, same))
        r = pearson(fc, fd)
        cells = (f"{r[0]:z.3f}", f"{r[1]:z.3f} to {r[2]:z.3f}") if r else (NONE, NONE)
        rows.append((rhythm, f"{len(fc):,}", *cells))
    note = "The interval is by Fisher's z, and takes the samples as independent."
    note += " r needs four samples that differ." * any(NONE in row for row in rows)
    table = TextTable(
        "Correlation of fd with fc", ("Rhythm", "Samples", "Pearson's r", "95 % CI"), rows, note
    )
    caption = (
        "fd is the frequency of the largest component in a sample's first analysable window, and fc is "
        "1 / mean RR. A point above the line has more power in a higher harmonic than in the first."
    )
    return Plot(key, title, _caption(caption, found), panels, [table])


def harmonic_shares(groups: Groups) -> Plot:
    key, title = "harmonics", "Power in each harmonic"
    if not (found := _rows(groups, "p1", "p2", "p3", "p4", "p5")):
        return Plot(key, title, NEITHER)
    ranges, rows = {}, []
    for rhythm, first in found.items():
        shares = np.vstack([first, (100 - first.sum(axis=0)).clip(0)])
        ranges[rhythm] = np.vstack([shares.mean(axis=1), np.percentile(shares, (10, 90), axis=1)])
        cells = ("{:.1f} ({:.0f}–{:.0f})".format(*column) for column in ranges[rhythm].T)
        rows.append((rhythm, f"{first.shape[1]:,}", *cells))
    table = TextTable(
        "% of power in each harmonic: mean (10th–90th percentile)",
        ("Rhythm", "Windows", *_HARMONICS),
        rows,
        "The rest is all the power outside the first five harmonics.",
    )
    caption = f"The mean, and a bar from the 10th to the 90th percentile. {THREE}"
    return Plot(key, title, _caption(caption, found), [Ranges("% of power", _HARMONICS, ranges)], [table])


def harmonics_against_cardiac(groups: Groups) -> Plot:
    key, title = "harmonics-fc", "P1 and PH against cardiac frequency"
    if not (found := _rows(groups, "fc_hz", "p1", "ph")):
        return Plot(key, title, NEITHER)
    panels = [
        Scatter(TITLES["fc_hz"], TITLES[name], {rhythm: (v[0], v[i]) for rhythm, v in found.items()})
        for i, name in enumerate(("p1", "ph"), 1)
    ]
    rows = [(r, f"{v.shape[1]:,}", mean_sd(v[0], 2), mean_sd(v[1]), mean_sd(v[2])) for r, v in found.items()]
    header = ("Rhythm", "Windows", TITLES["fc_hz"], TITLES["p1"], TITLES["ph"])
    caption = f"One point a window. It shows whether shape separates the rhythms at the same rate. {THREE}"
    return Plot(
        key, title, _caption(caption, found), panels, [TextTable("fc, P1 and PH: mean (SD)", header, rows)]
    )
