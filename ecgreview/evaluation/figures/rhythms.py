"""The figures that compare all the rhythms: heart rate, the five parameters, and the band spectrum."""

import numpy as np

from ecgreview.evaluation.figures.measured import (
    ADULTS,
    AGES,
    CHILDREN,
    Groups,
    Measured,
    age_class,
    epoch_values,
    window_rows,
)
from ecgreview.evaluation.figures.plots import BandMap, Boxes, Histogram, Plot
from ecgreview.evaluation.figures.statistics import NONE, box, mean_sd, p_text, percents, welch
from ecgreview.evaluation.text_table import TextTable
from ecgreview.signal import bands, parameters
from ecgreview.signal.features import TITLES
from ecgreview.signal.recording import Array
from ecgreview.study.text import AGE_GROUPS, age_group

NO_RATE = ("VF", "ASYS")
MAP_TOP_HZ = 20
_NO_EPOCH = "The band spectrum needs a labelled sample with 9.6 s of usable signal, and there is none."
_BOXES = (
    "A box spans the quartiles, its whiskers reach the last value within 1.5 times its length, and its notch "
    "is a rough 95 % interval of the median. The notches take the values as independent, so they are too "
    "narrow where a patient gives several."
)


def _rates(samples: list[Measured], group: str) -> Array:
    """`group` is one of AGES or of AGE_GROUPS."""
    return np.array(
        [m.rate_bpm for m in samples if group in (age_class(m.sample), age_group(m.sample.age_years))]
    )


def _welch_table(groups: Groups) -> TextTable:
    rows, lacking = [], []
    for rhythm, samples in groups.items():
        children, adults = _rates(samples, CHILDREN), _rates(samples, ADULTS)
        if test := welch(children, adults):
            difference = f"{test.difference:z.1f} ({test.interval[0]:z.1f} to {test.interval[1]:z.1f})"
            figures = difference, f"{test.t:z.2f}", f"{test.df:.1f}", p_text(test.p)
            rows.append((rhythm, mean_sd(children), mean_sd(adults), *figures))
        else:
            lacking.append(rhythm)
    notes = ["Two-sided, taking the samples as independent. Children are 20 or younger."] * bool(rows)
    if lacking:
        notes.append(f"There are too few samples of children or of adults to test {', '.join(lacking)}.")
    header = ("Rhythm", CHILDREN, ADULTS, "Difference (95 % CI)", "t", "df", "p")
    return TextTable("Heart rate of children against adults: Welch's t-test", header, rows, " ".join(notes))


def heart_rates(groups: Groups) -> Plot:
    key, title = "heart-rate", "Heart rate by rhythm and age"
    groups = {r: [m for m in found if np.isfinite(m.rate_bpm)] for r, found in groups.items()}
    if not (groups := {rhythm: found for rhythm, found in groups.items() if found and rhythm not in NO_RATE}):
        return Plot(key, title, "No labelled sample has a heart rate, so there is nothing to draw.")
    top = max(m.rate_bpm for found in groups.values() for m in found)
    edges = np.arange(0, top + 15, 15.0)
    ages = [age for age in AGE_GROUPS if any(len(_rates(found, age)) for found in groups.values())]
    panels, rows = [], []
    for rhythm, found in groups.items():
        shares = {age: percents(rates, edges) for age in AGES if len(rates := _rates(found, age))}
        panels.append(Histogram("Heart rate (bpm)", "% of samples", edges, shares, rhythm))
        each = [*(_rates(found, age) for age in ages), np.array([m.rate_bpm for m in found])]
        rows.append((rhythm, *(f"{mean_sd(r, 0)}; {len(r):,}" if len(r) else NONE for r in each)))
    header = ("Rhythm", *(age.capitalize() for age in ages), "All")
    table = TextTable("Heart rate in bpm: mean (SD); samples", header, rows, "Ages are in years.")
    caption = (
        "60 / mean RR over each sample, from detected beats unless someone has corrected them. "
        "VF and asystole have no rate."
    )
    return Plot(key, title, caption, panels, [table, _welch_table(groups)])


