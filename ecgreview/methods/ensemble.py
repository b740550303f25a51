"""SVT or VT from many features."""

from typing import Any, Self

import numpy as np
from scipy.special import expit
from sklearn.linear_model import LogisticRegression

from ecgreview.methods.base import Assessment, Method, Samples
from ecgreview.methods.linear import window_weights
from ecgreview.signal.augmentation import augmented_features
from ecgreview.signal.morphology import NAMES, TITLES, morphology_features
from ecgreview.signal.sample import SampleSignal


class EnsembleClassifier(Method):
    def __init__(self, svt_weight: float = 1.0, threshold: float = 0.5) -> None:
        self.svt_weight = svt_weight
        self.threshold = threshold

    def prepare(self, sample: Any) -> None:
        morphology_features(SampleSignal.of(sample))

    def fit(self, X: Samples, y: Any, groups: Any = None) -> Self:
        is_vt = self.targets(X, y)
        each = [
            np.vstack([morphology_features(s)[:3], *augmented_features(s)]) for s in map(SampleSignal.of, X)
        ]
        each = [rows[np.isfinite(rows).all(axis=1)] for rows in each]
        rows, owner = np.vstack(each), np.repeat(np.arange(len(X)), [len(rows) for rows in each])
        weights = window_weights(owner, is_vt, self.svt_weight)
        self.mean_, scale = rows.mean(axis=0), rows.std(axis=0) + 1e-9
        model = LogisticRegression(C=100, solver="newton-cholesky")
        model.fit((rows - self.mean_) / scale, is_vt[owner], weights)
        self.intercept_, self.coef_ = float(model.intercept_[0]), model.coef_[0] / scale
        return self

    def _terms(self, sample: Any) -> Any:
        return (morphology_features(SampleSignal.of(sample)) - self.mean_) * self.coef_

    def assess(self, X: Samples) -> list[Assessment]:
        found = []
        for sample in X:
            odds = self.intercept_ + self._terms(sample).sum(axis=1)
            first = odds[np.isfinite(odds)][:3]
            windows = tuple(None if p != p else p for p in expit(odds).tolist())
            found.append(Assessment(float(expit(first.mean())) if len(first) else None, windows))
        return found

    def explain(self, sample: Any) -> dict[str, float]:
        terms = self._terms(sample)
        terms = terms[np.isfinite(terms).all(axis=1)][:3]
        if not len(terms):
            return {}
        return {"Intercept": self.intercept_} | {
            TITLES[name]: share for name, share in zip(NAMES, terms.mean(axis=0).tolist(), strict=True)
        }

    def fitted_data(self) -> dict[str, Any]:
        return {"intercept": self.intercept_, "mean": self.mean_.tolist(), "coef": self.coef_.tolist()}

    def restore(self, fitted: dict[str, Any]) -> None:
        self.intercept_ = float(fitted["intercept"])
        self.mean_, self.coef_ = np.array(fitted["mean"]), np.array(fitted["coef"])
