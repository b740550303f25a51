"""Corrected beats. Those of the panel or the coordinator feed the methods; a reader's stay their own."""

from collections.abc import Sequence

from ecgreview.study.events import Change
from ecgreview.study.records import Beats, Sample
from ecgreview.study.state import StudyState

PANEL = "panel"


def corrected_beats(state: StudyState, sample: Sample, owner: str = PANEL) -> tuple[float, ...] | None:
    beats: Beats | None = state.log.value("beats", (sample.id, sample.stretch, owner))
    return beats.times_s if beats else None


def correct_beats(sample: Sample, times_s: Sequence[float] | None, owner: str = PANEL) -> Change:
    """Times count from the sample's start. None goes back to automatic detection."""
    beats = None
    if times_s is not None:
        inside = {round(float(time), 4) for time in times_s if 0 <= time <= sample.end_s - sample.start_s}
        beats = Beats(tuple(sorted(inside)))
    return Change("beats", (sample.id, sample.stretch, owner), beats)
