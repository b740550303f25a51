"""Counting what a model got right."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any

from ecgreview.evaluation.intervals import Proportion
from ecgreview.study.records import Score

SHARES = {"accuracy": "Accuracy", "sensitivity": "Sensitivity", "specificity": "Specificity", "ppv": "PPV"}


def outcome(truth: bool | None, probability: float | None, threshold: float) -> str:
    """One of tp, fn, tn, fp, unanalysable and intermediate."""
    if truth is None:
        return "intermediate"
    if probability is None:
        return "unanalysable"
    if probability >= threshold:
        return "tp" if truth else "fp"
    return "fn" if truth else "tn"


@dataclass(frozen=True)
class Counts:
    tp: int = 0
    fn: int = 0
    tn: int = 0
    fp: int = 0
    unanalysable: int = 0
    intermediate: int = 0

    @property
    def sensitivity(self) -> Proportion:
        return Proportion(self.tp, self.tp + self.fn)

    @property
    def specificity(self) -> Proportion:
        return Proportion(self.tn, self.tn + self.fp)

    @property
    def accuracy(self) -> Proportion:
        return Proportion(self.tp + self.tn, sum(self.cells))

    @property
    def ppv(self) -> Proportion:
        return Proportion(self.tp, self.tp + self.fp)

    @property
    def cells(self) -> tuple[int, int, int, int]:
        return self.tp, self.fn, self.tn, self.fp

    def to_data(self) -> dict[str, Any]:
        data: dict[str, Any] = asdict(self)
        for name in SHARES:
            share = getattr(self, name)
            data |= {name: share.value, f"{name}_ci": share.interval() if share.total else None}
        return data


def per_sample(scores: Iterable[Score], threshold: float) -> Counts:
    return Counts(**Counter(outcome(score.truth, score.probability, threshold) for score in scores))


def per_window(scores: Iterable[Score], threshold: float) -> Counts:
    return Counts(**Counter(outcome(score.truth, p, threshold) for score in scores for p in score.windows))


def mistakes(scores: dict[str, Score], threshold: float) -> list[str]:
    """The misclassified samples, the most confidently wrong first."""
    wrong = {
        sample: abs((score.probability or 0) - bool(score.truth))
        for sample, score in scores.items()
        if outcome(score.truth, score.probability, threshold) in ("fn", "fp")
    }
    return sorted(wrong, key=lambda sample: -wrong[sample])
