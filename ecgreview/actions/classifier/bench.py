"""The engineer's bench: a model's scores under a filter and a trial threshold. It stores nothing.

The scores are held as arrays, so that every count follows a slider through 20,000 samples.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ecgreview.actions.classifier.result import Result
from ecgreview.actions.study import Study
from ecgreview.evaluation.aha import Table, aha_tables
from ecgreview.evaluation.metrics import Counts
from ecgreview.evaluation.roc import Curve, roc
from ecgreview.signal.recording import Array
from ecgreview.study.grouping import GROUPINGS, OF_SHOCKS, grouped
from ecgreview.study.records import Sample, Score
from ecgreview.study.truth import SHOCK_TASK, Case, cases

Mask = NDArray[np.bool_]
OUTCOMES = ("tp", "fn", "tn", "fp", "unanalysable", "intermediate")  # in the order of Counts
MISTAKES, ALL = "mistakes", "all"
THRESHOLDS = (0.001, 0.999)


@dataclass(frozen=True)
class Columns:
    """NaN stands for an intermediate rhythm, and for no score."""

    truth: Array
    probability: Array

    @classmethod
    def of(cls, scores: list[Score | None]) -> Self:
        return cls(
            np.array([score.truth if score else None for score in scores], dtype=float),
            np.array([score.probability if score else None for score in scores], dtype=float),
        )

    def outcomes(self, threshold: float) -> NDArray[np.int_]:
        """Places in OUTCOMES."""
        called = self.probability >= threshold
        found = np.where(self.truth == 1, np.where(called, 0, 1), np.where(called, 3, 2))
        found[np.isnan(self.probability)] = 4
        found[np.isnan(self.truth)] = 5
        return found


def _counted(outcomes: NDArray[np.int_]) -> Counts:
    return Counts(*np.bincount(outcomes, minlength=len(OUTCOMES)).tolist())


@dataclass(frozen=True)
class Part:
    """A row of the breakdown. The whole has no grouping."""

    grouping: str
    group: str
    counts: Counts


class Bench:
    """`stored` is the model as it is kept. `result` is the same, or a trial with another weight."""

    def __init__(self, study: Study, stored: Result, published: Result | None = None) -> None:
        study.require_coordinator()
        self.study, self.stored, self.published = study, stored, published
        self.task = stored.task
        self.ids = list(stored.scores)
        self.place = {name: at for at, name in enumerate(self.ids)}
        self.threshold = stored.threshold
        self.wanted: dict[str, str] = {}
        self._beside = Columns.of([published.scores.get(name) for name in self.ids] if published else [])
        self.use(stored)
        self.regroup()

    def use(self, result: Result) -> None:
        """Other scores for the same samples."""
        self.result = result
        scores = [result.scores[name] for name in self.ids]
        self.columns = Columns.of(list(scores))
        self._owners = np.repeat(np.arange(len(scores)), [len(score.windows) for score in scores])
        votes = np.array([p for score in scores for p in score.windows], dtype=float)
        self._windows = Columns(self.columns.truth[self._owners], votes)
        error = np.abs(self.columns.probability - self.columns.truth)
        self._worst_first = np.argsort(-np.nan_to_num(error, nan=-1), kind="stable")
        self.set_threshold(self.threshold)

    def regroup(self) -> None:
        """Take in the study as it is now."""
        state, truth = self.study.state, self.stored.truth
        samples = [sample for name in self.ids if (sample := self.sample(name))]
        self.groups: dict[str, dict[str, Mask]] = {}
        for grouping in OF_SHOCKS if self.stored.of_shocks else GROUPINGS:
            self.groups[grouping] = {}
            for group, members in grouped(state, samples, grouping, truth).items():
                mask = self.groups[grouping][group] = np.zeros(len(self.ids), dtype=bool)
                mask[[self.place[sample.id] for sample in members]] = True
        self._cases: list[Case] = cases(state, self.task, truth) if self.advises_shocks else []
        self.set_filter(self.wanted)

    def sample(self, name: str) -> Sample | None:
        """The stretch of signal that a score is about."""
        return self.study.state.scorable(name)

    def set_filter(self, wanted: Mapping[str, str]) -> None:
        """One group for each grouping that matters. A group that has no samples is passed over."""
        self.wanted = {by: group for by, group in wanted.items() if group in self.groups.get(by, ())}
        self.mask = np.ones(len(self.ids), dtype=bool)
        for by, group in self.wanted.items():
            self.mask &= self.groups[by][group]

    def set_threshold(self, threshold: float) -> None:
        self.threshold = threshold
        self.outcomes = self.columns.outcomes(threshold)

    @property
    def advises_shocks(self) -> bool:
        return self.task == SHOCK_TASK

    @property
    def is_graded(self) -> bool:
        """Whether a threshold can change anything: some models only say yes or no."""
        return bool(((self.columns.probability > 0) & (self.columns.probability < 1)).any())

    @property
    def is_trial(self) -> bool:
        return self.threshold != self.stored.threshold or self.result is not self.stored

    @property
    def shown(self) -> list[str]:
        """The samples that pass the filter."""
        return [self.ids[at] for at in np.flatnonzero(self.mask).tolist()]

    @property
    def counts(self) -> Counts:
        return _counted(self.outcomes[self.mask])

    @property
    def window_counts(self) -> Counts:
        return _counted(self._windows.outcomes(self.threshold)[self.mask[self._owners]])

    @property
    def published_counts(self) -> Counts | None:
        """At its own threshold."""
        if not self.published:
            return None
        return _counted(self._beside.outcomes(self.published.threshold)[self.mask])

    def where(self, kind: str) -> Mask:
        """Within the filter. `kind` is MISTAKES, ALL or one of OUTCOMES."""
        if kind == MISTAKES:
            return self.where("fn") | self.where("fp")
        return self.mask if kind == ALL else self.mask & (self.outcomes == OUTCOMES.index(kind))

    def listed(self, kind: str = MISTAKES) -> list[str]:
        """The most confidently wrong first."""
        return [self.ids[at] for at in self._worst_first[self.where(kind)[self._worst_first]].tolist()]

    def outcome(self, name: str) -> str:
        return OUTCOMES[self.outcomes[self.place[name]]]

    def is_mistake(self, name: str) -> bool:
        return self.outcome(name) in ("fn", "fp")

    def true_class(self, name: str) -> str:
        truth = self.result.scores[name].truth
        return "intermediate" if truth is None else self.task.positive if truth else self.task.negative

    def verdict(self, probability: float | None) -> str:
        if probability is None:
            return "not analysable"
        return self.task.positive if probability >= self.threshold else self.task.negative

    def curve(self) -> Curve | None:
        truth, probability = self.columns.truth, self.columns.probability
        kept = self.mask & np.isfinite(truth) & np.isfinite(probability)
        return roc(truth[kept] == 1, probability[kept])

    def breakdown(self) -> list[Part]:
        parts = [Part("", f"per {self.task.noun}", self.counts)]
        if len(self._owners):
            parts.append(Part("", "per window", self.window_counts))
        for grouping, groups in self.groups.items():
            inside = {group: self.outcomes[mask & self.mask] for group, mask in groups.items()}
            parts += [Part(grouping, group, _counted(found)) for group, found in inside.items() if len(found)]
        return parts

    def aha(self) -> dict[str, Table]:
        """Empty unless the model advises shocks."""
        if not self.advises_shocks:
            return {}
        scores = {name: self.result.scores[name] for name in self.shown}
        return aha_tables(self._cases, scores, self.threshold)
