"""Shock or no shock, in stages."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.special import expit
from sklearn.utils.validation import check_is_fitted

from ecgreview.errors import EcgReviewError
from ecgreview.methods.additive import Additive, Example
from ecgreview.methods.base import Assessment, Method, Samples
from ecgreview.methods.stage_fit import fit_stage
from ecgreview.methods.stages import COARSE_MV, TACHYCARDIA_BPM, Findings, advice, shock_probability
from ecgreview.signal import morphology, pace
from ecgreview.signal.augmentation import COPIES, MAX_WINDOWS, augmented_features
from ecgreview.signal.recording import Array
from ecgreview.signal.sample import SampleSignal

_PACE_TITLES = {
    "rate": "Rate",
    "rr_spread": "Spread of the intervals",
    "repeats": "Repetition",
    "repeats_slowly": "Repetition over 0.5 s or more",
    "median_hz": "Median frequency",
}
_FORM = (*morphology.NAMES, "amplitude")
TITLES = morphology.TITLES | {"amplitude": "Amplitude"} | _PACE_TITLES
# The learned stages. Those that keep SVT from a shock are not told the rate.
FEATURES = {"shockable": _FORM, "vf": tuple(TITLES), "vt": _FORM}

_AMPLITUDE_MV = (0.3, 1.0)  # above it, amplitude tells of the recorder's gain and not of the heart
_RATE_BPM = (60, 180)  # a rate beyond it says no more about VF
_OWN_RATE = [i for i, name in enumerate(COPIES) if name not in ("child", "infant")]
_STAGE_PATIENTS = 2  # on each side, for a later stage to be learned at all
_UNLEARNED = {
    "vf": "There are too few patients with VF, or with a rhythm that takes no shock, to learn stage 3",
    "vt": "There are too few patients with SVT, or with rapid VT, to learn stage 4",
}


@dataclass(frozen=True)
class _Windows:
    """A sample's analysable windows."""

    count: int  # with the others
    at: list[int]
    rows: Array  # in the order of TITLES
    measures: Array  # in the order of Findings' last four

    @classmethod
    def of(cls, sample: SampleSignal) -> Self:
        shape = morphology.morphology_features(sample)
        at = np.flatnonzero(np.isfinite(shape).all(axis=1))
        peak, sustained, rate, spread, repeats, slowly, median_hz = pace.pace_features(sample)[at].T
        paced = np.log(rate.clip(*_RATE_BPM)), np.log(spread + 0.03), repeats, slowly, np.log(median_hz + 0.1)
        size = np.log(sustained.clip(*_AMPLITUDE_MV))
        measures = np.column_stack([peak, sustained, rate, repeats])
        return cls(len(shape), at.tolist(), np.column_stack([shape[at], size, *paced]), measures)

    @property
    def typical(self) -> list[float]:
        return list(np.median(self.measures[:MAX_WINDOWS], axis=0).tolist())


@dataclass(frozen=True)
class _Lesson:
    """A training sample."""

    sample: SampleSignal
    windows: _Windows
    shock: bool
    patient: str
    rhythm: str

    def example(self, stage: str, sped_up: bool = False) -> Example:
        rows = self.windows.rows[:MAX_WINDOWS, : len(FEATURES[stage])]
        copies = rows[:0]
        if stage != "vf":
            copies = augmented_features(self.sample)[:, slice(None) if sped_up else _OWN_RATE]
            copies = copies.reshape(-1, len(morphology.NAMES))
            copies = np.column_stack([copies, np.full(len(copies), np.median(rows[:, -1]))])  # its amplitude
        return Example(rows, copies[np.isfinite(copies).all(axis=1)], self.shock, self.patient)


def _patients(examples: Sequence[Example]) -> int:
    """On the smaller side."""
    return min(len({e.patient for e in examples if e.positive == side}) for side in (False, True))


def _examples(lessons: Sequence[_Lesson]) -> dict[str, list[Example]]:
    # Sped up, a wide slow rhythm would be a VT labelled "no shock". So only SVT is, if there is any.
    has_svt = any(each.rhythm == "SVT" and not each.shock for each in lessons)
    tachycardias = [each for each in lessons if each.rhythm == ("VT" if each.shock else "SVT")]
    return {
        "shockable": [
            each.example("shockable", each.shock or each.rhythm == "SVT" or not has_svt) for each in lessons
        ],
        "vf": [each.example("vf") for each in lessons if not each.shock or each.rhythm in ("VF", "")],
        "vt": [each.example("vt", sped_up=True) for each in tachycardias],
    }


