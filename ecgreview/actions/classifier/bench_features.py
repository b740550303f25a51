"""The feature plane of the bench: one point a sample, and the decision line."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ecgreview.actions.classifier.bench import Bench
from ecgreview.progress import Progress, silent, tracked
from ecgreview.signal import atrial, harmonics, morphology, pace, parameters
from ecgreview.signal.features import EPOCH_FEATURES, TITLES, epoch_features
from ecgreview.signal.recording import Array
from ecgreview.signal.sample import SampleSignal
from ecgreview.signal.spectrum import spectral_parameters
from ecgreview.study.records import Model, Score

VOTERS = 3  # the windows that a method judges by


@dataclass(frozen=True, eq=False)
class Family:
    """Features that are computed together."""

    titles: dict[str, str]
    rows: Callable[[SampleSignal], Array]  # one a window, or one for the whole sample


def _titled(*names: str) -> dict[str, str]:
    return {name: TITLES[name] for name in names}


_PACE = (
    "Peak amplitude (mV)",
    "Sustained amplitude (mV)",
    "Rate (bpm)",
    "Spread of the intervals",
    "Repetition",
    "Repetition over 0.5 s or more",
    "Median frequency (Hz)",
)
_OF_A_RHYTHM = (
    Family(_titled("f0_hz", "pf0", "phf"), spectral_parameters),
    Family(morphology.TITLES, morphology.morphology_features),
    Family(dict(zip(pace.NAMES, _PACE, strict=True)), pace.pace_features),
    Family(_titled(*harmonics.NAMES), harmonics.harmonic_parameters),
    Family(_titled(*parameters.NAMES), parameters.shock_parameters),
    Family(_titled(*EPOCH_FEATURES), lambda signal: epoch_features(signal)[None]),
)


def _of_a_minute(model: Model) -> tuple[Family, ...]:
    """As this model measures them: the cancellation is one of its settings."""
    cancellation = model.parameters.get("settings", {}).get("cancellation", atrial.DEFAULT_CANCELLATION)

    def rows(signal: SampleSignal) -> Array:
        assert isinstance(signal, atrial.ShockSignal)
        return signal.atrial_features(cancellation)[None]

    return (Family(atrial.TITLES, rows),)


def own_daff(model: Model) -> str:
    return "daff_s_hz" if model.parameters.get("settings", {}).get("daff") == "short" else "daff_l_hz"


def deciding_window(score: Score) -> int | None:
    """The window whose vote is the sample's score, if there is one."""
    voted = score.probability is not None and score.probability in score.windows
    return score.windows.index(score.probability) if voted else None


def _weights(model: Model) -> dict[str, float]:
    return {name: w for name, w in model.parameters.get("coefficients", {}).items() if name != "intercept"}


class Plane:
    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        families = _of_a_minute(bench.stored.model) if bench.stored.of_shocks else _OF_A_RHYTHM
        self._family = {name: each for each in families for name in each.titles}
        self.titles = {name: family.titles[name] for name, family in self._family.items()}
        self._rows: dict[Family, Array] = {}  # sample, window, feature
        self._windows: dict[Family, Array] = {}  # which windows those are

    @property
    def usual_axes(self) -> tuple[str, ...]:
        """The model's own two features, or the two that weigh most in it. Empty if the task has none."""
        model = self._bench.stored.model
        bends = model.parameters.get("features", {})
        weighty = sorted(bends, key=lambda name: -abs(bends[name]["below"]) - abs(bends[name]["above"]))
        own = [name for name in ("pf0", "p1", *_weights(model)) if name in _weights(model)]
        names = dict.fromkeys([*own, *weighty, "pf0", "phf", own_daff(model), *self.titles])
        return tuple(name for name in names if name in self.titles)[:2]

    def measure(self, names: tuple[str, ...], progress: Progress = silent) -> None:
        """The slow part. A sample whose bounds have changed since it was scored gets no point."""
        bench, study = self._bench, self._bench.study
        for family in {self._family[name] for name in names} - self._rows.keys():
            rows = np.full((len(bench.ids), VOTERS, len(family.titles)), np.nan)
            windows = np.full((len(bench.ids), VOTERS), -1.0)
            scored = [
                (at, sample)
                for at, name in enumerate(bench.ids)
                if (sample := bench.sample(name)) and sample.stretch == bench.stored.scores[name].stretch
            ]
            scored.sort(key=lambda pair: pair[1].recording)
            try:
                for at, sample in tracked(scored, progress, "Analysing samples"):
                    found = family.rows(study.sample_signal(sample))
                    usable = np.flatnonzero(np.isfinite(found).any(axis=1))[:VOTERS]
                    rows[at, : len(usable)], windows[at, : len(usable)] = found[usable], usable
            finally:
                study.features.save()
            self._rows[family], self._windows[family] = rows, windows

    def of_sample(self, name: str) -> dict[str, float]:
        """Each feature by its title, as far as it has been measured."""
        return {
            title: float(self.values(each)[self._bench.place[name]]) for each, title in self.titles.items()
        }

    def values(self, name: str) -> Array:
        """Of the window that decides the vote, else the mean of the voters. NaN where there is none."""
        bench, family = self._bench, self._family[name]
        if family not in self._rows:
            return np.full(len(bench.ids), np.nan)
        values = self._rows[family][:, :, list(family.titles).index(name)]
        used = np.isfinite(values)
        if self.by_vote:
            deciding = np.array(
                [deciding_window(bench.result.scores[each]) for each in bench.ids], dtype=float
            )
            chosen = used & (self._windows[family] == deciding[:, None])
            used = np.where(chosen.any(axis=1, keepdims=True), chosen, used)
        total = np.where(used, values, 0).sum(axis=1)
        return np.asarray(total / np.where(used.any(axis=1), used.sum(axis=1), np.nan))

    @property
    def by_vote(self) -> bool:
        return bool(_weights(self._bench.stored.model))

    def line(self, x: str, y: str) -> tuple[float, float, float] | None:
        """(a, b, c): the model says positive where ax + by + c ≥ 0. None unless these are its features."""
        model, threshold = self._bench.result.model, self._bench.threshold
        weights = _weights(model)
        if x == y or weights.keys() != {x, y} or not any(weights.values()):
            return None
        edge = math.log(threshold / (1 - threshold))
        return weights[x], weights[y], model.parameters["coefficients"]["intercept"] - edge
