"""The coordinator's changes to recordings and samples, and taking them back."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ecgreview.errors import EcgReviewError
from ecgreview.signal.scan import Finding
from ecgreview.study.events import Change
from ecgreview.study.records import COORDINATOR, RecordingInfo, Sample
from ecgreview.study.samples import cut_sample
from ecgreview.study.state import StudyState
from ecgreview.study.text import clean

Edits = Mapping[str, Any]
"""New values by field; a field that is not named stays as it is. A lead is one of `lead_names`."""

PERSONAL = ("patient", "age_years", "sex", "site")
SOURCE = ("diagnosis", "shock")
BOUNDS = ("start_s", "end_s")


def lead_names(recording: RecordingInfo) -> list[str]:
    """One for each channel. Where a file repeats a name, the position tells them apart."""
    names = [lead.name for lead in recording.leads]
    return [n if n and names.count(n) == 1 else f"{n} {i}".strip() for i, n in enumerate(names, 1)]


def lead_choices(recording: RecordingInfo) -> list[str]:
    pairs = zip(lead_names(recording), recording.leads, strict=True)
    return [name for name, lead in pairs if lead.kind != "other"]


def recording_info(state: StudyState, recording_id: str) -> RecordingInfo:
    if recording_id not in state.recordings:
        raise EcgReviewError(
            f"The study has no recording “{recording_id}”. If its folder is synchronised, wait for it."
        )
    return state.recordings[recording_id]


def samples_by_recording(state: StudyState) -> dict[str, list[Sample]]:
    """In order of time, with the withdrawn ones."""
    groups: dict[str, list[Sample]] = defaultdict(list)
    for sample in state.all_samples.values():
        groups[sample.recording].append(sample)
    return {key: sorted(group, key=lambda sample: sample.start_s) for key, group in groups.items()}


def overlapping(samples: Iterable[Sample]) -> set[str]:
    """The ids of the samples in use that share some time with another, in whichever lead."""
    found: set[str] = set()
    furthest: dict[str, Sample] = {}
    for sample in sorted((s for s in samples if not s.withdrawn), key=lambda s: s.start_s):
        earlier = furthest.get(sample.recording)
        if earlier and sample.start_s < earlier.end_s:
            found |= {earlier.id, sample.id}
        if not earlier or sample.end_s > earlier.end_s:
            furthest[sample.recording] = sample
    return found


def cut(state: StudyState, stretches: Iterable[tuple[str, int, float, float]]) -> list[Change]:
    """A new sample for each (recording, lead, start_s, end_s)."""
    samples: dict[str, Sample] = {}
    for recording_id, lead, start_s, end_s in stretches:
        recording = recording_info(state, recording_id)
        if not 0 <= lead < len(recording.leads) or recording.leads[lead].kind == "other":
            raise EcgReviewError(f"That channel of {recording.name} is not an ECG lead. Choose another.")
        sample = cut_sample(recording, lead, start_s, end_s)
        name, number = sample.id, 1
        # An earlier sample keeps its id when its bounds move away from this stretch.
        while sample.id in state.all_samples or sample.id in samples:
            number += 1
            sample = replace(sample, id=f"{name}-{number}")
        samples[sample.id] = sample
    return _sample_changes(state, samples.values())


def edit_samples(state: StudyState, sample_ids: Iterable[str], edits: Edits) -> list[Change]:
    edits = _checked(state, edits, (*PERSONAL, *SOURCE, *BOUNDS, "lead"))
    return _sample_changes(state, [_edited(state, state.sample(key), edits) for key in sample_ids])


def edit_recordings(state: StudyState, recording_ids: Iterable[str], edits: Edits) -> list[Change]:
    """The fields named change in all their samples too, withdrawn or not."""
    edits = _checked(state, edits, (*PERSONAL, *SOURCE, "lead"))
    groups, changes, sample_ids = samples_by_recording(state), [], []
    for key in dict.fromkeys(recording_ids):
        before = recording_info(state, key)
        after = replace(before, **{name: edits[name] for name in PERSONAL if name in edits})
        if "lead" in edits:
            after = replace(after, lead=_lead(before, edits["lead"]))
        if after != before:
            changes.append(Change("recording", (key,), after))
        sample_ids += [sample.id for sample in groups.get(key, ())]
    return changes + edit_samples(state, sample_ids, edits)


def set_withdrawn(state: StudyState, sample_ids: Iterable[str], withdrawn: bool) -> list[Change]:
    """A withdrawn sample keeps its labels, which count again if it is restored."""
    return _sample_changes(state, [replace(state.sample(key), withdrawn=withdrawn) for key in sample_ids])


def labels_lost(state: StudyState, changes: Iterable[Change]) -> tuple[int, int]:
    """How many labels would stop counting for new bounds or another lead, and of how many samples."""
    counts = [
        len(state.consensus(before).events)
        for kind, key, after in changes
        if kind == "sample" and after and (before := state.log.value(kind, key))
        if before.revision != after.revision
    ]
    return sum(counts), sum(map(bool, counts))


@dataclass(frozen=True)
class Step:
    """Changes that were made together, and the value that each replaced."""

    changes: tuple[Change, ...]
    before: tuple[Any, ...]


def step_of(state: StudyState, changes: Sequence[Change]) -> Step:
    return Step(tuple(changes), tuple(state.log.value(change.kind, change.key) for change in changes))


def undo(state: StudyState, step: Step) -> list[Change]:
    """A new sample goes again, but one that has been labelled meanwhile is only withdrawn."""
    changes = []
    labelled = {key[0] for key in state.log.keys("label")} if None in step.before else set()
    for (kind, key, after), before in zip(step.changes, step.before, strict=True):
        if state.log.value(kind, key) != after:
            name = after.name if kind == "recording" else key[0]
            raise EcgReviewError(
                f"“{name}” has changed since, so that step cannot be undone. Edit it instead."
            )
        kept = before is None and key[0] in labelled
        changes.append(Change(kind, key, replace(after, withdrawn=True) if kept else before))
    return changes


@dataclass(frozen=True)
class Candidate:
    recording: str
    lead: int
    finding: Finding

    @property
    def key(self) -> str:
        # No sample's id holds a NUL, so the two can share a trace.
        return f"\0{self.recording}:{self.lead}:{self.finding.kind}:{self.finding.start_s}"

    @property
    def stretch(self) -> tuple[str, int, float, float]:
        return self.recording, self.lead, self.finding.sample_start_s, self.finding.sample_end_s


def open_candidates(
    groups: Mapping[str, Sequence[Sample]], candidates: Iterable[Candidate]
) -> dict[Candidate, list[Sample]]:
    """Those still worth a look, each with the samples in use that lie in it, if it is a flagged stretch.

    `groups` is from `samples_by_recording`. A stretch that has given a sample is not proposed again,
    even if that has been withdrawn.
    """
    found: dict[Candidate, list[Sample]] = {}
    for candidate in candidates:
        finding = candidate.finding
        group = groups.get(candidate.recording, ())
        near = [s for s in group if s.start_s < finding.end_s and finding.start_s < s.end_s]
        taken = any(
            finding.start_s <= (s.start_s + s.end_s) / 2 <= finding.end_s
            or (s.start_s < finding.sample_end_s and finding.sample_start_s < s.end_s)
            for s in near
        )
        spoilt = [s for s in near if finding.kind != "fast" and s.lead == candidate.lead and not s.withdrawn]
        if spoilt or not taken:
            found[candidate] = spoilt
    return found


def _checked(state: StudyState, edits: Edits, allowed: Sequence[str]) -> dict[str, Any]:
    if unknown := sorted(set(edits) - set(allowed)):
        raise EcgReviewError(f"“{unknown[0]}” cannot be edited here. Choose from {', '.join(allowed)}.")
    checked: dict[str, Any] = {k: clean(v, k) if k in ("patient", "site") else v for k, v in edits.items()}
    if checked.get("patient") == "":
        raise EcgReviewError("Give a patient code: it keeps one patient's samples in one fold.")
    if not 0 <= (checked.get("age_years") or 0) < float("inf"):
        raise EcgReviewError("The age must be a number of years, from 0.")
    if checked.get("sex", "") not in ("", "F", "M"):
        raise EcgReviewError("The sex must be F, M or empty.")
    rhythms = state.settings.rhythm_names
    if checked.get("diagnosis", "") not in ("", *rhythms):
        raise EcgReviewError(f"The source diagnosis must be empty or one of {', '.join(rhythms)}.")
    return checked


def _lead(recording: RecordingInfo, name: str) -> int:
    if name not in (choices := lead_choices(recording)):
        raise EcgReviewError(f"{recording.name} has no lead “{name}”. Choose from {', '.join(choices)}.")
    return lead_names(recording).index(name)


def _edited(state: StudyState, sample: Sample, edits: Edits) -> Sample:
    after = replace(sample, **{name: edits[name] for name in (*PERSONAL, *SOURCE) if name in edits})
    if (after.diagnosis, after.shock) != (sample.diagnosis, sample.shock):
        after = replace(after, labelled_by=COORDINATOR if after.diagnosis else "")
    if not any(name in edits for name in ("lead", *BOUNDS)):
        return after
    recording = recording_info(state, sample.recording)
    lead = _lead(recording, edits["lead"]) if "lead" in edits else sample.lead
    info = recording.leads[lead]
    end_s = edits.get("end_s", sample.end_s)
    if end_s is not None and 0 < end_s - info.length / info.fs < 1 / min(info.fs, sample.fs):
        end_s = None  # leads of different rates can end a fraction of a value apart
    try:
        moved = cut_sample(recording, lead, edits.get("start_s", sample.start_s), end_s)
    except EcgReviewError as error:
        raise EcgReviewError(f"Sample “{sample.id}”: {error}") from None
    return replace(after, lead=lead, fs=moved.fs, start=moved.start, stop=moved.stop)


def _sample_changes(state: StudyState, samples: Iterable[Sample]) -> list[Change]:
    """Leaves out those that are as they were, and refuses to make two samples of one stretch."""

    def place(sample: Sample) -> tuple[str, int, int, int]:
        return sample.recording, sample.lead, sample.start, sample.stop

    known = state.all_samples
    changed = {sample.id: sample for sample in samples if sample != known.get(sample.id)}
    moved = {key: s for key, s in changed.items() if key not in known or place(s) != place(known[key])}
    taken = {place(s): s for key, s in known.items() if key not in moved} if moved else {}
    for sample in moved.values():
        if (other := taken.setdefault(place(sample), sample)) is not sample:
            advice = "It is withdrawn: restore it instead." if other.withdrawn else "Choose other bounds."
            raise EcgReviewError(f"Sample “{other.id}” is already that stretch of that lead. {advice}")
    return [Change("sample", (key,), sample) for key, sample in changed.items()]
