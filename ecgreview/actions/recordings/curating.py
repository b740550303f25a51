"""Cutting, editing and withdrawing samples, and finding stretches worth cutting.

Each change returns a `Step` for `undo`. One that would stop labels counting raises `LabelsWouldLapse`
and changes nothing, unless `relabel` is set.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ecgreview.actions.study import Study
from ecgreview.errors import EcgReviewError
from ecgreview.progress import Progress, silent
from ecgreview.signal.scan import scan_lead
from ecgreview.study import curating
from ecgreview.study.curating import Candidate, Edits, Step
from ecgreview.study.events import Change
from ecgreview.study.text import count


class LabelsWouldLapse(EcgReviewError):
    """Its message says how many."""


def _record(study: Study, changes: Sequence[Change], relabel: bool = False) -> Step:
    study.require_coordinator()
    labels, samples = curating.labels_lost(study.state, changes)
    if labels and not relabel:
        raise LabelsWouldLapse(
            f"{count(labels, 'label')} of {count(samples, 'sample')} will stop counting, because a label "
            "belongs to the bounds and lead that its reader saw. Every reader will have to label "
            f"{'it' if samples == 1 else 'them'} again."
        )
    step = curating.step_of(study.state, changes)
    study.commit(changes)
    return step


def cut_samples(study: Study, stretches: Iterable[tuple[str, int, float, float]]) -> Step:
    """A sample for each (recording id, lead position, start_s, end_s)."""
    return _record(study, curating.cut(study.state, stretches))


def edit_samples(study: Study, sample_ids: Iterable[str], edits: Edits, relabel: bool = False) -> Step:
    return _record(study, curating.edit_samples(study.state, sample_ids, edits), relabel)


def edit_recordings(study: Study, recording_ids: Iterable[str], edits: Edits, relabel: bool = False) -> Step:
    return _record(study, curating.edit_recordings(study.state, recording_ids, edits), relabel)


def set_withdrawn(study: Study, sample_ids: Iterable[str], withdrawn: bool = True) -> Step:
    return _record(study, curating.set_withdrawn(study.state, sample_ids, withdrawn))


def undo(study: Study, step: Step, relabel: bool = False) -> Step:
    return _record(study, curating.undo(study.state, step), relabel)


@dataclass(frozen=True)
class Search:
    candidates: list[Candidate]
    failures: list[str]


def find_candidates(
    study: Study, recording_ids: Sequence[str], min_bpm: float = 120, progress: Progress = silent
) -> Search:
    """All that a scan finds in each recording's lead. `curating.open_candidates` keeps what is still news."""
    study.require_coordinator()
    search = Search([], [])
    for number, key in enumerate(recording_ids):
        info = curating.recording_info(study.state, key)

        def within(done: int, total: int, stage: str, number: int = number, name: str = info.name) -> None:
            progress(100 * number + 100 * done // max(total, 1), 100 * len(recording_ids), f"Scanning {name}")

        within(0, 1, "")
        try:
            scan = scan_lead(study.recording(key).leads[info.lead], min_bpm, within)
        except EcgReviewError as error:
            search.failures.append(f"{info.name}: {error}")
        else:
            search.candidates.extend(Candidate(key, info.lead, finding) for finding in scan.findings)
    return search
