import pytest

from ecgreview import EcgReviewError
from ecgreview.actions.classifier import training
from ecgreview.actions.reading.labelling import Labelling, import_labels
from ecgreview.actions.reading.panel import panel_queue
from ecgreview.actions.study import Study
from ecgreview.study.blind import ReadingList
from ecgreview.study.records import Label
from tests.support import give_labels, small_study, state_of

SVT = Label("SVT", False)


def as_reader(study, seat=0):
    study.enter(study.state.readers[seat].id)
    return Labelling(study)


def order(study, seat):
    own = ReadingList(study.state, study.state.readers[seat].id)
    return [own.item(token).sample.id for token in own.tokens]


def test_each_reader_has_a_stable_order_of_their_own(tmp_path):
    with small_study(tmp_path / "s", ["SVT"] * 14) as study:
        first, second = order(study, 0), order(study, 1)
    assert first != second
    assert sorted(first) == sorted(second) != first
    with Study.open(tmp_path / "s") as study:
        assert order(study, 0) == first


def test_a_reader_is_handed_nothing_that_hints_at_the_answer(study):
    for sample in study.state.samples:
        give_labels(study, sample.id, None, "VF", "VF")
    work = as_reader(study)
    cut = work.excerpt(work.current.token)
    handed = repr([work.samples(), cut])
    for hint in ("VF", "VT", "secret", "patient", "'s0'", "30.0", *study.state.recordings):
        assert hint not in handed
    assert panel_queue(study, ["pending"]) == []
    with pytest.raises(EcgReviewError, match="coordinator"):
        training.train(study, truth="source")


def test_undo_back_skip_and_resume(study):
    work = as_reader(study)
    work.skip()
    work.label(SVT)
    assert (work.current.number, work.done) == (3, 1)
    assert Labelling(study).current.number == 3
    work.back()
    work.label(Label("AF", False))
    work.undo()
    assert (work.current.number, work.current.label) == (2, SVT)
    work.undo()
    assert (work.current.label, work.done) == (None, 0)
    for _ in range(3):
        work.label(SVT)
    assert work.current.number == 1
    assert not work.skip()
    work.label(SVT)
    assert work.current is None


def test_a_revealed_label_is_frozen(study):
    give_labels(study, order(study, 0)[0], None, "VT", "VT")
    work = as_reader(study)
    work.label(SVT)
    panel_queue(study)
    with pytest.raises(EcgReviewError, match="frozen"):
        work.undo()


def test_two_windows_of_one_reader_conflict_and_the_reader_is_asked(study):
    with Study.open(study.path) as other:
        here, there = as_reader(study), as_reader(other)
        here.label(SVT)
        there.label(Label("VF", True))
    study.folder.refresh()
    work = Labelling(study)
    assert {label.rhythm for label in work.current.rivals} == {"SVT", "VF"}
    assert study.state.label_counts().total() == 0
    work.label(SVT)
    assert study.state.label_counts().total() == 1


def test_a_table_of_labels_goes_in_whole_or_not_at_all(study, tmp_path):
    table = tmp_path / "labels.csv"
    good = "sample,reader,rhythm\ns1,A,VT\ns1,reader b,vt\ns1,Reader C,VT\n"
    table.write_text(good + "s9,A,VT\n")
    with pytest.raises(EcgReviewError, match=r"labels\.csv: Row 5: .*no sample “s9”"):
        import_labels(study, table)
    assert study.state.label_counts().total() == 0
    table.write_text(good)
    assert import_labels(study, table) == (3, 0)
    assert import_labels(study, table) == (0, 3)
    assert state_of(study, "s1") == "agreed"