def _compared(title: str, unit: str, values: dict[str, dict[str, Array]]) -> tuple[list[Boxes], TextTable]:
    """`values` is by rhythm, then by feature."""
    names = list(next(iter(values.values())))
    panels = [
        Boxes(
            TITLES[name], {rhythm: box(found[name]) for rhythm, found in values.items() if len(found[name])}
        )
        for name in names
    ]
    digits = {"pr_bpm": 0, "sb": 2, "residual": 2, "peak_ratio": 2}
    rows = [
        (rhythm, f"{max(map(len, found.values())):,}", *(mean_sd(found[n], digits.get(n, 1)) for n in names))
        for rhythm, found in values.items()
    ]
    header = ("Rhythm", unit, *(TITLES[name] for name in names))
    return [panel for panel in panels if panel.boxes], TextTable(f"{title}: mean (SD)", header, rows)


def five_parameters(groups: Groups) -> Plot:
    key, title = "parameters", "Five parameters of the shock decision"
    values = {
        rhythm: {
            name: window_rows(() if name == "pr_bpm" and rhythm in NO_RATE else found, name)[0]
            for name in parameters.NAMES
        }
        for rhythm, found in groups.items()
        if window_rows(found, "dp").size
    }
    if not values:
        return Plot(key, title, "No labelled sample has an analysable window, so there is nothing to draw.")
    panels, table = _compared(title, "Windows", values)
    caption = (
        "Pulse rate (PR, not for VF or asystole), dominant power (DP), high-frequency power (HP), baseline "
        f"content (BC) and slope (SB), in at most three windows a sample. {_BOXES}"
    )
    return Plot(key, title, caption, panels, [table])


def _with_epochs(groups: Groups) -> Groups:
    kept = {rhythm: [m for m in found if np.isfinite(m.bands[0])] for rhythm, found in groups.items()}
    return {rhythm: found for rhythm, found in kept.items() if found}


def band_map(groups: Groups) -> Plot:
    key, title = "band-map", "Band-spectrum map"
    if not (long := _with_epochs(groups)):
        return Plot(key, title, _NO_EPOCH)
    width = round(MAP_TOP_HZ / bands.BAND_HZ)
    maps = {
        rhythm: np.array(sorted((m.bands[:width] for m in found), key=np.argmax))
        for rhythm, found in long.items()
    }
    rows = [(r, f"{len(long.get(r, ())):,}", f"{len(groups[r]) - len(long.get(r, ())):,}") for r in groups]
    table = TextTable("Samples in the map", ("Rhythm", "Shown", "Too short or not analysable"), rows)
    caption = (
        "One row a sample: the power of its first 10 s in bands of 0.5 Hz, with its largest band black. "
        "A rhythm's rows are in the order of that band."
    )
    return Plot(key, title, caption, [BandMap(maps, MAP_TOP_HZ)], [table])


def band_features(groups: Groups) -> Plot:
    key, title = "band-features", "Features of the band spectrum"
    if not (long := _with_epochs(groups)):
        return Plot(key, title, _NO_EPOCH)
    values = {r: {name: epoch_values(found, name) for name in bands.NAMES} for r, found in long.items()}
    panels, table = _compared(title, "Samples", values)
    return Plot(key, title, f"Of the first 10 s of each sample that lasts 9.6 s. {_BOXES}", panels, [table])


def peak_counts(groups: Groups) -> Plot:
    key, title = "band-peaks", "Peaks in the band spectrum"
    if not (long := _with_epochs(groups)):
        return Plot(key, title, _NO_EPOCH)
    peaks = {rhythm: epoch_values(found, "peaks") for rhythm, found in long.items()}
    edges = np.arange(0.5, max(found.max() for found in peaks.values()) + 1)
    panels = [
        Histogram("Peaks", "% of samples", edges, {"": percents(v, edges)}, r) for r, v in peaks.items()
    ]
    rows = [
        (r, f"{len(v):,}", f"{np.median(v):g}", f"{100 * (v > 5).mean():.1f} %") for r, v in peaks.items()
    ]
    table = TextTable("Number of peaks", ("Rhythm", "Samples", "Median", "More than 5"), rows)
    caption = "A peak is a local maximum above a tenth of the largest band. More than 5 point to NSR or SVT."
    return Plot(key, title, caption, panels, [table])
