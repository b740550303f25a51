"""Locking patients away as a test set."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from ecgreview.actions.classifier.figures import best_truth
from ecgreview.actions.study import Study
from ecgreview.errors import EcgReviewError
from ecgreview.study import lock
from ecgreview.study.minutes import outcome_word
from ecgreview.study.readings import patient_of
from ecgreview.study.text import count
from ecgreview.study.truth import require_truth, true_label


@dataclass(frozen=True)
class Patient:
    name: str
    samples: int
    rhythms: tuple[str, ...]


def patients(study: Study) -> list[Patient]:
    """With those whose samples are all withdrawn, since a lock outlasts that."""
    study.require_coordinator()
    state, truth = study.state, best_truth(study)
    found: dict[str, list[str]] = defaultdict(list)
    for sample in state.all_samples.values():
        found[patient_of(sample)] += [] if sample.withdrawn else [true_label(state, sample, truth)[0]]
    for minute in state.minutes.values():
        found[patient_of(minute)].append(f"shock ({outcome_word(minute.before.success)})")
    return [Patient(name, len(own), tuple(sorted({*own} - {""}))) for name, own in sorted(found.items())]


def draw(study: Study, percent: float, seed: int = 0, truth: str | None = None) -> set[str]:
    """A seeded share of the patients of each rhythm. It locks no one."""
    study.require_coordinator()
    if lock.locked_samples(study.state):
        raise EcgReviewError("A test set is locked already. Unlock it before you draw another.")
    return lock.draw_patients(study.state, percent, seed, require_truth(truth or best_truth(study)))


def change_lock(study: Study, add: Iterable[str] = (), remove: Iterable[str] = ()) -> None:
    """Both are recorded, in the audit trail and in each sample's history."""
    study.require_coordinator()
    study.folder.refresh()
    state = study.state
    wanted = (lock.locked_patients(state) | lock.find_patients(state, add)) - lock.find_patients(
        state, remove
    )
    study.commit(lock.set_locked(state, wanted))


def flagged(study: Study) -> list[str]:
    """The study's models that the locked set cannot test."""
    return [model.name for model in study.state.models if lock.leaked(study.state, model)]


def summary(study: Study) -> str:
    state = study.state
    if not (locked := lock.locked_samples(state)):
        return "No patient is locked."
    samples = sum(sample.id in locked for sample in state.samples)
    shocks = len(locked & state.shocks.keys())
    text = f"Locked: {count(len(lock.locked_patients(state)), 'patient')}, with {count(samples, 'sample')}"
    text += f" and {count(shocks, 'shock')}" * bool(shocks) + "."
    names = flagged(study)
    return text + f" Trained on some of them, and so to be retrained: {', '.join(names)}." * bool(names)
