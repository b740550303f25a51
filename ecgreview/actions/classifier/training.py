"""Retraining a classifier, and scoring a study's samples with one."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from ecgreview.actions.classifier.models import (
    estimator,
    free_name,
    model_task,
    with_study_settings,
)
from ecgreview.actions.classifier.result import Result
from ecgreview.actions.study import Study
from ecgreview.errors import EcgReviewError
from ecgreview.evaluation import cardioversion
from ecgreview.evaluation.folds import FOLDS
from ecgreview.evaluation.validation import cross_validate, fit_cases, half_split, require_enough, score_cases
from ecgreview.methods import METHODS, method_class, task_of
from ecgreview.progress import Progress, silent, tracked
from ecgreview.signal.sample import SampleSignal
from ecgreview.study.events import Change, new_id, now
from ecgreview.study.lock import leaked, locked_cases, locked_samples, open_cases
from ecgreview.study.minutes import UNPROVEN
from ecgreview.study.records import OUTSIDE, Model, Score
from ecgreview.study.text import count
from ecgreview.study.truth import (
    CARDIOVERSION_TASK,
    TASKS,
    Case,
    Drift,
    Task,
    drift,
    labels_digest,
)

if TYPE_CHECKING:
    from ecgreview.methods.base import Method

PROTOCOLS = {"folds": "10 folds by patient", "half-split": "half of the patients"}
SHOCK_PROTOCOLS = {
    "folds": PROTOCOLS["folds"],
    "leave-one-out": "one patient left out",
    "draws": "folds, then draws",
}
TUNABLE = {"threshold": "threshold", "svt_weight": "SVT weight"}
OPTIMISTIC = (
    "Its threshold or SVT weight was set by hand. If that was picked on these same results, "
    "they are optimistic."
)
_HAVING = {"consensus": "with a consensus", "source": "with a source diagnosis"}


def _signals(study: Study, method: "Method", found: Sequence[Case], progress: Progress) -> list[SampleSignal]:
    signals = [study.sample_signal(case.sample) for case in found]
    by_file = sorted(range(len(found)), key=lambda i: found[i].sample.recording)
    for i in tracked(by_file, progress, "Analysing the signals"):
        method.prepare(signals[i])
    study.features.save()
    return signals


def _having(study: Study, task: Task, truth: str, locked: bool = False) -> str:
    side = f" {'in' if locked else 'outside'} the locked test set"
    return ("with an outcome" if task == CARDIOVERSION_TASK else _HAVING[truth]) + side * bool(
        locked_samples(study.state)
    )


def _next_step(study: Study, task: Task, truth: str, locked: bool = False) -> str:
    """For a study that has no such sample."""
    if task == CARDIOVERSION_TASK:
        return "Import shocks with their outcomes."
    other, name = ("source", "source diagnoses") if truth == "consensus" else ("consensus", "consensus")
    if (locked_cases if locked else open_cases)(study.state, task, other):
        return f"Choose the {name} instead (--truth {other})."
    return "Have the readers label some, or import them with their diagnoses."


def _held_back(study: Study, task: Task, truth: str) -> list[str]:
    held = len(locked_cases(study.state, task, truth))
    return [f"The locked test set ({count(held, task.noun)}) was left out."] * bool(held)


def _leak(study: Study, model: Model) -> list[str]:
    seen = leaked(study.state, model)
    return [
        f"{model.name} was trained on {count(seen, model_task(model).noun)} of patients who are now locked, "
        "so the locked test set is no test of it."
    ] * bool(seen)


def protocols(method: str) -> dict[str, str]:
    return SHOCK_PROTOCOLS if task_of(method) == CARDIOVERSION_TASK.name else PROTOCOLS


def train(
    study: Study,
    method: str = "spectral",
    truth: str = "consensus",
    seed: int = 0,
    progress: Progress = silent,
    protocol: str = "folds",
    **settings: float | str,
) -> Result:
    """Fit on all samples that are not locked, store the model, and score each by the fold that lacked it."""
    study.require_coordinator()
    if method == OUTSIDE:
        raise EcgReviewError("An outside algorithm cannot be trained here. Score its table of predictions.")
    task = TASKS[task_of(method)]
    if not METHODS[method].trainable:
        raise EcgReviewError(
            f"“{method}” has fixed rules and cannot be trained. Score it as a model instead."
        )
    if protocol not in protocols(method):
        raise EcgReviewError(f"The protocol is {' or '.join(protocols(method))}, not “{protocol}”.")
    study.folder.refresh()  # another window may have locked patients
    found = open_cases(study.state, task, truth)
    having = _having(study, task, truth)
    if not found:
        step = _next_step(study, task, truth)
        raise EcgReviewError(f"There is nothing to train on yet: no {task.samples} {having}. {step}")
    require_enough(found, task, having)
    progress(0, 0, "Loading the method")
    blank = with_study_settings(method_class(method)(), study.state.settings)
    if unknown := settings.keys() - blank.get_params().keys():
        raise EcgReviewError(f"The method “{method}” has no setting {unknown.pop()}.")
    by_hand = any(settings[name] != getattr(blank, name) for name in TUNABLE.keys() & settings.keys())
    blank.set_params(**settings)
    blank.check_settings()
    signals = _signals(study, blank, found, progress)
    if protocol == "half-split":
        fitted, scores = half_split(blank, found, signals, seed)
    else:
        fitted = fit_cases(blank, found, signals)
        most = len(found) if protocol == "leave-one-out" else FOLDS
        scores = cross_validate(blank, found, signals, seed, progress, most)
    draws = cardioversion.random_draws(blank, found, signals, seed, progress) if protocol == "draws" else ()
    folds = len({score.fold for score in scores.values()} - {None})
    notes = [UNPROVEN] * (task == CARDIOVERSION_TASK)
    notes += [*fitted.notes_, *[OPTIMISTIC] * by_hand, *_held_back(study, task, truth)]
    if 0 < folds < FOLDS and protocol != "leave-one-out":
        notes.append(f"There are only {folds} patients, so there are {folds} folds instead of {FOLDS}.")
    models = study.state.models
    number = 1 + max((model.number for model in models), default=0)
    model = Model(
        id=new_id()[:12],
        name=free_name(study.state, method, 1 + sum(model.method == method for model in models)),
        method=method,
        parameters=fitted.to_data(),
        truth=truth,
        seed=seed,
        folds=folds,
        number=number,
        created=now(),
        notes=tuple(notes),
        scores=scores,
        labels=labels_digest(scores.values()),
        protocol=protocol,
        draws=draws,
    )
    study.commit([Change("model", (model.id,), model)])
    return Result.of_training(model)


def score(
    study: Study, model: Model, truth: str = "consensus", progress: Progress = silent, locked: bool = False
) -> Result:
    """The model as it stands, on the locked test set or else on every other sample."""
    study.require_coordinator()
    task = model_task(model)
    if locked and not locked_samples(study.state):
        raise EcgReviewError("No patient is locked. Lock a test set first, then retrain.")
    found = (locked_cases if locked else open_cases)(study.state, task, truth)
    if not found:
        having, step = _having(study, task, truth, locked), _next_step(study, task, truth, locked)
        raise EcgReviewError(f"There is nothing to score yet: no {task.samples} {having}. {step}")
    result = _score(study, model, truth, found, progress)
    if locked:
        notes = _leak(study, model) or [note for note in result.notes if note != OPTIMISTIC]
    else:
        notes = [*result.notes, *_held_back(study, task, truth)]
    return replace(result, notes=tuple(notes), locked=locked)


def result_of(
    study: Study, model: Model, truth: str = "consensus", progress: Progress = silent, locked: bool = False
) -> Result:
    """A model trained here comes with its honest scores. Any other is scored now, against `truth`."""
    own = study.state.records("model").get(model.id)
    if locked or not own or own.method == OUTSIDE:
        return score(study, own or model, truth, progress, locked)
    study.require_coordinator()
    return replace(Result.of_training(own), notes=(*_leak(study, own), *own.notes))


def score_beside(study: Study, model: Model, trained: Model, progress: Progress = silent) -> Result:
    """Score `model` on the very samples and labels that `trained` was cross-validated on."""
    samples = study.state.all_samples
    found = [
        Case(samples[name], "", None, score.truth)
        for name, score in Result.of_training(trained).scores.items()
        if name in samples and samples[name].stretch == score.stretch
    ]
    return _score(study, model, trained.truth, found, progress)


def _score(study: Study, model: Model, truth: str, found: Sequence[Case], progress: Progress) -> Result:
    if model.method == OUTSIDE:
        return _predicted(model, truth, found)
    method = with_study_settings(estimator(model), study.state.settings)
    scores = score_cases(method, found, _signals(study, method, found, progress))
    trained_on = model.trained_on
    notes = [OPTIMISTIC] * (OPTIMISTIC in model.notes)
    if seen := sum(score.stretch in trained_on for score in scores.values()):
        notes.append(
            f"{model.name} was trained on {seen:,} of these {count(len(scores), model_task(model).noun)}, "
            "so the figures flatter it. Quote its cross-validated figures instead."
        )
    return Result(model, truth, scores, notes=tuple(notes))


def _predicted(model: Model, truth: str, found: Sequence[Case]) -> Result:
    """An outside algorithm's predictions against the labels of today."""
    scores, missing = {}, []
    for case in found:
        sample, said = case.sample, model.scores.get(case.sample.id)
        if not said or said.stretch != sample.stretch:
            said = Score(sample.stretch, "", None, None, reason="The table has no prediction for it.")
            missing.append(sample.id)
        scores[sample.id] = replace(said, patient=sample.patient, truth=case.positive)
    note = (
        f"{model.name} has no prediction for {len(missing):,} of the {count(len(scores), 'sample')}. They "
        "count as not analysable; if they are the hard ones, the figures flatter it."
    )
    return Result(model, truth, scores, notes=(*model.notes, *[note] * bool(missing)), missing=tuple(missing))


def model_drift(study: Study, model: Model) -> Drift:
    """True if the model is out of date. An outside algorithm follows the labels, but not new bounds."""
    if model.method == OUTSIDE:
        known = ((model.scores.get(sample.id), sample) for sample in study.state.samples)
        return Drift(0, 0, sum(said.stretch != sample.stretch for said, sample in known if said))
    return drift(model, open_cases(study.state, model_task(model), model.truth))
