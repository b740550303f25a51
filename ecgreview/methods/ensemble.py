"""SVT or VT from many features."""

from typing import Any, Self

import numpy as np
from scipy.special import expit
from sklearn.utils.validation import check_is_fitted

from ecgreview.errors import EcgReviewError
from ecgreview.methods.additive import MIN_PATIENTS, Additive, Example, can_tune, fit_additive
from ecgreview.methods.base import Assessment, Method, Samples
from ecgreview.signal.augmentation import MAX_WINDOWS, augmented_features
from ecgreview.signal.morphology import NAMES, TITLES, morphology_features
from ecgreview.signal.recording import Array
from ecgreview.signal.sample import SampleSignal

UNTUNED = (
    f"With fewer than {MIN_PATIENTS} patients in a class, the model could be neither tuned nor calibrated. "
    "Read its probabilities as rough, and add patients."
)


def _analysable(rows: Array) -> Array:
    return np.asarray(rows[np.isfinite(rows).all(axis=1)])


class EnsembleClassifier(Method):
    """The average of five additive logistic models of a window's shape. It assumes SVT or VT.

    A sample's log-odds is the mean over its first three analysable windows. Training adds simulated
    copies of each sample, from other recorders and at children's rates. Give `fit` the patients as
    `groups`: it tunes and calibrates on inner folds, which must not split one.

    Probabilities are calibrated for a mix of `svt_weight` SVT samples to each VT sample.
    """

    def __init__(self, svt_weight: float = 1.0, threshold: float = 0.5) -> None:
        self.svt_weight = svt_weight
        self.threshold = threshold

    def check_settings(self) -> None:
        super().check_settings()
        if not 0.001 <= self.svt_weight <= 1000:
            raise EcgReviewError(f"The SVT weight must lie between 0.001 and 1000, not {self.svt_weight}.")

    def prepare(self, sample: Any) -> None:
        morphology_features(SampleSignal.of(sample))
        if not hasattr(self, "model_"):  # about to be trained
            augmented_features(SampleSignal.of(sample))

    def fit(self, X: Samples, y: Any, groups: Any = None) -> Self:
        is_vt = self.targets(X, y).tolist()
        patients = range(len(X)) if groups is None else groups
        examples = []
        for sample, positive, patient in zip(map(SampleSignal.of, X), is_vt, patients, strict=True):
            if len(rows := _analysable(morphology_features(sample))[:MAX_WINDOWS]):
                copies = _analysable(augmented_features(sample).reshape(-1, len(NAMES)))
                examples.append(Example(rows, copies, positive, str(patient)))
        if len({example.positive for example in examples}) < 2:
            raise EcgReviewError("Training needs analysable samples of both classes.")
        self.model_ = fit_additive(examples, self.svt_weight)
        self.notes_ = () if can_tune(examples) else (UNTUNED,)
        return self

    def _shares(self, sample: Any) -> Array:
        return self.model_.shares(morphology_features(SampleSignal.of(sample)))

    def assess(self, X: Samples) -> list[Assessment]:
        check_is_fitted(self)
        found = []
        for sample in X:
            odds = self.model_.intercept + self._shares(sample).sum(axis=1)
            first = odds[np.isfinite(odds)][:MAX_WINDOWS]
            windows = tuple(None if p != p else p for p in expit(odds).tolist())
            found.append(Assessment(float(expit(first.mean())) if len(first) else None, windows))
        return found

    def explain(self, sample: Any) -> dict[str, float]:
        """Against a window that is average in every feature. The shares sum to the sample's log-odds."""
        check_is_fitted(self)
        if not len(shares := _analysable(self._shares(sample))[:MAX_WINDOWS]):
            return {}
        titled = zip(TITLES.values(), shares.mean(axis=0).tolist(), strict=True)
        return {"Intercept": self.model_.intercept, **dict(titled)}

    def fitted_data(self) -> dict[str, Any]:
        return self.model_.to_data(NAMES)

    def restore(self, fitted: dict[str, Any]) -> None:
        self.model_ = Additive.from_data(fitted, NAMES)
