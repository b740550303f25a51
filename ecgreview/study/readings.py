"""Which labels measure the readers' agreement."""

from dataclasses import dataclass, replace

from ecgreview.study.consensus import find_consensus
from ecgreview.study.records import Label, Sample
from ecgreview.study.state import StudyState


@dataclass(frozen=True)
class Reading:
    """One round of blind labels for one sample, by reader id."""

    sample: Sample
    labels: dict[str, Label]
    repeats: dict[str, Label]
    complete: bool
    frozen: bool


def patient_of(sample: Sample) -> str:
    return sample.patient or sample.recording


def sent_back(state: StudyState) -> dict[str, int]:
    """For each sample that was sent back with its present bounds, the number of its first frozen reading."""
    firsts: dict[str, int] = {}
    later = {sample.id: sample for sample in state.samples if sample.reading > 1}
    for sample_id, revision in state.log.keys("reveal") if later else ():
        sample, (stretch, _, number) = later.get(sample_id), revision.partition(".")
        earlier = sample and stretch == sample.stretch and number.isdecimal() and int(number) < sample.reading
        if earlier and state.log.value("reveal", (sample_id, revision)):
            firsts[sample_id] = min(int(number), firsts.get(sample_id, int(number)))
    return firsts


def first_readings(state: StudyState, samples: list[Sample]) -> list[Reading]:
    """A second reading is of samples picked for disagreement, by readers who have seen each other's labels.

    Counting it would flatter them, so the first one stands.
    """
    firsts, log = sent_back(state), state.log
    repeats: dict[tuple[str, ...], dict[str, Label]] = {}
    for key in log.keys("repeat"):
        if (label := log.value("repeat", key)) and not log.rivals("repeat", key):
            repeats.setdefault(key[:2], {})[key[2]] = label
    readings = []
    for sample in samples:
        if sample.id in firsts:
            sample = replace(sample, reading=firsts[sample.id])
            consensus = find_consensus(log, state.readers, sample)
        else:
            consensus = state.consensus(sample)
        if consensus.events:
            again = repeats.get((sample.id, sample.revision), {})
            complete = consensus.state != "pending"
            readings.append(Reading(sample, consensus.labels, again, complete, consensus.frozen))
    return readings
