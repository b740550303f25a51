"""The ROC curve of a set of scores."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgreview.signal.recording import Array


@dataclass(frozen=True)
class Curve:
    """At `thresholds[i]`, these shares of the negative and the positive samples are called positive."""

    false: Array
    true: Array
    thresholds: Array
    area: float


def roc(truths: NDArray[np.bool_], probabilities: Array) -> Curve | None:
    """None unless both classes are there."""
    if truths.all() or not truths.any():
        return None
    from sklearn.metrics import auc, roc_curve

    false, true, thresholds = roc_curve(truths, probabilities)
    return Curve(false, true, thresholds, float(auc(false, true)))
