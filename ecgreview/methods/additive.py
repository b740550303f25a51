"""An ensemble of additive logistic models, tuned and calibrated on patients that each has not seen.

A feature's share of the log-odds is a line with one bend, at the feature's mean. The average of such
models is again one, so the whole ensemble is four numbers a feature and its explanation is exact.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.linear_model import LogisticRegression

from ecgreview.signal.recording import Array

Mask = NDArray[np.bool_]

MEMBERS = 5
RIDGES = (0.1, 0.03, 0.01, 0.003, 0.001)  # against weights that sum to 1
UNTUNED_RIDGE = 0.03
MIN_PATIENTS = 2 * MEMBERS  # of each class, to tune and calibrate
_REACH = 3.0  # SDs from the mean; a feature gains no more say beyond it
_COLUMNS = ("mean", "sd", "below", "above")


@dataclass(frozen=True)
class Example:
    """A training sample: its windows' features, and those of its simulated copies."""

    rows: Array
    copies: Array
    positive: bool
    patient: str


@dataclass(frozen=True)
class Additive:
    intercept: float
    mean: Array
    sd: Array
    below: Array  # log-odds for each SD, on either side of the mean
    above: Array
    ridge: float

    def shares(self, rows: Array) -> Array:
        """Each feature's share of each row's log-odds."""
        scores = _standard(rows, self.mean, self.sd)
        return np.asarray(scores * np.where(scores < 0, self.below, self.above))

    def to_data(self, names: Sequence[str]) -> dict[str, Any]:
        features = {
            name: {column: float(getattr(self, column)[i]) for column in _COLUMNS}
            for i, name in enumerate(names)
        }
        return {"intercept": self.intercept, "ridge": self.ridge, "features": features}

    @classmethod
    def from_data(cls, data: dict[str, Any], names: Sequence[str]) -> Self:
        features, intercept = data["features"], float(data["intercept"])
        if set(features) != set(names):
            raise ValueError("its features are not those of this version")
        table = np.array([[float(features[name][column]) for name in names] for column in _COLUMNS])
        mean, sd, below, above = table
        if not (np.abs(np.append(table, intercept)) < 1e12).all() or (sd < 1e-12).any():
            raise ValueError("a number in it is out of range")
        return cls(intercept, mean, sd, below, above, float(data["ridge"]))


def can_tune(examples: Sequence[Example]) -> bool:
    return all(len({e.patient for e in examples if e.positive == kind}) >= MIN_PATIENTS for kind in (0, 1))


def fit_additive(examples: Sequence[Example], negative_weight: float = 1.0) -> Additive:
    """Samples weigh alike within their class, half of it on their copies. Both classes must be there."""
    positive = np.array([example.positive for example in examples])
    weights = np.where(positive, 1 / positive.sum(), negative_weight / (~positive).sum())
    weights /= weights.sum()
    rows = np.vstack([part for example in examples for part in (example.rows, example.copies)])
    sizes = np.array([(len(example.rows), len(example.copies)) for example in examples])
    owner = np.repeat(np.arange(len(examples)), sizes.sum(axis=1))
    is_real = np.repeat(np.tile([True, False], len(examples)), sizes.ravel())
    each = weights[:, None] / np.maximum(sizes, 1) / (sizes > 0).sum(axis=1, keepdims=True)
    row_weights = np.repeat(each.ravel(), sizes.ravel())

    mean, sd = rows.mean(axis=0), np.maximum(rows.std(axis=0), 1e-6)
    scores = _standard(rows, mean, sd)
    terms = np.column_stack([scores, np.abs(scores), np.ones(len(rows))])

    def lines(kept: Mask, ridges: Sequence[float]) -> Array:
        return _ridge_path(terms[kept, :-1], positive[owner[kept]], row_weights[kept], ridges)

    if can_tune(examples):
        folds = _folds(examples)
        members = np.array([lines(folds[owner] != fold, RIDGES) for fold in range(MEMBERS)])
        # Only real windows judge: a sample's log-odds is the mean of theirs.
        typical = np.add.reduceat(terms[is_real], sizes[:, 0].cumsum() - sizes[:, 0]) / sizes[:, :1]
        unseen = np.einsum("srt,st->rs", members[folds], typical)
        fits = [_calibrate(odds, positive, weights) for odds in unseen]
        best = int(np.argmin([loss for loss, _, _ in fits]))
        _, gain, shift = fits[best]
        line, ridge = gain * members[:, best].mean(axis=0), RIDGES[best]
        line[-1] += shift
    else:
        line, ridge = lines(np.ones(len(rows), dtype=bool), [UNTUNED_RIDGE])[0], UNTUNED_RIDGE
    straight, bent = line[:-1].reshape(2, -1)
    return Additive(float(line[-1]), mean, sd, straight - bent, straight + bent, ridge)


def _standard(rows: Array, mean: Array, sd: Array) -> Array:
    return np.asarray(np.clip((rows - mean) / sd, -_REACH, _REACH))


def _folds(examples: Sequence[Example]) -> NDArray[np.int_]:
    """Patients are dealt in turn, by the classes that they hold and then by size, so every fold has both."""
    held: dict[str, list[bool]] = {}
    for example in examples:
        held.setdefault(example.patient, []).append(example.positive)
    order = sorted(held, key=lambda name: (any(held[name]) + all(held[name]), -len(held[name]), name))
    fold_of = {name: turn % MEMBERS for turn, name in enumerate(order)}
    return np.array([fold_of[example.patient] for example in examples])


def _ridge_path(terms: Array, y: Mask, weights: Array, ridges: Sequence[float]) -> Array:
    """For each ridge: the coefficients, then the intercept."""
    model, found = LogisticRegression(solver="newton-cholesky", warm_start=True, tol=1e-6), []
    for ridge in ridges:
        model.set_params(C=1 / ridge).fit(terms, y, sample_weight=weights / weights.sum())
        found.append(np.r_[model.coef_[0], model.intercept_])
    return np.array(found)


def _calibrate(odds: Array, positive: Mask, weights: Array) -> tuple[float, float, float]:
    """Platt scaling: the log loss, the gain and the shift.

    Platt's softened targets keep the gain finite when the classes separate. Unlike scikit-learn's, this
    gain cannot be negative: on labels that carry no signal it would turn the model upside down.
    """
    from scipy.optimize import minimize
    from scipy.special import expit

    target = np.where(positive, 1 - 1 / (positive.sum() + 2), 1 / ((~positive).sum() + 2))

    def loss(line: Array) -> tuple[float, Array]:
        scaled = line[0] * odds + line[1]
        error = weights * (expit(scaled) - target)
        return weights @ (np.logaddexp(0, scaled) - target * scaled), np.array([error @ odds, error.sum()])

    found = minimize(loss, [1.0, 0.0], jac=True, bounds=[(0, None), (None, None)], tol=1e-10)
    return float(found.fun), float(found.x[0]), float(found.x[1])
