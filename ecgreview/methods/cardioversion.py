"""Whether a shock will end atrial fibrillation."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.utils.validation import check_is_fitted

from ecgreview.errors import EcgReviewError
from ecgreview.methods.base import Assessment, Method, Samples
from ecgreview.signal.atrial import CANCELLATIONS, DEFAULT_CANCELLATION, FEATURES, ShockSignal
from ecgreview.signal.recording import Array

GAMMA = 1.0
C = 1.0
ENERGY_GROUPS = {"low": "up to 100 J", "high": "above 100 J", "unknown": "of unknown energy"}
DAFFS = {"long": "DAFF_L, of the whole stretch", "short": "DAFF_S, of the last 10 s"}
FEATURE_SETS = {"all": "DAFF, mean RR and SD of RR", "daff": "DAFF alone"}


def energy_group(energy_j: float | None) -> str:
    """A key of ENERGY_GROUPS."""
    if energy_j is None or np.isnan(energy_j):
        return "unknown"
    return "low" if energy_j <= 100 else "high"


@dataclass(frozen=True, eq=False)
class _Machine:
    """A fitted support vector machine, as plain numbers."""

    mean: Array
    scale: Array
    vectors: Array  # standardised
    weights: Array
    intercept: float

    @classmethod
    def fit(cls, rows: Array, success: NDArray[np.bool_]) -> Self:
        scaler = StandardScaler().fit(rows)
        svm = SVC(C=C, gamma=GAMMA).fit(scaler.transform(rows), success)
        return cls(
            scaler.mean_, scaler.scale_, svm.support_vectors_, svm.dual_coef_[0], float(svm.intercept_[0])
        )

    def decision(self, row: Array) -> float:
        distances = np.square(self.vectors - (row - self.mean) / self.scale).sum(axis=1)
        return float(self.weights @ np.exp(-GAMMA * distances) + self.intercept)

    def to_data(self) -> dict[str, Any]:
        return {name: np.asarray(value).tolist() for name, value in vars(self).items()}

    @classmethod
    def from_data(cls, data: dict[str, Any], width: int) -> Self:
        mean, scale, vectors, weights = (
            np.array(data[k], float) for k in ("mean", "scale", "vectors", "weights")
        )
        machine = cls(mean, scale, vectors, weights, float(data["intercept"]))
        fits = mean.shape == scale.shape == (width,) and vectors.shape == (*weights.shape, width)
        finite = all(np.isfinite(value).all() for value in vars(machine).values())
        if not (fits and weights.ndim == 1 and finite and (scale > 0).all()):
            raise ValueError("the support vectors do not fit the features")
        return machine


class CardioversionClassifier(Method):
    """An RBF support vector machine for each energy group. X holds ShockSignals; y is 1 for success.

    Diaz, Escalona, Castro, Anderson, Glover and Manoharan, "Predicting Transthoracic Defibrillation
    Shocks Outcome in the Cardioversion of Atrial Fibrillation Employing Support Vector Machines", 2010.
    It is unproven on real shocks.

    `daff` is "long" or "short", `features` is "all" or "daff", and `cancellation` is "fitted" or "paper".
    The score is the logistic function of the machine's decision value, so that 0.5 is its boundary.
    It ranks shocks, but is no calibrated probability.
    """

    def __init__(
        self,
        daff: str = "long",
        features: str = "all",
        cancellation: str = DEFAULT_CANCELLATION,
        threshold: float = 0.5,
    ) -> None:
        self.daff = daff
        self.features = features
        self.cancellation = cancellation
        self.threshold = threshold

    def check_settings(self) -> None:
        super().check_settings()
        for name, choices in (("daff", DAFFS), ("features", FEATURE_SETS), ("cancellation", CANCELLATIONS)):
            if (value := getattr(self, name)) not in list(choices):
                raise EcgReviewError(f"The setting “{name}” must be {' or '.join(choices)}, not “{value}”.")

    @property
    def feature_names(self) -> tuple[str, ...]:
        daff = "daff_l_hz" if self.daff == "long" else "daff_s_hz"
        return (daff,) if self.features == "daff" else ("mean_rr_s", "sd_rr_s", daff)

    def shock_features(self, shock: ShockSignal) -> Array:
        """In the order of `feature_names`; NaN if the shock is not analysable."""
        if not isinstance(shock, ShockSignal):
            raise TypeError("The cardioversion method takes a ShockSignal for each shock.")
        return shock.atrial_features(self.cancellation)[[FEATURES.index(n) for n in self.feature_names]]

    def prepare(self, sample: Any) -> None:
        self.shock_features(sample)

    def fit(self, X: Samples, y: Any, groups: Any = None) -> Self:
        success = self.targets(X, y)
        rows = np.array([self.shock_features(shock) for shock in X]).reshape(len(X), len(self.feature_names))
        energies = np.array([energy_group(shock.energy_j) for shock in X], dtype=str)
        self.machines_: dict[str, _Machine] = {}
        self.untrained_: dict[str, str] = {}
        for group, title in ENERGY_GROUPS.items():
            own = (energies == group) & np.isfinite(rows).all(axis=1)
            if 0 < success[own].sum() < own.sum():
                self.machines_[group] = _Machine.fit(rows[own], success[own])
            elif group in energies:
                lacking = "failure" if success[own].any() else "success" if own.any() else "shock"
                self.untrained_[group] = (
                    f"Shocks {title} have no model: training had no analysable {lacking} among them."
                )
        self.notes_ = tuple(self.untrained_.values())
        if not self.machines_:
            raise EcgReviewError(
                "Training needs an analysable success and an analysable failure in the same energy group."
            )
        return self

    def assess(self, X: Samples) -> list[Assessment]:
        """A shock that has a score carries the analysis's warnings, if any, as its reason."""
        check_is_fitted(self)
        return [self._assess(shock) for shock in X]

    def _assess(self, shock: ShockSignal) -> Assessment:
        row, remark = self.shock_features(shock), shock.remark(self.cancellation)
        if np.isnan(shock.atrial_features(self.cancellation)).all():
            return Assessment(None, (), remark)
        if np.isnan(row).any():
            return Assessment(None, (), "Too much of the last 10 s is missing or flat to measure DAFF_S.")
        if (group := energy_group(shock.energy_j)) not in self.machines_:
            unseen = f"Shocks {ENERGY_GROUPS[group]} have no model: training had none of them."
            return Assessment(None, (), self.untrained_.get(group, unseen))
        return Assessment(float(expit(self.machines_[group].decision(row))), (), remark)

    def fitted_data(self) -> dict[str, Any]:
        machines = {group: machine.to_data() for group, machine in self.machines_.items()}
        return {"machines": machines, "untrained": self.untrained_}

    def restore(self, fitted: dict[str, Any]) -> None:
        width = len(self.feature_names)
        machines, untrained = dict(fitted["machines"]), dict(fitted["untrained"])
        if not machines or not {*machines, *untrained} <= set(ENERGY_GROUPS):
            raise ValueError("the energy groups are unknown")
        self.machines_ = {group: _Machine.from_data(data, width) for group, data in machines.items()}
        self.untrained_ = {group: str(reason) for group, reason in untrained.items()}
