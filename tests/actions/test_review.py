"""Tags, changed labels, the locked test set and comparisons."""

from collections import Counter
from dataclasses import replace

import pytest
from statsmodels.stats.contingency_tables import mcnemar as oracle

from ecgreview.actions.classifier import locking, review, training
from ecgreview.actions.classifier.comparing import compare, listed_models
from ecgreview.actions.classifier.models import find_model
from ecgreview.actions.reading.panel import send_back
from ecgreview.actions.upkeep.purging import plan_patient_purge, plan_text_purge, purge
from ecgreview.errors import EcgReviewError
from ecgreview.evaluation.comparison import mcnemar
from ecgreview.storage.model_file import read_model, write_model
from ecgreview.study.events import Change, encode
from ecgreview.study.history import history
from ecgreview.study.lock import leaked, locked_patients, locked_samples
from ecgreview.study.samples import cut_sample
from ecgreview.study.state import StudyState
from tests.support import add_samples, agree_with_source, cli_json, give_labels, small_study


@pytest.fixture
def labelled(tmp_path):
    with small_study(tmp_path / "labelled", ["SVT", "VT"] * 8) as study:
        agree_with_source(study)
        yield study


def edit(study, name, **fields):
    study.commit([Change("sample", (name,), replace(study.state.sample(name), **fields))])


def told(study, name):
    return "\n".join(line.text for line in history(study.state, name))


def test_labels_changed_after_a_model_pointed_at_them_are_counted(labelled):
    study, model = labelled, find_model("spectral-2008")
    for name in ("s0", "s1", "s2", "s3", "s4", "s5") * 2:
        review.note_inspected(study, model, name)
    assert told(study, "s0").count("Shown as a mistake of model “spectral-2008”") == 1
    send_back(study, ["s0", "s1", "s2", "s3", "s4", "s6"], "doubtful")
    for name, rhythm in {"s0": "VT", "s1": "VT", "s2": "AF", "s3": "NOISE", "s6": "VT"}.items():
        give_labels(study, name, *[rhythm] * 3)
    expected = review.Relabelled(shown=6, changed=2, now_agree=1, dropped=1, waiting=1)
    assert review.relabelled(study.state) == expected
    backwards = StudyState(replace(e, time="") for e in reversed(study.state.log.events.values()))
    assert review.relabelled(backwards) == expected
    assert review.relabelled(study.state, "source").shown == 0


def test_the_new_records_are_in_the_history_and_can_be_purged(labelled):
    study = labelled
    review.tag(study, "s1", "ask Zebedee")
    review.note_inspected(study, find_model("spectral-2008"), "s1")
    locking.change_lock(study, ["patient-1"])
    assert "Tagged: “ask Zebedee”" in told(study, "s1")
    purge(study, plan_text_purge(study, "zebedee"))
    assert review.tag_of(study.state, "s1") == "ask [purged]"
    review.tag(study, "s1", " ")
    assert (review.tag_of(study.state, "s1"), "Tag taken away" in told(study, "s1")) == ("", True)
    purge(study, plan_patient_purge(study, "patient-1"))
    everything = b"".join(map(encode, study.state.log.events.values()))
    assert b'"s1"' not in everything
    assert b'"patient-1"' not in everything
    study.enter(study.state.readers[0].id)
    with pytest.raises(EcgReviewError, match="Only the coordinator"):
        review.tag(study, "s0", "noise")


@pytest.mark.parametrize(("method", "protocol"), [("spectral", "folds"), ("harmonic", "half-split")])
def test_locked_labels_have_no_effect_on_training(labelled, method, protocol):
    study = labelled
    locking.change_lock(study, ["patient-0", "patient-1"])
    first = training.train(study, method, "source", protocol=protocol).model
    edit(study, "s0", diagnosis="VT")
    second = training.train(study, method, "source", protocol=protocol).model
    assert (first.parameters, first.scores, first.labels) == (second.parameters, second.scores, second.labels)
    assert not training.model_drift(study, first)
    assert set(review.score_locked(study, first).scores) == {"s0", "s1"}
    assert not {"s0", "s1"} & {*first.scores, *training.score(study, first).scores}
    locking.change_lock(study, remove=["patient-0"])
    assert str(training.model_drift(study, first)) == "1 new"
    assert "Unlocked" in told(study, "s0")


