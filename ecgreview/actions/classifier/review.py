"""Going through a model's mistakes, and keeping count of what that does to the labels."""

from dataclasses import dataclass

from ecgreview.actions.classifier import training
from ecgreview.actions.classifier.models import model_task
from ecgreview.actions.classifier.result import Result
from ecgreview.actions.study import Study
from ecgreview.progress import Progress, silent
from ecgreview.study.events import Change
from ecgreview.study.records import NOISE, Inspection, Model, Tag
from ecgreview.study.state import StudyState
from ecgreview.study.text import MAX_COMMENT, clean, count
from ecgreview.study.truth import TASKS, case_of, true_label

TAGS = ("noise", "wide-complex SVT", "narrow-complex VT", "paced", "changing rhythm", "doubtful label")


def tag(study: Study, sample_id: str, text: str) -> None:
    """A sample has one tag, which no reader sees. An empty text takes it away."""
    study.require_coordinator()
    if sample_id not in study.state.shocks:
        study.state.sample(sample_id)
    text = " ".join(clean(text, "tag", MAX_COMMENT).split())
    if text != tag_of(study.state, sample_id):
        study.commit([Change("tag", (sample_id,), Tag(text) if text else None)], keep=True)


def tag_of(state: StudyState, sample_id: str) -> str:
    found = state.log.value("tag", (sample_id,))
    return found.text if found else ""


def note_inspected(study: Study, model: Model, sample_id: str, truth: str | None = None) -> None:
    """Remember the label that a sample had when it was first shown as this model's mistake."""
    study.require_coordinator()
    state, truth, task = study.state, truth or model.truth, model_task(model)
    key = (sample_id, f"{model.id}.{truth}")
    if sample_id in state.shocks or state.log.value("inspection", key):  # an outcome is no one's label
        return
    if not (case := case_of(state, state.sample(sample_id), task, truth)):
        return
    # An out-of-date model's mistake may be against a label that has gone already.
    score = model.scores.get(sample_id) if model.trained_on and truth == model.truth else None
    if case.positive is not None and (score is None or score.truth == case.positive):
        seen = Inspection(model.name, task.name, truth, case.rhythm, case.shock, not case.positive)
        study.commit([Change("inspection", key, seen)], keep=True)


@dataclass(frozen=True)
class Relabelled:
    """What became of the samples that were shown as a model's mistakes."""

    shown: int
    changed: int
    now_agree: int  # of those changed
    dropped: int  # discarded or withdrawn
    waiting: int  # with the readers or the panel

    def __str__(self) -> str:
        if not self.shown:
            return "No sample was opened as a model's mistake, so no label was changed after that."
        text = (
            f"Opened as a model's mistake: {count(self.shown, 'sample')}. Labels changed afterwards: "
            f"{self.changed:,}, of which {self.now_agree:,} to the model's verdict."
        )
        text += f" Discarded or withdrawn afterwards: {self.dropped:,}." * bool(self.dropped)
        text += f" Back with the readers or the panel: {self.waiting:,}." * bool(self.waiting)
        return text + " Looking again only where a model disagrees flatters it." * self.flatters

    @property
    def flatters(self) -> bool:
        return bool(self.changed or self.dropped or self.waiting)


def relabelled(state: StudyState, truth: str = "consensus") -> Relabelled:
    """Each label now against the one that was shown, so no clock takes part. A sample counts once."""
    shown, changed, agree, dropped, waiting = (set[str]() for _ in range(5))
    for key in state.log.keys("inspection"):
        seen, sample = state.log.value("inspection", key), state.all_samples.get(key[0])
        if not seen or not sample or seen.truth != truth:
            continue
        shown.add(sample.id)
        rhythm, shock = true_label(state, sample, truth)
        discarded = truth == "consensus" and state.consensus(sample).state == "discarded"
        if sample.withdrawn or discarded or rhythm == NOISE or (truth == "source" and not rhythm):
            dropped.add(sample.id)
        elif not rhythm:
            waiting.add(sample.id)
        elif (rhythm, shock) != (seen.rhythm, seen.shock):
            changed.add(sample.id)
            case = case_of(state, sample, TASKS[seen.task], truth) if seen.task in TASKS else None
            if case and case.positive == seen.called:
                agree.add(sample.id)
    return Relabelled(*map(len, (shown, changed, agree, dropped, waiting)))


def score_locked(study: Study, model: Model, progress: Progress = silent, truth: str | None = None) -> Result:
    """By default against the labels that the model was made with."""
    return training.score(study, model, truth or model.truth, progress, locked=True)
