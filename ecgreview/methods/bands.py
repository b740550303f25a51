"""Shock or no shock from fixed rules on the band spectrum."""

from typing import Any, Self

import numpy as np

from ecgreview.methods.base import Assessment, Method, Samples
from ecgreview.signal.bands import non_shockable_signs, rules_verdict, sample_bands
from ecgreview.signal.sample import SampleSignal


class BandsClassifier(Method):
    """The rules of Krasteva and Jekova, "Spectral Analysis of Life-Threatening Cardiac Arrhythmias".

    They judge a sample's first 10 s, so there is no result by window, and its probability is 0 or 1.
    There is nothing to learn: `fit` only checks its input.

    Where the paper is silent: the filter has order 4, there is no taper, any one non-shockable sign
    suffices, 9.6 s is padded to 10, and a shorter sample is not analysable.
    """

    def __init__(self, threshold: float = 0.5) -> None:
        self.threshold = threshold

    def fit(self, X: Samples, y: Any, groups: Any = None) -> Self:
        self.targets(X, y)
        return self

    def prepare(self, sample: Any) -> None:
        sample_bands(SampleSignal.of(sample))

    def assess(self, X: Samples) -> list[Assessment]:
        each = (sample_bands(SampleSignal.of(sample))[0] for sample in X)
        return [
            Assessment(
                None if np.isnan(found[0]) else float(not non_shockable_signs(found)),
                (),
                rules_verdict(found),
            )
            for found in each
        ]

    def fitted_data(self) -> dict[str, Any]:
        return {}

    def restore(self, fitted: dict[str, Any]) -> None:
        pass
