"""The panel at work."""

from collections.abc import Iterable, Sequence

from ecgreview.actions.study import Study
from ecgreview.study import beats, panel
from ecgreview.study.records import Decision, Sample


def reveal(study: Study, samples: Sequence[Sample]) -> None:
    """Freeze these samples' labels. Call it before any of them is shown."""
    study.commit(panel.reveal(study.state, samples), keep=True)


def panel_queue(study: Study, states: Iterable[str] = ("disputed",)) -> list[Sample]:
    """A place in the queue already tells something of the labels, so listing a sample freezes them."""
    samples = panel.queue(study.state, states)
    reveal(study, samples)
    return samples


def correct_beats(study: Study, sample: Sample, times_s: Sequence[float] | None) -> None:
    """Corrections that the methods will use. A reader makes them only as one of the panel."""
    if not study.state.consensus(sample).frozen:
        study.require_coordinator()
    study.commit([beats.correct_beats(sample, times_s)], keep=True)


def decide(study: Study, sample: Sample, decision: Decision | None) -> None:
    """None reopens the sample."""
    study.commit(panel.decide(study.state, sample, decision), keep=True)