def test_a_model_from_before_the_lock_is_flagged_even_as_a_file(labelled, tmp_path):
    model = training.train(labelled, threshold=0.4).model
    assert training.OPTIMISTIC in training.score(labelled, model).notes
    write_model(tmp_path / "m.json", model)
    locking.change_lock(labelled, [labelled.state.pseudonym("patient-3")])
    edit(labelled, "s3", start=0, patient="another")
    assert leaked(labelled.state, read_model(tmp_path / "m.json")) == 1
    assert "no test of it" in review.score_locked(labelled, model, truth="source").notes[0]
    assert training.OPTIMISTIC not in training.train(labelled, threshold=0.5).notes
    old, new = listed_models(labelled)
    assert (old["trained_on_locked"], old["out_of_date"]) == (1, "1 no longer counted")
    assert (new["trained_on_locked"], new["out_of_date"]) == (0, "")
    assert old["labels_sha256"] != new["labels_sha256"]


def test_no_renaming_lets_a_locked_patient_out(study):
    state = study.state
    edit(study, "s3", patient="patient-0")  # a slip, put right before the lock
    edit(study, "s3", patient="patient-3")
    locking.change_lock(study, ["patient-0"])
    assert locked_samples(state) == {"s0"}
    edit(study, "s0", patient="renamed")
    add_samples(study, ["VT", "VT"], first=4)
    for name, patient in (("s4", "patient-0"), ("s5", "renamed")):
        edit(study, name, patient=patient)
        edit(study, name, patient=f"hidden-{name}")
    cut = cut_sample(state.recordings[state.sample("s0").recording], 0, 4, 11, id="cut", patient="else")
    study.commit([Change("sample", ("cut",), cut)])
    assert locked_samples(state) == {"s0", "s4", "s5", "cut"}
    with pytest.raises(EcgReviewError, match="shares a recording"):
        locking.change_lock(study, remove=["else"])
    locking.change_lock(study, remove=["hidden-s4", "hidden-s5"])
    assert locked_samples(state) == {"s0", "cut"}
    locking.change_lock(study, remove=locked_patients(state))
    assert not locked_samples(state)


def test_a_draw_is_seeded_and_stratified(labelled):
    draws = [locking.draw(labelled, 25, seed) for seed in (0, 0, 1, 2)]
    assert draws[0] == draws[1] != draws[2]
    for drawn in draws:
        assert Counter(s.diagnosis for s in labelled.state.samples if s.patient in drawn) == {
            "SVT": 2,
            "VT": 2,
        }
    path = labelled.path
    assert "No patient is locked" in cli_json("score", path, "--model", "bands", "--locked", code=2)["error"]
    assert cli_json("lock", path, "--percent", 25)["patients"] == sorted(draws[0])
    assert "locked already" in cli_json("lock", path, "--percent", 25, "--seed", 1, code=2)["error"]
    counts = cli_json("score", path, "--model", "spectral-2008", "--locked")["per_sample"]
    assert (counts["tp"] + counts["fn"], counts["tn"] + counts["fp"]) == (2, 2)
    assert cli_json("lock", path, "--unlock")["samples"] == []


def test_mcnemar_is_that_of_statsmodels():
    for b, c in [(0, 0), (0, 1), (0, 9), (3, 3), (12, 5), (4, 21), (9000, 9400)]:
        assert mcnemar(b, c) == pytest.approx(oracle([[7, b], [c, 2]], exact=True).pvalue, rel=1e-8)


def test_a_comparison_is_on_the_samples_that_both_scored_against_one_truth(labelled):
    study = labelled
    first = training.train(study, threshold=0.99)
    edit(study, "s0", withdrawn=True)
    second = training.train(study, truth="source")
    edit(study, "s0", withdrawn=False)
    send_back(study, ["s1"], "doubtful")
    give_labels(study, "s1", "SVT", "SVT", "SVT")
    table, flipped = [[0, 0], [0, 0]], []
    for name, score in second.scores.items():
        truth = score.truth and name != "s1"
        a, b = first.scores[name].probability >= 0.99, score.probability >= 0.5
        table[a != truth][b != truth] += 1
        flipped += [name] * (a != b)
    found = cli_json("compare", study.path, "spectral-v1", "spectral-v2")
    assert (found["samples"], found["left_out"], found["truth"]) == (15, 1, "consensus")
    assert [row["sample"] for row in found["flipped"]] == flipped != []
    assert list(found["mcnemar"]["all"].values()) == pytest.approx(
        [*table[0], *table[1], oracle(table).pvalue]
    )
    assert [m["settings"]["threshold"] for m in cli_json("models", study.path)["models"]] == [0.99, 0.5]
    with pytest.raises(EcgReviewError, match="the same question"):
        compare(study, first, find_model("bands"))
