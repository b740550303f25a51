"""Scoring samples, and cross-validating a method by patient."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ecgreview.errors import EcgReviewError
from ecgreview.evaluation.folds import FOLDS, patient_folds
from ecgreview.progress import Progress, silent
from ecgreview.signal.sample import SampleSignal
from ecgreview.study.records import Score
from ecgreview.study.text import count
from ecgreview.study.truth import Case, Task

if TYPE_CHECKING:
    from ecgreview.methods.base import Method

MIN_PATIENTS = 3  # of each class, so that every fold trains on at least two


def score_cases(
    method: "Method", cases: Sequence[Case], signals: Sequence[SampleSignal], fold: int | None = None
) -> dict[str, Score]:
    return {
        case.sample.id: Score(
            case.sample.stretch,
            case.sample.patient,
            case.positive,
            found.probability,
            found.windows,
            fold,
            found.reason,
        )
        for case, found in zip(cases, method.assess(signals), strict=True)
    }


def fit_cases(method: "Method", cases: Sequence[Case], signals: Sequence[SampleSignal]) -> "Method":
    """A fitted copy of `method`."""
    from sklearn.base import clone

    kept = [i for i, case in enumerate(cases) if case.positive is not None]
    y, groups = [cases[i].positive for i in kept], [cases[i].sample.patient for i in kept]
    return clone(method).fit([signals[i] for i in kept], y, groups=groups)


def require_enough(cases: Sequence[Case], task: Task, source: str) -> None:
    """`source` says where the labels come from, as in "with a consensus"."""
    groups = {
        name: [case.sample.patient for case in cases if case.positive is positive]
        for name, positive in ((task.positive, True), (task.negative, False))
    }
    if not any(groups.values()):
        raise EcgReviewError(f"There is nothing to train on yet: no {task.samples} {source}.")
    for (name, patients), other in zip(groups.items(), reversed(groups), strict=True):
        if not patients:
            raise EcgReviewError(
                f"There is only one class: every sample {source} is {other}, and none is {name}. "
                f"A classifier learns from the difference, so add {name} samples."
            )
    if any(len(set(patients)) < MIN_PATIENTS for patients in groups.values()):
        have = " and ".join(
            f"{count(len(patients), name + ' sample')} from {count(len(set(patients)), 'patient')}"
            for name, patients in groups.items()
        )
        raise EcgReviewError(
            f"There are too few samples {source}: {have}. Testing on patients that the model has not seen "
            f"needs at least {MIN_PATIENTS} patients of each class. Add more."
        )


def cross_validate(
    method: "Method",
    cases: Sequence[Case],
    signals: Sequence[SampleSignal],
    seed: int = 0,
    progress: Progress = silent,
) -> dict[str, Score]:
    """Each sample's score from the fold that did not train on its patient."""
    folds = patient_folds(
        [case.sample.patient for case in cases], [case.positive for case in cases], FOLDS, seed
    )
    scores: dict[str, Score] = {}
    for fold in sorted(set(folds)):
        progress(fold - 1, max(folds), "Cross-validating")
        train = [i for i, at in enumerate(folds) if at != fold]
        test = [i for i, at in enumerate(folds) if at == fold]
        fitted = fit_cases(method, [cases[i] for i in train], [signals[i] for i in train])
        scores |= score_cases(fitted, [cases[i] for i in test], [signals[i] for i in test], fold)
    return {case.sample.id: scores[case.sample.id] for case in cases}
