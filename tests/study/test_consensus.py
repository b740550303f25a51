from dataclasses import replace

import pytest

from ecgreview import EcgReviewError
from ecgreview.actions.reading.panel import decide, panel_queue
from ecgreview.study.events import Change
from ecgreview.study.records import Decision, Label
from tests.support import give_labels, state_of


@pytest.mark.parametrize(
    ("rhythms", "state"),
    [
        (("SVT", "SVT", None), "pending"),
        (("SVT", "VT", None), "pending"),
        (("SVT", "SVT", "SVT"), "agreed"),
        (("SVT", "SVT", "VT"), "disputed"),
        (("VT", "VT", "VT-"), "disputed"),
        (("NOISE", "NOISE", "NOISE"), "discarded"),
        (("NOISE", "NOISE", "VF"), "disputed"),
    ],
)
def test_states(study, rhythms, state):
    give_labels(study, "s0", *rhythms)
    assert state_of(study, "s0") == state


def test_the_panel_decides_discards_and_reopens(study):
    sample = study.state.sample("s0")
    with pytest.raises(EcgReviewError, match="every reader"):
        decide(study, sample, Decision("discussion", "SVT"))
    give_labels(study, "s0", "SVT", "VT", "VT")
    for decision, refusal in ((Decision("discarded"), "reason"), (Decision("discussion", "VT"), "shocked")):
        with pytest.raises(EcgReviewError, match=refusal):
            decide(study, sample, decision)
    decide(study, sample, Decision("source"))
    assert (state_of(study, "s0"), study.state.consensus(sample).rhythm) == ("decided", "SVT")
    decide(study, sample, Decision("discarded", reason="two rhythms"))
    assert state_of(study, "s0") == "discarded"
    decide(study, sample, None)
    assert state_of(study, "s0") == "disputed"


def test_a_label_that_arrives_after_the_reveal_is_kept_but_not_counted(study):
    give_labels(study, "s0", "SVT", "VT", "VT")
    assert [sample.id for sample in panel_queue(study)] == ["s0"]
    give_labels(study, "s0", "VT")
    assert state_of(study, "s0") == "disputed"
    assert study.state.versions["label"] == 4


def test_new_bounds_make_a_sample_pending_and_a_late_label_does_not_count(study):
    give_labels(study, "s0", "SVT", "SVT")
    before = study.state.sample("s0")
    study.commit([Change("sample", ("s0",), replace(before, stop=before.stop + 10))])
    study.commit([Change("label", ("s0", before.revision, study.state.readers[2].id), Label("SVT", False))])
    assert state_of(study, "s0") == "pending"
    assert study.state.label_counts().total() == 0
