"""Logistic regression on window features, which the published methods share."""

import warnings
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit
from sklearn.linear_model import LogisticRegression
from sklearn.utils.validation import check_is_fitted

from ecgreview.errors import EcgReviewError
from ecgreview.methods.base import Assessment, Method, Samples, vote
from ecgreview.signal.features import TITLES
from ecgreview.signal.recording import Array
from ecgreview.signal.sample import SampleSignal

RIDGE = 0.01  # on features in percent, against weights that sum to 1
SEPARATED = (
    "The SVT and VT windows separate perfectly, so many lines fit equally well. A small ridge penalty "
    "chose one. Expect worse results on new patients, and add harder samples."
)


class LinearMethod(Method):
    feature_names: ClassVar[tuple[str, ...]]
    svt_weight: float

    def window_features(self, sample: SampleSignal) -> Array:
        """One row a window, in the order of `feature_names`; NaN where it is not analysable."""
        raise NotImplementedError

    def prepare(self, sample: Any) -> None:
        self.window_features(SampleSignal.of(sample))

    def check_settings(self) -> None:
        super().check_settings()
        if not 0 < self.svt_weight < np.inf:
            raise EcgReviewError(f"The SVT weight must be above 0, not {self.svt_weight}.")

    def _stacked(self, X: Samples) -> tuple[Array, NDArray[np.int_]]:
        """Every window's features, and how many windows each sample has."""
        each = [self.window_features(SampleSignal.of(sample)) for sample in X]
        rows = np.concatenate([*each, np.empty((0, len(self.feature_names)))])
        return rows, np.array([len(features) for features in each], dtype=int)

    def fit(self, X: Samples, y: Any, groups: Any = None) -> Self:
        is_vt = self.targets(X, y)
        rows, lengths = self._stacked(X)
        usable = np.isfinite(rows).all(axis=1)
        rows, owner = rows[usable], np.repeat(np.arange(len(X)), lengths)[usable]
        weights = window_weights(owner, is_vt, self.svt_weight)

        model = _logistic(rows, is_vt[owner], weights, ridge=0)
        line = model.decision_function(rows)
        separated = line[is_vt[owner]].min() > line[~is_vt[owner]].max()
        if separated:
            model = _logistic(rows, is_vt[owner], weights, RIDGE)
        self.notes_ = (SEPARATED,) if separated else ()
        self.intercept_, self.coef_ = float(model.intercept_[0]), model.coef_[0]
        return self

    def assess(self, X: Samples) -> list[Assessment]:
        check_is_fitted(self)
        rows, lengths = self._stacked(X)
        probabilities = expit(self.intercept_ + rows @ self.coef_)
        return [vote(probabilities[end - n : end]) for end, n in zip(lengths.cumsum(), lengths, strict=True)]

    def explain(self, sample: Any) -> dict[str, float]:
        """Of the window that makes the majority."""
        found = self.assess([sample])[0]
        if found.probability is None:
            return {}
        terms = (
            self.window_features(SampleSignal.of(sample))[found.windows.index(found.probability)] * self.coef_
        )
        return {"Intercept": self.intercept_} | {
            TITLES[n]: t for n, t in zip(self.feature_names, terms.tolist(), strict=True)
        }

    def fitted_data(self) -> dict[str, Any]:
        weights = zip(self.feature_names, self.coef_.tolist(), strict=True)
        return {"coefficients": {"intercept": self.intercept_, **dict(weights)}}

    def restore(self, fitted: dict[str, Any]) -> None:
        self.intercept_ = float(fitted["coefficients"]["intercept"])
        self.coef_ = np.array([float(fitted["coefficients"][name]) for name in self.feature_names])


def window_weights(owner: NDArray[np.int_], positive: NDArray[np.bool_], negative_weight: float) -> Array:
    """Weights that sum to 1, alike for every sample of a class. `owner` gives each window's sample."""
    windows = np.bincount(owner, minlength=len(positive))
    positives, negatives = (windows[positive] > 0).sum(), (windows[~positive] > 0).sum()
    if not positives or not negatives:
        raise EcgReviewError("Training needs analysable samples of both classes.")
    per_sample = np.where(positive, 1 / positives, negative_weight / negatives)
    return per_sample[owner] / windows[owner] / (1 + negative_weight)


def _logistic(rows: Array, y: NDArray[np.bool_], weights: Array, ridge: float) -> LogisticRegression:
    model = LogisticRegression(C=1 / ridge if ridge else np.inf, solver="newton-cholesky", tol=1e-9)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # it cannot converge on separable classes, which the caller detects
        return model.fit(rows, y, sample_weight=weights)
