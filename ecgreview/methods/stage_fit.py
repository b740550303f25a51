"""Fitting one learned stage of the shock advice: a ridge logistic regression on window features."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GroupKFold

from ecgreview.methods.additive import Additive, Example
from ecgreview.signal.recording import Array

RIDGES = (0.02, 0.005, 0.001)  # against weights that sum to 1; the middle one serves where none can be chosen
INNER_FOLDS = 3


def _weights(examples: Sequence[Example]) -> Array:
    """Classes weigh alike. A patient's n samples count as √n, since they are much the same."""
    held = Counter((example.patient, example.positive) for example in examples)
    weights = np.array([held[example.patient, example.positive] ** -0.5 for example in examples])
    positive = np.array([example.positive for example in examples], dtype=int)
    return np.asarray(weights / np.bincount(positive, weights)[positive] / 2)


def _inner_folds(examples: Sequence[Example]) -> list[NDArray[np.int_]]:
    """The samples that each fold holds out; none if a fold would train on one class."""
    patients, positive = [e.patient for e in examples], np.array([e.positive for e in examples])
    if len(set(patients)) < INNER_FOLDS:
        return []
    splits = list(GroupKFold(INNER_FOLDS).split(positive, groups=patients))
    return [test for _, test in splits] if all(len(set(positive[train])) == 2 for train, _ in splits) else []


def fit_stage(examples: Sequence[Example]) -> Additive:
    """The ridge is the one with the least log loss on inner folds by patient. Both classes must be there."""
    each = [
        np.vstack([example.rows, example.rows, example.copies]) for example in examples
    ]  # real ones twice
    sizes, rows = np.array([len(part) for part in each]), np.vstack(each)
    owner = np.repeat(np.arange(len(examples)), sizes)
    y, weights = (
        np.array([example.positive for example in examples])[owner],
        (_weights(examples) / sizes)[owner],
    )
    mean, sd, ones = rows.mean(axis=0), np.maximum(rows.std(axis=0), 1e-6), np.ones(rows.shape[1])
    scores = Additive(0, mean, sd, ones, ones, 0).shares(rows)

    model, losses = (
        LogisticRegression(solver="newton-cholesky", tol=1e-6, warm_start=True),
        np.zeros(len(RIDGES)),
    )
    for held_out in (folds := _inner_folds(examples)):
        test = np.isin(owner, held_out)
        for i, ridge in enumerate(RIDGES):
            model.set_params(C=1 / ridge).fit(scores[~test], y[~test], weights[~test] / weights[~test].sum())
            odds = model.decision_function(scores[test])
            losses[i] += weights[test] @ np.logaddexp(0, np.where(y[test], -odds, odds))
    ridge = RIDGES[int(losses.argmin()) if folds else 1]
    model.set_params(C=1 / ridge).fit(scores, y, weights)
    return Additive(float(model.intercept_[0]), mean, sd, model.coef_[0], model.coef_[0], ridge)
