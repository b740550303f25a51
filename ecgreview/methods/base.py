"""What every method offers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, ClassifierMixin

from ecgreview.errors import EcgReviewError
from ecgreview.signal.recording import Array

Samples = Sequence[Any] | NDArray[Any]  # each a SampleSignal, or plain values in mV at 250 Hz


@dataclass(frozen=True)
class Assessment:
    """A sample is positive when its probability reaches the threshold; so is each window."""

    probability: float | None  # None if the sample is not analysable
    windows: tuple[float | None, ...]
    reason: str = ""


class Method(ClassifierMixin, BaseEstimator):
    """X holds one signal a sample; y is 1 for the positive class (VT, or shock) and 0 for the other."""

    threshold: float
    notes_: tuple[str, ...] = ()

    def fit(self, X: Samples, y: Any, groups: Any = None) -> Self:
        raise NotImplementedError

    def assess(self, X: Samples) -> list[Assessment]:
        raise NotImplementedError

    def prepare(self, sample: Any) -> None:
        """Compute and remember a sample's features, so that a caller can show progress."""
        raise NotImplementedError

    def explain(self, sample: Any) -> dict[str, float]:
        """Each feature's share of the log-odds, by title. Above 0 speaks for the positive class."""
        return {}

    def fitted_data(self) -> dict[str, Any]:
        """The fitted state, as plain JSON data."""
        raise NotImplementedError

    def restore(self, fitted: dict[str, Any]) -> None:
        raise NotImplementedError

    def to_data(self) -> dict[str, Any]:
        return {"settings": self.get_params(), **self.fitted_data()}

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> Self:
        method = cls(**data.get("settings", {}))
        method.check_settings()
        method.restore(data)
        method.classes_ = np.array([0, 1])
        return method

    def check_settings(self) -> None:
        if not 0 < self.threshold < 1:
            raise EcgReviewError(f"The threshold must lie between 0 and 1, not {self.threshold}.")

    def targets(self, X: Samples, y: Any) -> NDArray[np.bool_]:
        """Check what `fit` was given, and return y as booleans."""
        self.check_settings()
        y = np.asarray(y)
        if y.shape != (len(X),) or not np.isin(y, (0, 1)).all():
            raise ValueError("y must hold one 0 or 1 for each sample of X.")
        self.classes_ = np.array([0, 1])
        return y.astype(bool)

    def predict_proba(self, X: Samples) -> Array:
        """NaN for a sample that is not analysable."""
        positive = np.array([assessment.probability for assessment in self.assess(X)], dtype=float)
        return np.column_stack([1 - positive, positive])

    def predict(self, X: Samples) -> NDArray[np.int_]:
        """A sample that is not analysable comes out as 0; `predict_proba` tells it apart."""
        return (self.predict_proba(X)[:, 1] >= self.threshold).astype(int)


def vote(windows: Array) -> Assessment:
    """The majority of the first three analysable windows, with a tie negative.

    The sample's probability is that of the window which makes the majority, so that comparing it
    with any threshold gives the same answer as counting votes.
    """
    listed = tuple(None if p != p else p for p in windows.tolist())
    voters = sorted([p for p in listed if p is not None][:3], reverse=True)
    return Assessment(voters[len(voters) // 2] if voters else None, listed)
