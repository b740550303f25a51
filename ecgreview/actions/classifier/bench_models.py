"""Putting a model on the bench, and trying another weight on it."""

from collections.abc import Callable
from dataclasses import replace
from inspect import signature

from ecgreview.actions.classifier import training
from ecgreview.actions.classifier.bench import Bench
from ecgreview.actions.classifier.models import estimator, find_model
from ecgreview.actions.classifier.result import Result
from ecgreview.actions.study import Study
from ecgreview.errors import EcgReviewError
from ecgreview.evaluation.validation import cross_validate, fit_cases, half_split
from ecgreview.methods import METHODS, method_class
from ecgreview.progress import Progress, silent, tracked
from ecgreview.signal.sample import PreparedSignal
from ecgreview.study.records import OUTSIDE, Model
from ecgreview.study.truth import cases

WEIGHT = "svt_weight"
TUNABLE = training.TUNABLE
AGAINST = {"consensus": "Consensus", "source": "Source labels"}


def trained_here(study: Study, model: Model) -> bool:
    return model.method != OUTSIDE and model.id in study.state.records("model")


def open_bench(
    study: Study, model: Model, truth: str = "consensus", progress: Progress = silent, locked: bool = False
) -> Bench:
    """A model trained here brings its honest scores and its own truth. Any other is scored now."""
    truth = model.truth if trained_here(study, model) else truth
    result = training.result_of(study, model, truth, progress, locked)
    return Bench(study, result, _published(study, result, progress))


def _published(study: Study, result: Result, progress: Progress) -> Result | None:
    """The built-in model to compare with, on the same samples and labels."""
    info = METHODS.get(result.model.method)
    of_the_task = (each.reference for each in METHODS.values() if each.task == result.task.name)
    name = info.reference if info else next(of_the_task, "")
    if name in ("", result.model.name):
        return None
    scores = {sample: replace(score, part="test") for sample, score in result.scores.items()}
    tested = replace(result.model, truth=result.truth, folds=0, scores=scores)
    try:
        return training.score_beside(study, find_model(name), tested, progress)
    except EcgReviewError:  # a missing signal must not hide the scores that are kept
        return None


def settings_of(model: Model) -> dict[str, float]:
    """Those that the bench can move."""
    settings = model.parameters.get("settings", {})
    return {name: float(settings[name]) for name in TUNABLE if name in settings}


def options_of(model: Model) -> dict[str, str]:
    """The settings that are a choice among words."""
    return {name: v for name, v in model.parameters.get("settings", {}).items() if isinstance(v, str)}


def set_by_hand(model: Model) -> list[str]:
    """The settings that are not the method's own, in words."""
    if model.method not in METHODS:
        return []
    usual = signature(method_class(model.method)).parameters
    settings = settings_of(model).items()
    return [TUNABLE[name] for name, value in settings if name in usual and value != usual[name].default]


def cautions(bench: Bench) -> tuple[list[str], list[str]]:
    """Warnings, and lesser notes."""
    model, warnings, notes = bench.stored.model, [], list(bench.stored.notes)
    if model.id in bench.study.state.records("model") and (drift := training.model_drift(bench.study, model)):
        advice = "Score a new table." if model.method == OUTSIDE else "Press Retrain."
        warnings.append(f"{model.name} is out of date ({bench.task.noun}s: {drift}). {advice}")
    if bench.stored.locked:
        notes.insert(0, "These are the results on the locked test set. Choose the model again to leave it.")
    elif by_hand := set_by_hand(model):
        notes = [note for note in notes if note != training.OPTIMISTIC]  # this one says which
        notes.append(
            f"{model.name} has its own {' and '.join(by_hand)}. "
            "If that was picked on these samples, the figures are optimistic."
        )
    return warnings, notes


def describe(bench: Bench) -> str:
    """What the figures in view rest on."""
    result, model = bench.result, bench.result.model
    settings = settings_of(model) | {"threshold": bench.threshold}
    parts = [AGAINST[result.truth]]
    if result.of_shocks:
        parts = [f"{name} {value}" for name, value in options_of(model).items()]
    parts += [f"{TUNABLE[name]} {value:g}" for name, value in settings.items()]
    if model.trained_on:
        parts.append(f"seed {model.seed}")
    return " · ".join(parts)


def why_no_refit(bench: Bench) -> str:
    """Empty if another weight can be tried."""
    model = bench.stored.model
    if WEIGHT not in settings_of(model):
        return f"{model.name} has no such weight."
    if bench.stored.locked or not trained_here(bench.study, model):
        return "Another weight means refitting, so it needs the folds of a model trained in this study."
    if training.model_drift(bench.study, model):
        return f"{model.name} is out of date. Retrain it before you try another weight."
    return ""


def _not_loaded() -> PreparedSignal:
    raise EcgReviewError("This weight cannot be tried here. Press Retrain to fit it.")


def refitter(bench: Bench, progress: Progress = silent) -> Callable[[float, Progress], Result]:
    """A function from a weight to the scores that Retrain would give with it.

    It never touches the study, so any thread may call it.
    """
    from sklearn.base import clone

    if why := why_no_refit(bench):
        raise EcgReviewError(why)
    study, model = bench.study, bench.stored.model
    blank = clone(estimator(model))
    found = [case for case in cases(study.state, bench.task, model.truth) if case.sample.id in model.scores]
    signals = [study.sample_signal(case.sample) for case in found]
    for signal in tracked(signals, progress, "Analysing samples"):
        blank.prepare(signal)
    study.features.save()
    signals = [replace(signal, load=_not_loaded) for signal in signals]

    def refit(weight: float, progress: Progress) -> Result:
        method = clone(blank).set_params(**{WEIGHT: weight})
        method.check_settings()
        if model.folds:
            scores = cross_validate(method, found, signals, model.seed, progress)
            fitted = fit_cases(method, found, signals)
        else:
            fitted, scores = half_split(method, found, signals, model.seed)
        return Result.of_training(replace(model, parameters=fitted.to_data(), scores=scores))

    return refit
