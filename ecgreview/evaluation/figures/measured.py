"""The features of labelled samples, as the figures need them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ecgreview.signal.bands import sample_bands
from ecgreview.signal.beats import heart_rate
from ecgreview.signal.features import EPOCH_FEATURES, WINDOW_FEATURES, window_features
from ecgreview.signal.harmonics import sample_beats
from ecgreview.signal.recording import Array
from ecgreview.signal.sample import SampleSignal
from ecgreview.study.records import Sample
from ecgreview.study.text import age_group

MAX_WINDOWS = 3  # so that a long sample does not outweigh the others
CHILDREN, ADULTS, AGE_UNKNOWN = AGES = ("Children", "Adults", "Age unknown")


def age_class(sample: Sample) -> str:
    return {"adult": ADULTS, "unknown": AGE_UNKNOWN}.get(age_group(sample.age_years), CHILDREN)


@dataclass(frozen=True)
class Measured:
    sample: Sample
    rhythm: str
    windows: Array  # the first three analysable ones, in the order of WINDOW_FEATURES
    rate_bpm: float
    epoch: Array  # in the order of EPOCH_FEATURES
    bands: Array

    @classmethod
    def of(cls, sample: Sample, rhythm: str, signal: SampleSignal) -> Self:
        rows = window_features(signal)
        rows = rows[np.isfinite(rows[:, WINDOW_FEATURES.index("pf0")])][:MAX_WINDOWS]
        rate = heart_rate(sample_beats(signal)) if len(rows) else None
        return cls(sample, rhythm, rows, rate or np.nan, *sample_bands(signal))


Groups = dict[str, list[Measured]]


def window_rows(samples: Iterable[Measured], *names: str, first_only: bool = False) -> Array:
    """One row a feature and one column a window, for the windows that have all of them."""
    columns = [WINDOW_FEATURES.index(name) for name in names]
    rows = [np.empty((0, len(names)))]
    for each in samples:
        found = each.windows[:, columns]
        rows.append(found[np.isfinite(found).all(axis=1)][: 1 if first_only else None])
    return np.concatenate(rows).T


def epoch_values(samples: Sequence[Measured], name: str) -> Array:
    values = np.array([each.epoch[EPOCH_FEATURES.index(name)] for each in samples])
    return values[np.isfinite(values)]
