"""The report's account of the samples, and of how they were labelled."""

from collections.abc import Sequence

import numpy as np

from ecgreview.evaluation.report.document import Block, Facts
from ecgreview.evaluation.text_table import TextTable
from ecgreview.study.grouping import grouped
from ecgreview.study.lock import locked_cases
from ecgreview.study.readings import patient_of
from ecgreview.study.records import Sample, Settings
from ecgreview.study.state import StudyState
from ecgreview.study.text import count
from ecgreview.study.truth import SHOCK_TASK, cases

TRUTH_WORDS = {"consensus": "the readers' consensus", "source": "the source diagnoses"}


def size(samples: Sequence[Sample]) -> str:
    return f"{len(samples):,} ({len(set(map(patient_of, samples))):,})" if samples else "0"


def composition(state: StudyState, truth: str) -> list[Block]:
    found = cases(state, SHOCK_TASK, truth)
    if not (samples := [case.sample for case in found]):
        return [f"No sample has a rhythm from {TRUTH_WORDS[truth]} yet."]
    shocks = {case.sample.id: case.shock for case in found}
    ages = list(grouped(state, samples, "age"))
    rows = []
    for rhythm, group in (*grouped(state, samples, "rhythm", truth).items(), ("All", samples)):
        by_age = grouped(state, group, "age")
        seconds = np.median([sample.end_s - sample.start_s for sample in group])
        shocked = sum(bool(shocks[sample.id]) for sample in group)
        rows.append(
            (rhythm, *(size(by_age.get(a, ())) for a in ages), size(group), f"{shocked:,}", f"{seconds:.1f}")
        )
    header = ("Rhythm", *(age.capitalize() for age in ages), "All", "Shock", "Median s")
    note = (
        f"By {TRUTH_WORDS[truth]}. Ages are in years. A patient counts once in each total. The last columns "
        "give the samples labelled “shock”, and the median length in seconds."
    )
    blocks: list[Block] = [TextTable("Samples (patients) by rhythm and age group", header, rows, note)]
    if any(sample.site for sample in samples):
        sites = [(site, size(group)) for site, group in grouped(state, samples, "site").items()]
        blocks.append(TextTable("Samples (patients) by site", ("Site", "Samples (patients)"), sites))
    if locked := [case.sample for case in locked_cases(state, SHOCK_TASK, truth)]:
        blocks.append(f"Samples (patients) in the locked test set: {size(locked)}.")
    if truth == "source" and (by_model := sum(sample.labelled_by == "model" for sample in samples)):
        blocks.append(f"Of these samples, {by_model:,} came model-labelled.")
    return blocks


def _shown(state: StudyState, setting: str) -> str:
    """With its changes since the first label. The dates are those of the computers' clocks."""
    events = state.log.events.values()
    first_label = min((event.time for event in events if event.kind == "label"), default="~")
    steps = [(getattr(Settings(), setting), "")]
    for event in sorted((e for e in events if e.kind == "settings" and e.value), key=lambda e: e.depth):
        value = getattr(event.value, setting)
        if event.time < first_label and len(steps) == 1:
            steps = [(value, "")]
        elif value != steps[-1][0]:
            steps.append((value, f" from {event.time[:10]}"))
    text = ", then ".join(("shown" if shown else "hidden") + since for shown, since in steps)
    return text.capitalize() + " (changed after labelling began)" * (len(steps) > 1)


def conditions(state: StudyState) -> Facts:
    """Either the spectrum or the age can sway a reader."""
    labels, settings = state.label_counts(), state.settings
    readers = (
        f"{r.name} ({count(labels[r.id], 'label')}{'' if r.active else '; has left'})" for r in state.readers
    )
    rows = [
        ("Readers", ", ".join(readers)),
        ("Spectrum, with %Pf0 and %PHF", _shown(state, "show_spectrum")),
        ("The patient's age", _shown(state, "show_age")),
        (
            "Always hidden",
            "Other readers' labels, source diagnoses, file and sample names, and models' output",
        ),
        (
            "Rapid VT",
            f"Above {settings.rapid_vt_bpm:g} bpm; under one year, above {settings.rapid_vt_infant_bpm:g}",
        ),
    ]
    events = ((r, e) for sample in state.samples for r, e in state.consensus(sample).events.items())
    if entered := sum(event.author != reader for reader, event in events):
        what = (
            f"{entered:,} of {count(labels.total(), 'label')}. The study cannot know what their readers saw."
        )
        rows.append(("Imported labels", what))
    return Facts("What the readers see while they label", rows)
