"""Scoring samples, and cross-validating a method by patient."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ecgreview.errors import EcgReviewError
from ecgreview.evaluation.folds import FOLDS, patient_folds
from ecgreview.progress import Progress, silent
from ecgreview.signal.sample import SampleSignal
from ecgreview.study.records import Score
from ecgreview.study.text import age_group, count
from ecgreview.study.truth import Case, Task

if TYPE_CHECKING:
    from ecgreview.methods.base import Method

MIN_PATIENTS = 3  # of each class, so that every fold trains on at least two


def score_cases(
    method: "Method", cases: Sequence[Case], signals: Sequence[SampleSignal], **details: Any
) -> dict[str, Score]:
    return {
        case.sample.id: Score(
            case.sample.stretch,
            case.sample.patient,
            case.positive,
            found.probability,
            found.windows,
            reason=case.caution or found.reason,
            group=case.group,
            **details,
        )
        for case, found in zip(cases, method.assess(signals), strict=True)
    }


def fit_cases(method: "Method", cases: Sequence[Case], signals: Sequence[SampleSignal]) -> "Method":
    """A fitted copy of `method`."""
    from sklearn.base import clone
    from sklearn.utils.validation import has_fit_parameter

    kept = [i for i, case in enumerate(cases) if case.positive is not None]
    y, groups = [cases[i].positive for i in kept], [cases[i].sample.patient for i in kept]
    extra = {"rhythms": [cases[i].rhythm for i in kept]} if has_fit_parameter(method, "rhythms") else {}
    return clone(method).fit([signals[i] for i in kept], y, groups=groups, **extra)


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
                f"There is only one class: every {task.noun} {source} is {other}, and none is {name}. "
                f"A classifier learns from the difference, so add {name} {task.noun}s."
            )
    if any(len(set(patients)) < MIN_PATIENTS for patients in groups.values()):
        have = " and ".join(
            f"{count(len(patients), name + ' ' + task.noun)} from {count(len(set(patients)), 'patient')}"
            for name, patients in groups.items()
        )
        raise EcgReviewError(
            f"There are too few {task.noun}s {source}: {have}. Testing on patients that the model has not "
            f"seen needs at least {MIN_PATIENTS} patients of each class. Add more."
        )


def cross_validate(
    method: "Method",
    cases: Sequence[Case],
    signals: Sequence[SampleSignal],
    seed: int = 0,
    progress: Progress = silent,
    most_folds: int = FOLDS,
) -> dict[str, Score]:
    """Each sample's score from the fold that did not train on its patient."""
    folds = patient_folds(
        [case.sample.patient for case in cases],
        [(case.positive, case.group) for case in cases],
        most_folds,
        seed,
    )
    scores: dict[str, Score] = {}
    for fold in sorted(set(folds)):
        progress(fold - 1, max(folds), "Cross-validating")
        train = [i for i, at in enumerate(folds) if at != fold]
        test = [i for i, at in enumerate(folds) if at == fold]
        fitted = fit_cases(method, [cases[i] for i in train], [signals[i] for i in train])
        scores |= score_cases(
            fitted, [cases[i] for i in test], [signals[i] for i in test], fold=fold, part="validation"
        )
    return {case.sample.id: scores[case.sample.id] for case in cases}


def half_split(
    method: "Method", cases: Sequence[Case], signals: Sequence[SampleSignal], seed: int = 0
) -> tuple["Method", dict[str, Score]]:
    """The 2012 protocol: fit on half of the patients, one sample a patient and rhythm, and test on the rest.

    Adults, children and patients of unknown age are halved separately. The paper tests on a development
    patient's repeats too; here they are left out, so that no patient is on both sides.
    """
    strata = [({"adult": 0, "unknown": 1}.get(age_group(c.sample.age_years), 2), c.positive) for c in cases]
    halves = patient_folds([case.sample.patient for case in cases], strata, 2, seed)
    first = {
        (cases[i].sample.patient, cases[i].rhythm): i for i in reversed(range(len(cases))) if halves[i] == 1
    }
    chosen = {i for i in first.values() if cases[i].positive is not None}
    parts: list[Any] = [
        "training" if i in chosen else "unused" if half == 1 else "test" for i, half in enumerate(halves)
    ]
    fitted = fit_cases(method, [cases[i] for i in sorted(chosen)], [signals[i] for i in sorted(chosen)])
    scores = score_cases(fitted, cases, signals)
    return fitted, {
        name: replace(score, part=part) for (name, score), part in zip(scores.items(), parts, strict=True)
    }
