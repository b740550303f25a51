"""Which samples a model learns from and is judged on."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass

from ecgreview.errors import EcgReviewError
from ecgreview.study.minutes import Minute
from ecgreview.study.records import NOISE, Model, Sample, Score
from ecgreview.study.state import StudyState

TRUTHS = ("consensus", "source")


@dataclass(frozen=True)
class Task:
    name: str
    positive: str
    negative: str
    samples: str  # what it is judged on
    noun: str = "sample"


VT_TASK = Task("vt", "VT", "SVT", "SVT or VT sample")
SHOCK_TASK = Task("shock", "shock", "no shock", "sample")
CARDIOVERSION_TASK = Task("cardioversion", "success", "failure", "shock", "shock")
TASKS = {task.name: task for task in (VT_TASK, SHOCK_TASK, CARDIOVERSION_TASK)}


@dataclass(frozen=True)
class Case:
    """A sample with its true rhythm."""

    sample: Sample
    rhythm: str
    shock: bool | None
    positive: bool | None  # None for an intermediate rhythm, which is reported apart and never trained on
    group: str = ""  # a shock's energy group
    caution: str = ""  # why a shock's minute is too short


def true_label(state: StudyState, sample: Sample, truth: str) -> tuple[str, bool | None]:
    """The rhythm, which is empty if there is none yet, and the shock decision."""
    if truth == "source":
        return sample.diagnosis, sample.shock
    consensus = state.consensus(sample)
    return consensus.rhythm, consensus.shock


def require_truth(truth: str) -> str:
    if truth not in TRUTHS:
        raise EcgReviewError(f"The truth is “consensus” or “source”, not “{truth}”.")
    return truth


def case_of(state: StudyState, sample: Sample, task: Task, truth: str) -> Case | None:
    """None if the sample has no label yet, or one that the task is not about."""
    if isinstance(sample, Minute):  # its outcome is a matter of record, whichever the truth
        case = Case(
            sample, "AF", None, sample.before.success, sample.group, sample.caution * sample.too_short
        )
        return case if task == CARDIOVERSION_TASK else None
    rhythm, shock = true_label(state, sample, truth)
    if task == VT_TASK and rhythm in ("SVT", "VT"):
        return Case(sample, rhythm, shock, rhythm == "VT")
    if task == SHOCK_TASK and rhythm not in ("", NOISE):
        # Fine VF and slow VT are intermediate: either advice is acceptable.
        intermediate = rhythm in ("VF", "VT") and not shock
        return Case(sample, rhythm, shock, None if intermediate else bool(shock))
    return None


def cases(state: StudyState, task: Task, truth: str) -> list[Case]:
    """With the locked test set. To train on them, take `lock.open_cases`."""
    require_truth(truth)
    samples = state.minutes.values() if task == CARDIOVERSION_TASK else state.samples
    return [case for sample in samples if (case := case_of(state, sample, task, truth))]


def labels_digest(scores: Iterable[Score]) -> str:
    """The same in any study that holds the same signals with the same labels."""
    labels = sorted(([score.stretch, score.truth] for score in scores), key=str)
    return hashlib.sha256(json.dumps(labels, separators=(",", ":")).encode()).hexdigest()


@dataclass(frozen=True)
class Drift:
    """How the labels have moved since a model was trained. False if they have not."""

    added: int
    removed: int
    changed: int

    def __bool__(self) -> bool:
        return bool(self.added or self.removed or self.changed)

    def __str__(self) -> str:
        parts = [(self.changed, "changed"), (self.added, "new"), (self.removed, "no longer counted")]
        return ", ".join(f"{number} {word}" for number, word in parts if number)


def drift(model: Model, current: Iterable[Case]) -> Drift:
    now = {c.sample.id: (c.sample.stretch, c.sample.patient, c.positive, c.group) for c in current}
    then = {name: (s.stretch, s.patient, s.truth, s.group) for name, s in model.scores.items()}
    changed = sum(now[sample] != then[sample] for sample in now.keys() & then.keys())
    return Drift(len(now.keys() - then.keys()), len(then.keys() - now.keys()), changed)
