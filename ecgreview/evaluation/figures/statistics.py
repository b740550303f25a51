"""The statistics behind the figures. A missing value is NaN, and is left out."""

import warnings
from dataclasses import dataclass

import numpy as np

from ecgreview.signal.recording import Array

NONE = "–"


def finite(values: Array) -> Array:
    return values[np.isfinite(values)]


def mean_sd(values: Array, digits: int = 1) -> str:
    values = finite(values)
    if not len(values):
        return NONE
    spread = f"{values.std(ddof=1):.{digits}f}" if len(values) > 1 else NONE
    return f"{values.mean():.{digits}f} ({spread})"


def p_text(p: float) -> str:
    return "< 0.001" if p < 0.001 else f"{p:.3f}"


def percents(values: Array, edges: Array) -> Array:
    """The outer bins take what lies beyond them, so that nothing is dropped."""
    values = finite(values).clip(edges[0], edges[-1])
    return 100 * np.histogram(values, edges)[0] / len(values)


@dataclass(frozen=True)
class Box:
    """The whiskers end at the last value within 1.5 IQR; the notch is the median ± 1.57 IQR / √n."""

    quartiles: tuple[float, float, float]
    whiskers: tuple[float, float]
    notch: tuple[float, float]
    outliers: Array


def box(values: Array) -> Box:
    from matplotlib.cbook import boxplot_stats

    found = boxplot_stats(finite(values))[0]
    quartiles = found["q1"], found["med"], found["q3"]
    return Box(quartiles, (found["whislo"], found["whishi"]), (found["cilo"], found["cihi"]), found["fliers"])


@dataclass(frozen=True)
class Welch:
    difference: float
    interval: tuple[float, float]
    t: float
    df: float
    p: float


def welch(first: Array, second: Array) -> Welch | None:
    """Two-sided. None unless each side has two values, and one side varies."""
    from scipy.stats import ttest_ind

    first, second = finite(first), finite(second)
    if min(len(first), len(second)) < 2 or not (np.ptp(first) or np.ptp(second)):
        return None
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # one side may be constant
        found = ttest_ind(first, second, equal_var=False)
    difference = float(first.mean() - second.mean())
    return Welch(difference, tuple(found.confidence_interval()), found.statistic, found.df, found.pvalue)


def pearson(x: Array, y: Array) -> tuple[float, float, float] | None:
    """r and its 95 % interval, by Fisher's z. None unless there are four points, and both vary."""
    from scipy.stats import pearsonr

    if len(x) < 4 or min(np.ptp(x), np.ptp(y)) < 1e-9:
        return None
    found = pearsonr(x, y)
    low, high = found.confidence_interval()
    return found.statistic, low, high
