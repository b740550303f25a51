"""The ways to divide a study's samples: for filters, and for results broken down."""

from collections.abc import Iterable, Mapping

from ecgreview.study.minutes import ENERGY_GROUPS, Minute
from ecgreview.study.records import Sample
from ecgreview.study.state import StudyState
from ecgreview.study.text import AGE_GROUPS, age_group
from ecgreview.study.truth import true_label

GROUPINGS = {"age": "Age group", "site": "Site", "rhythm": "Rhythm", "state": "Consensus"}
OF_SHOCKS = {"energy": "Energy", "age": GROUPINGS["age"], "site": GROUPINGS["site"]}
EVERY_GROUPING = OF_SHOCKS | GROUPINGS


def group_of(state: StudyState, sample: Sample, grouping: str, truth: str = "consensus") -> str:
    if grouping == "age":
        return age_group(sample.age_years)
    if grouping == "site":
        return sample.site or "unknown"
    if isinstance(sample, Minute):
        return sample.group if grouping == "energy" else "none"
    if grouping == "rhythm":
        return true_label(state, sample, truth)[0] or "none"
    return state.consensus(sample).state


def grouped(
    state: StudyState, samples: Iterable[Sample], grouping: str, truth: str = "consensus"
) -> dict[str, list[Sample]]:
    """The groups that have samples, in the order in which to show them."""
    found: dict[str, list[Sample]] = {}
    for sample in samples:
        found.setdefault(group_of(state, sample, grouping, truth), []).append(sample)
    usual = {"age": AGE_GROUPS, "rhythm": state.settings.rhythm_names, "energy": ENERGY_GROUPS}.get(
        grouping, ()
    )
    return {group: found[group] for group in (*usual, *sorted(found)) if group in found}


def filtered(
    state: StudyState, samples: Iterable[Sample], wanted: Mapping[str, str], truth: str = "consensus"
) -> list[Sample]:
    """`wanted` names one group for each grouping that matters."""
    return [s for s in samples if all(group_of(state, s, by, truth) == group for by, group in wanted.items())]
