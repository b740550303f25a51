from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecgreview.actions.recordings import curating
from ecgreview.actions.recordings.importing import Importer
from ecgreview.actions.study import Study
from ecgreview.errors import EcgReviewError
from ecgreview.signal.recording import Lead, Recording
from ecgreview.signal.scan import Finding
from ecgreview.study.curating import Candidate, open_candidates, overlapping
from ecgreview.study.records import Sample
from tests.support import give_labels, state_of


@pytest.fixture
def mixed(study):
    """A recording whose two ECG leads share a name and differ in rate."""
    wave = np.sin(np.arange(20_000) / 9)
    leads = (
        Lead.from_values("ECG", 250, wave[:10_000]),
        Lead.from_values("ECG", 500, wave),
        Lead.from_values("ABP", 250, wave[:10_000], kind="other", unit="mmHg"),
    )
    importer = Importer(study)
    info = importer.store(Recording(leads), "mixed", patient="p", site="north")
    importer.add(info, [])
    return info.id


def cut(study, recording, start_s, end_s, lead=0):
    return curating.cut_samples(study, [(recording, lead, start_s, end_s)]).changes[0].value


def test_only_the_fields_named_change_and_labels_still_count(study):
    give_labels(study, "s0", "SVT", "SVT", "SVT")
    before = dict(study.state.all_samples)
    curating.edit_samples(study, ["s0", "s1"], {"site": " south ", "age_years": 10 / 365.25})
    for key, sample in study.state.all_samples.items():
        edited = replace(before[key], site="south", age_years=10 / 365.25)
        assert sample == (edited if key in ("s0", "s1") else before[key])
    assert state_of(study, "s0") == "agreed"


def test_an_edited_diagnosis_no_longer_claims_to_be_the_sources(study):
    curating.edit_samples(study, ["s0", "s1"], {"diagnosis": "VT", "shock": True})
    assert [study.state.sample(key).labelled_by for key in ("s0", "s1")] == ["coordinator", ""]


def test_editing_a_recording_carries_over_even_to_withdrawn_samples(study, mixed):
    first, second = cut(study, mixed, 1, 6), cut(study, mixed, 30, 40)
    curating.set_withdrawn(study, [second.id])
    curating.edit_samples(study, [first.id], {"site": "own"})
    curating.edit_recordings(study, [mixed], {"patient": "q", "lead": "ECG 2"})
    after = [study.state.sample(sample.id) for sample in (first, second)]
    assert [(s.patient, s.site, s.lead, s.fs, s.start, s.stop) for s in after] == [
        ("q", "own", 1, 500, 500, 3000),
        ("q", "north", 1, 500, 15_000, 20_000),
    ]
    assert study.state.recordings[mixed].lead == 1
    assert cut(study, mixed, 10, 15).patient == "q"


def test_new_bounds_are_refused_until_the_loss_of_labels_is_accepted_and_undo_brings_them_back(study):
    give_labels(study, "s0", "SVT", "SVT", "SVT")
    give_labels(study, "s1", "VT")
    events = len(study.state.log.events)
    with pytest.raises(curating.LabelsWouldLapse, match="4 labels of 2 samples"):
        curating.edit_samples(study, ["s0", "s1", "s2"], {"end_s": 10})
    assert len(study.state.log.events) == events
    step = curating.edit_samples(study, ["s0", "s1", "s2"], {"end_s": 10}, relabel=True)
    assert (state_of(study, "s0"), study.state.label_counts().total()) == ("pending", 0)
    curating.undo(study, step)
    assert (state_of(study, "s0"), study.state.label_counts().total()) == ("agreed", 4)
    assert len(study.state.log.events) == events + 6


@pytest.mark.parametrize(
    ("edits", "words"),
    [
        ({"patient": " "}, "patient code"),
        ({"lead": "ABP"}, "no lead “ABP”"),
        ({"end_s": 3}, "shorter than one window"),
        ({"end_s": 41}, "outside the recording"),
        ({"start_s": float("nan")}, "numbers of seconds"),
        ({"age_years": float("nan")}, "age"),
        ({"diagnosis": "flutter"}, "NSR, SVT"),
        ({"start_s": 20, "end_s": 30}, "already that stretch"),
        ({"reading": 2}, "cannot be edited"),
    ],
)
def test_a_bad_edit_changes_nothing(study, mixed, edits, words):
    sample = cut(study, mixed, 1, 6)
    cut(study, mixed, 20, 30)
    with pytest.raises(EcgReviewError, match=words):
        curating.edit_samples(study, [sample.id], {"site": "new", **edits})
    assert study.state.sample(sample.id) == sample


def test_a_cut_never_replaces_the_sample_that_moved_away_from_its_stretch(study, mixed):
    first = cut(study, mixed, 1, 6)
    curating.edit_samples(study, [first.id], {"end_s": 9})
    assert cut(study, mixed, 1, 6).id != first.id
    assert study.state.sample(first.id).end_s == 9


def test_undoing_a_cut_keeps_a_sample_that_was_labelled_meanwhile(study, mixed):
    steps = [curating.cut_samples(study, [(mixed, 0, start, start + 5)]) for start in (0, 10)]
    plain, labelled = (step.changes[0].value.id for step in steps)
    give_labels(study, labelled, "VT")
    for step in steps:
        curating.undo(study, step)
    study.close()
    with Study.open(study.path) as again:
        assert plain not in again.state.all_samples
        assert again.state.sample(labelled).withdrawn


def test_undo_does_not_overwrite_a_later_change(study):
    step = curating.edit_samples(study, ["s0"], {"site": "one"})
    curating.edit_samples(study, ["s0"], {"site": "two"})
    with pytest.raises(EcgReviewError, match="changed since"):
        curating.undo(study, step)


def test_a_reader_cannot_curate(study):
    study.enter(study.state.readers[0].id)
    with pytest.raises(EcgReviewError, match="Only the coordinator"):
        curating.set_withdrawn(study, ["s0"])


@given(st.lists(st.tuples(st.sampled_from("ab"), st.integers(0, 40), st.integers(1, 15), st.booleans())))
def test_overlaps_match_a_comparison_of_every_pair(rows):
    samples = [
        Sample(str(i), recording, 0, 1.0, start, start + length, "p", withdrawn=withdrawn)
        for i, (recording, start, length, withdrawn) in enumerate(rows)
    ]
    expected = set()
    for a, b in combinations([s for s in samples if not s.withdrawn], 2):
        if a.recording == b.recording and set(range(a.start, a.stop)) & set(range(b.start, b.stop)):
            expected |= {a.id, b.id}
    assert overlapping(samples) == expected


def test_a_sampled_stretch_is_not_proposed_again_but_a_flag_on_it_is_shown():
    sample = Sample("s", "a", 0, 1.0, 100, 110, "p")
    sampled, fresh, noisy = (
        Candidate("a", 0, Finding(kind, start, end, None, start, start + 5))
        for kind, start, end in (("fast", 50, 150), ("fast", 110, 130), ("noisy", 108, 120))
    )
    assert open_candidates({"a": [sample]}, [sampled, fresh, noisy]) == {fresh: [], noisy: [sample]}
