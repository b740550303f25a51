"""The panel at work."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial

from ecgreview.actions.classifier.models import estimator, find_model, threshold_of, with_study_settings
from ecgreview.actions.study import Study
from ecgreview.methods import METHODS, task_of
from ecgreview.signal.sample import SampleSignal, prepare
from ecgreview.study import beats, panel
from ecgreview.study.records import Decision, Model, Sample, Settings
from ecgreview.study.truth import SHOCK_TASK, VT_TASK, Task

PUBLISHED = {VT_TASK: "spectral-2008", SHOCK_TASK: "shock-public"}  # asked until the study has its own


def reveal(study: Study, samples: Sequence[Sample]) -> None:
    """Freeze these samples' labels. Call it before any of them is shown."""
    study.commit(panel.reveal(study.state, samples), keep=True)


def panel_queue(study: Study, states: Iterable[str] = ("disputed",)) -> list[Sample]:
    """A place in the queue already tells something of the labels, so listing a sample freezes them."""
    samples = panel.queue(study.state, states)
    reveal(study, samples)
    return samples


def correct_beats(study: Study, sample: Sample, times_s: Sequence[float] | None) -> None:
    """Corrections that the methods will use. A reader makes them only as one of the panel."""
    if not study.state.consensus(sample).frozen:
        study.require_coordinator()
    study.commit([beats.correct_beats(sample, times_s)], keep=True)


def decide(study: Study, sample: Sample, decision: Decision | None) -> None:
    """None reopens the sample."""
    study.commit(panel.decide(study.state, sample, decision), keep=True)


def send_back(study: Study, samples: Iterable[Sample | str], reason: str, present: Sequence[str] = ()) -> int:
    """Have every reader label these samples (or ids) again, blind. Returns how many went.

    Those still with the readers are passed over.
    """
    chosen = [study.state.sample(sample) if isinstance(sample, str) else sample for sample in samples]
    changes = panel.send_back(study.state, chosen, reason, tuple(present))
    study.commit(changes, keep=True)
    return sum(change.kind == "sample" for change in changes)


def ask_models(study: Study, sample: Sample) -> Callable[[], list[str]]:
    """What the newest model of each task makes of a sample. Nothing, until the panel has decided it.

    The function returned does the slow part without touching the study, so any thread may call it.
    """
    state, consensus = study.state, study.state.consensus(sample)
    if not panel.may_show_models(consensus):
        return list
    tasks = (VT_TASK, SHOCK_TASK) if consensus.rhythm in ("SVT", "VT") else (SHOCK_TASK,)
    newest = {task_of(model.method): model for model in state.models}
    models = {task: newest.get(task.name) or find_model(PUBLISHED[task]) for task in tasks}
    prepared, settings = partial(prepare, study.lead(sample).read(), sample.fs), state.settings
    signal = SampleSignal(prepared, sample.age_years, beats.corrected_beats(state, sample), {})
    return lambda: [_opinion(model, task, sample, signal, settings) for task, model in models.items()]


def _opinion(model: Model, task: Task, sample: Sample, signal: SampleSignal, settings: Settings) -> str:
    score = model.scores.get(sample.id)
    if score and score.stretch == sample.stretch and score.part == "validation":
        probability, note = score.probability, ", cross-validated"
    else:
        probability = with_study_settings(estimator(model), settings).assess([signal])[0].probability
        note = ", seen in training" if sample.stretch in model.trained_on else ""
    if probability is None:
        return f"{model.name}: not analysable"
    verdict = task.positive if probability >= threshold_of(model) else task.negative
    if not METHODS[model.method].trainable:  # fixed rules give no probability
        return f"{model.name}: {verdict}"
    return f"{model.name}: {verdict}, P({task.positive}) {probability:.2f}{note}"
