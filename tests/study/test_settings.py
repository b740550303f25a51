from dataclasses import replace

import pytest

from ecgreview import EcgReviewError
from ecgreview.actions.reading.labelling import Labelling
from ecgreview.actions.reading.panel import correct_beats
from ecgreview.actions.settings import save_settings
from ecgreview.study.readers import Seat, find_reader
from ecgreview.study.records import DEFAULT_RHYTHMS, Label, Rhythm, Settings
from tests.support import give_labels, state_of


def seats(study):
    return [Seat(reader.id, reader.name) for reader in study.state.active_readers]


def labelling(study, name):
    study.enter(find_reader(study.state, name).id)
    return Labelling(study)


@pytest.mark.parametrize(
    ("rhythms", "cause"),
    [
        ((*DEFAULT_RHYTHMS, Rhythm("AFL", "Flutter", "1", False)), "key “1”"),
        ((*DEFAULT_RHYTHMS, Rhythm("svt", "Again", "9", False)), "code “SVT”"),
        ((*DEFAULT_RHYTHMS, Rhythm("AFL", "Flutter", "S", False)), "key of AFL"),
        (DEFAULT_RHYTHMS[1:], "NSR is in use"),
    ],
)
def test_rhythms_that_would_clash_or_orphan_a_label_are_refused(study, rhythms, cause):
    give_labels(study, "s0", "NSR")
    with pytest.raises(EcgReviewError, match=cause):
        save_settings(study, Settings(rhythms))


def test_adding_a_reader_undoes_no_consensus(study):
    give_labels(study, "s0", "SVT", "SVT", "SVT")
    give_labels(study, "s1", "VT", "VT")
    save_settings(study, Settings(), [*seats(study), Seat("", "Reader D")])
    give_labels(study, "s1", None, None, "VT")
    assert (state_of(study, "s0"), state_of(study, "s1")) == ("agreed", "pending")
    assert labelling(study, "D").total == 3


def test_a_replacement_labels_only_what_was_left_and_the_earlier_work_counts(study):
    for sample in ("s0", "s1", "s2"):
        give_labels(study, sample, "SVT", "SVT", "SVT")
    give_labels(study, "s3", "SVT", "SVT")
    *staying, leaving = seats(study)
    save_settings(study, Settings(), [*staying, replace(leaving, successor="Reader D")])
    work = labelling(study, "D")
    assert work.total == 1
    work.label(Label("SVT", False))
    assert study.state.state_counts()["agreed"] == 4
    with pytest.raises(EcgReviewError, match="no longer reads"):
        study.enter(leaving.reader)


def test_a_readers_beats_are_their_own_and_the_coordinators_feed_the_methods(study):
    for sample in study.state.samples:
        correct_beats(study, sample, [2.0, 1.0, 99.0])
    work = labelling(study, "A")
    assert work.current.beats_s is None
    work.correct_beats([0.5])
    assert work.current.beats_s == (0.5,)
    assert {sample.beats_s for sample in labelling(study, "B").samples()} == {None}
    assert {study.sample_signal(sample).beats_s for sample in study.state.samples} == {(1.0, 2.0)}
    with pytest.raises(EcgReviewError, match="coordinator"):
        correct_beats(study, study.state.sample("s0"), [3.0])
