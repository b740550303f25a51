"""What became of a study's samples, and what the dataset holds."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from ecgreview.evaluation.agreement import in_order
from ecgreview.study.consensus import Consensus
from ecgreview.study.readings import patient_of, sent_back
from ecgreview.study.records import Sample
from ecgreview.study.state import StudyState
from ecgreview.study.text import AGE_GROUPS, OUTCOMES, age_group

# Each step's key and its words. A step named "a_b" is a part of the step "a".
STEPS = {
    "collected": "Collected",
    "withdrawn": "Withdrawn",
    "pending": "Pending",
    "pending_again": "in a second reading",
    "agreed": "Agreed",
    "agreed_again": "at a second reading",
    "disputed": "Disputed",
    "decided": "Decided",
    **{f"decided_{route}": words for route, words in OUTCOMES.items() if route != "discarded"},
    "discarded": "Discarded",
    "discarded_noise": "as unreadable to every reader",
    "discarded_panel": "by the panel",
    "consensus": "With a consensus",
}
ALL = "all"  # no rhythm's code, since those are in capitals


@dataclass(frozen=True)
class Size:
    samples: int = 0
    patients: int = 0


@dataclass(frozen=True)
class Flow:
    steps: dict[str, Size]  # by the keys of STEPS
    sent_back: int  # for a second reading, whatever came of it
    by_rhythm: dict[str, dict[str, Size]]  # the samples with a consensus: rhythm or ALL, age group or ALL


def _size(patients: Sequence[str]) -> Size:
    return Size(len(patients), len(set(patients)))


def _steps(consensus: Consensus, again: bool) -> list[str]:
    state, decision = consensus.state, consensus.decision
    steps = [state, "consensus"] if state in ("agreed", "decided") else [state]
    if state == "discarded":
        steps.append("discarded_panel" if decision else "discarded_noise")
    elif decision:
        steps.append(f"decided_{decision.outcome}")
    elif again and state != "disputed":
        steps.append(f"{state}_again")
    return steps


def study_flow(state: StudyState, samples: Sequence[Sample]) -> Flow:
    """`samples` may include withdrawn ones."""
    again = sent_back(state)
    steps: dict[str, list[str]] = {step: [] for step in STEPS}
    cells: dict[tuple[str, str], list[str]] = defaultdict(list)
    for sample in samples:
        patient, consensus = patient_of(sample), state.consensus(sample)
        reached = ["withdrawn"] if sample.withdrawn else _steps(consensus, sample.id in again)
        for step in ("collected", *reached):
            steps[step].append(patient)
        if "consensus" in reached:
            for group in (age_group(sample.age_years), ALL):
                cells[consensus.rhythm, group].append(patient)
                cells[ALL, group].append(patient)
    rhythms = in_order({rhythm for rhythm, _ in cells} - {ALL}, list(state.settings.rhythm_names))
    return Flow(
        {step: _size(patients) for step, patients in steps.items()},
        sum(sample.id in again for sample in samples),
        {r: {group: _size(cells[r, group]) for group in (*AGE_GROUPS, ALL)} for r in (*rhythms, ALL)},
    )
