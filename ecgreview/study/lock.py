"""The locked test set: patients that no training sees.

A lock sits on each sample, so it does not depend on what the patient is called. From there it spreads to
every sample of the same recording or patient, including those that are added later. The minute before a
shock counts as a sample here.
"""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable

from ecgreview.errors import EcgReviewError
from ecgreview.study.events import Change
from ecgreview.study.minutes import minutes, outcome_word
from ecgreview.study.readings import patient_of
from ecgreview.study.records import Lock, Model, Sample
from ecgreview.study.state import StudyState
from ecgreview.study.truth import Case, Task, cases, true_label


def lockable(state: StudyState) -> dict[str, Sample]:
    return {**state.all_samples, **state.minutes}


def _versions(state: StudyState) -> list[tuple[str, Sample]]:
    """Each sample as it has ever been, with the event that made it so."""
    events = [event for event in state.log.events.values() if event.value]
    found = [(event.id, event.value) for event in events if event.kind == "sample"]
    shocks = defaultdict(list)
    for shock in state.shocks.values():
        shocks[shock.recording].append(shock)
    for event in events:
        if event.kind == "recording" and (own := shocks.get(event.key[0])):
            found += [(event.id, minute) for minute in minutes(own, {event.key[0]: event.value}).values()]
    return found


def _spread(state: StudyState, sample_ids: Iterable[str]) -> set[str]:
    """With every sample that a chain of shared patients and recordings joins to them."""

    def ties(sample: Sample) -> tuple[tuple[str, str], ...]:
        return ("patient", patient_of(sample)), ("recording", sample.recording)

    samples, tied = lockable(state), defaultdict(list)
    for sample in samples.values():
        for tie in ties(sample):
            tied[tie].append(sample.id)
    found, waiting = set(), [name for name in sample_ids if name in samples]
    while waiting:
        found.add(name := waiting.pop())
        for tie in ties(samples[name]):
            waiting += tied.pop(tie, [])
    return found


def locked_samples(state: StudyState) -> set[str]:
    """With the withdrawn ones. A sample that has borne a locked name stays locked under another."""
    locks: dict[str, Lock] = state.records("lock")
    if not locks:
        return set()
    names = {lock.patient for lock in locks.values()}
    names |= {patient_of(sample) for name in locks if (sample := state.scorable(name))}
    past = {event for lock in locks.values() for event in lock.past}
    named = (s.id for event, s in _versions(state) if patient_of(s) in names and event not in past)
    return _spread(state, [*locks, *named])


def locked_patients(state: StudyState) -> set[str]:
    samples = lockable(state)
    return {patient_of(samples[name]) for name in locked_samples(state)}


def open_cases(state: StudyState, task: Task, truth: str) -> list[Case]:
    """All that a model may be trained or tuned on."""
    locked = locked_samples(state)
    return [case for case in cases(state, task, truth) if case.sample.id not in locked]


def locked_cases(state: StudyState, task: Task, truth: str) -> list[Case]:
    locked = locked_samples(state)
    return [case for case in cases(state, task, truth) if case.sample.id in locked]


def leaked(state: StudyState, model: Model) -> int:
    """How many of the samples that trained a model are of patients who are now locked."""
    locked = locked_samples(state)
    if not locked:
        return 0
    # A model file knows its samples by their signal alone, and they may have been cut anew since.
    stretches = {sample.stretch for _, sample in _versions(state) if sample.id in locked}
    stretches |= {score.stretch for name, score in model.scores.items() if name in locked}
    return len(model.trained_on & stretches)


def find_patients(state: StudyState, names: Iterable[str]) -> set[str]:
    """Each by its name, or by an export's pseudonym."""
    known, found = set(map(patient_of, lockable(state).values())), set()
    for name in names:
        patient = name if name in known else next((p for p in known if state.pseudonym(p) == name), None)
        if patient is None:
            raise EcgReviewError(f"The study has no patient “{name}”. Choose one from the Recordings page.")
        found.add(patient)
    return found


def set_locked(state: StudyState, patients: Collection[str]) -> list[Change]:
    """Make these patients the test set, and no others."""
    samples, locks = lockable(state), state.records("lock")
    wanted = _spread(state, (name for name, sample in samples.items() if patient_of(sample) in patients))
    if tied := sorted({patient_of(samples[name]) for name in wanted & locked_samples(state)} - {*patients}):
        raise EcgReviewError(
            f"“{tied[0]}” shares a recording with a patient who stays locked. Unlock both, or neither."
        )
    past = defaultdict(list)
    for event, sample in _versions(state):
        if sample.id not in wanted:
            past[patient_of(sample)].append(event)
    changes = [Change("lock", (name,), None) for name in locks if name not in wanted]
    for name in sorted(wanted):
        patient = locks[name].patient if name in locks else patient_of(samples[name])
        lock = Lock(patient, tuple(sorted({*past[patient], *past[patient_of(samples[name])]})))
        if lock != locks.get(name):
            changes.append(Change("lock", (name,), lock))
    return changes


def draw_patients(state: StudyState, percent: float, seed: int, truth: str) -> set[str]:
    """That share of the patients of each rhythm. A patient with several counts under the rarest."""
    if not 1 <= percent <= 90:
        raise EcgReviewError(f"The share must lie between 1 and 90 percent, not {percent:g}.")
    rhythms = defaultdict(set)
    for sample in state.samples:
        rhythms[patient_of(sample)].add(true_label(state, sample, truth)[0])
    for minute in state.minutes.values():
        rhythms[patient_of(minute)].add(outcome_word(minute.before.success))
    having = Counter(rhythm for own in rhythms.values() for rhythm in own)

    def turn(patient: str) -> tuple[str, bytes]:
        stratum = min(rhythms[patient], key=lambda rhythm: (not rhythm, having[rhythm], rhythm))
        return stratum, hashlib.sha256(f"lock:{seed}:{patient}".encode()).digest()

    # Even steps through the strata, so that the whole and each of them is right to within one patient.
    order = enumerate(sorted(rhythms, key=turn))
    drawn = {p for i, p in order if ((i + 1) * percent + 50) // 100 > (i * percent + 50) // 100}
    if not drawn:
        raise EcgReviewError(f"{percent:g} % of this study's patients is no one. Take a larger share.")
    return drawn