class ShockClassifier(Method):
    """The stages of Irusta, Aramendi, Ruiz and Ruiz de Gauna, "Accurate Detection of Paediatric
    Ventricular Tachycardia in AED", 2012: asystole; shockable or not; VF or regular; SVT or VT, and its rate.

    The chapter gives no parameters for the first three. Here amplitude, regularity and rate are fixed
    rules, and the rest are logistic regressions, tuned on inner folds of the patients in `groups`.
    A sample is judged on its first three analysable windows: their mean log-odds and median measures.

    VT is shocked above `rapid_vt_bpm`, or under one year of age above `rapid_vt_infant_bpm`.
    Each learned stage passes from `threshold` up. The probability ranks samples, and is not calibrated.
    """

    def __init__(
        self, rapid_vt_bpm: float = 150.0, rapid_vt_infant_bpm: float = 180.0, threshold: float = 0.5
    ) -> None:
        self.rapid_vt_bpm = rapid_vt_bpm
        self.rapid_vt_infant_bpm = rapid_vt_infant_bpm
        self.threshold = threshold

    def check_settings(self) -> None:
        super().check_settings()
        low, high = TACHYCARDIA_BPM, 300
        for rate in (self.rapid_vt_bpm, self.rapid_vt_infant_bpm):
            if not low <= rate <= high:
                raise EcgReviewError(f"The rapid-VT rate must lie between {low} and {high} bpm, not {rate}.")

    def prepare(self, sample: Any) -> None:
        _Windows.of(signal := SampleSignal.of(sample))
        if not hasattr(self, "stages_"):  # about to be trained
            augmented_features(signal)

    def fit(self, X: Samples, y: Any, groups: Any = None, rhythms: Any = None) -> Self:
        """`rhythms` are codes such as "VF". Without them, stage 4 takes stage 2's word on the shape."""
        shocks = self.targets(X, y).tolist()
        patients = range(len(X)) if groups is None else groups
        codes = [""] * len(X) if rhythms is None else rhythms
        lessons = [
            _Lesson(sample, windows, shock, str(patient), str(code))
            for sample, shock, patient, code in zip(
                map(SampleSignal.of, X), shocks, patients, codes, strict=True
            )
            if (windows := _Windows.of(sample)).at
        ]
        # The amplitude rules deal with these. By their shape alone, they look like VF.
        shaped = [each for each in lessons if each.rhythm != "ASYS" and each.windows.typical[1] > COARSE_MV]
        if len({each.shock for each in shaped}) == 2:
            lessons = shaped
        if len({each.shock for each in lessons}) < 2:
            raise EcgReviewError("Training needs analysable samples of both classes.")
        learnable = {
            stage: examples
            for stage, examples in _examples(lessons).items()
            if stage == "shockable" or _patients(examples) >= _STAGE_PATIENTS
        }
        self.stages_ = {stage: fit_stage(examples) for stage, examples in learnable.items()}
        notes = [
            f"{why}, so it relies on stage 2." for stage, why in _UNLEARNED.items() if stage not in learnable
        ]
        self.notes_ = tuple(notes)
        return self

    def _model(self, stage: str) -> Additive:
        return self.stages_.get(stage, self.stages_["shockable"])

    def _shares(self, stage: str, windows: _Windows) -> Array:
        model = self._model(stage)
        return model.shares(windows.rows[:, : len(model.mean)])

    def _findings(self, windows: _Windows) -> list[Findings]:
        """Of the sample, then of each analysable window."""
        odds = np.column_stack(
            [self._model(stage).intercept + self._shares(stage, windows).sum(axis=1) for stage in FEATURES]
        )
        chances = expit(np.vstack([odds[:MAX_WINDOWS].mean(axis=0), odds])).tolist()
        return [
            Findings(shockable, vf, vt, peak, sustained, round(rate), repeats)
            for (shockable, vf, vt), (peak, sustained, rate, repeats) in zip(
                chances, [windows.typical, *windows.measures.tolist()], strict=True
            )
        ]

    def _rapid_bpm(self, sample: SampleSignal) -> float:
        is_infant = sample.age_years is not None and sample.age_years < 1
        return self.rapid_vt_infant_bpm if is_infant else self.rapid_vt_bpm

    def _assess(self, sample: SampleSignal) -> Assessment:
        windows, rapid = _Windows.of(sample), self._rapid_bpm(sample)
        if not windows.at:
            why = (
                "every window is a flat line or over 10 % missing" if windows.count else "shorter than 3.2 s"
            )
            return Assessment(None, (None,) * windows.count, f"Not analysable: {why}")
        whole, *each = self._findings(windows)
        chances = {at: shock_probability(found, rapid) for at, found in zip(windows.at, each, strict=True)}
        reason, _ = advice(whole, rapid, self.threshold)
        return Assessment(
            shock_probability(whole, rapid), tuple(map(chances.get, range(windows.count))), reason
        )

    def assess(self, X: Samples) -> list[Assessment]:
        check_is_fitted(self)
        return [self._assess(SampleSignal.of(sample)) for sample in X]

    def explain(self, sample: Any) -> dict[str, float]:
        """Of the learned stage that decided; nothing where the amplitude or the rate did."""
        check_is_fitted(self)
        windows = _Windows.of(signal := SampleSignal.of(sample))
        if not windows.at:
            return {}
        _, stage = advice(self._findings(windows)[0], self._rapid_bpm(signal), self.threshold)
        if not stage:
            return {}
        shares = self._shares(stage, windows)[:MAX_WINDOWS].mean(axis=0).tolist()
        return {"Intercept": self._model(stage).intercept, **dict(zip(TITLES.values(), shares, strict=False))}

    def fitted_data(self) -> dict[str, Any]:
        return {"stages": {stage: model.to_data(FEATURES[stage]) for stage, model in self.stages_.items()}}

    def restore(self, fitted: dict[str, Any]) -> None:
        stored = fitted["stages"]
        self.stages_ = {
            stage: Additive.from_data(stored[stage], names)
            for stage, names in FEATURES.items()
            if stage == "shockable" or stage in stored
        }
