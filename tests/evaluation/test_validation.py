from collections import Counter
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.stats.proportion import proportion_confint

from ecgreview import EcgReviewError, SpectralClassifier
from ecgreview.actions.classifier import training
from ecgreview.evaluation.folds import patient_folds
from ecgreview.evaluation.intervals import Proportion
from ecgreview.study.events import Change
from tests.support import small_study


@pytest.mark.parametrize(
    ("hits", "total", "low"), [(40, 40, 89.6), (139, 143, 92.8), (70, 70, 93.8), (311, 322, 93.9)]
)
def test_two_sided_bounds_of_the_papers(hits, total, low):
    assert 100 * Proportion(hits, total).interval()[0] == pytest.approx(low, abs=0.05)


@pytest.mark.parametrize(
    ("hits", "total", "low"),
    [(43, 44, 92.3), (99, 99, 98.0), (201, 204, 96.9), (47, 48, 92.9), (244, 248, 97.0), (146, 147, 97.6)],
)
def test_one_sided_bounds_of_the_papers(hits, total, low):
    assert 100 * Proportion(hits, total).lower_bound() == pytest.approx(low, abs=0.05)


@given(st.integers(0, 300), st.integers(0, 300))
def test_intervals_agree_with_statsmodels(hits, misses):
    total = hits + misses + 1
    assert Proportion(hits, total).interval() == pytest.approx(
        proportion_confint(hits, total, method="agresti_coull")
    )


@given(st.lists(st.tuples(st.integers(0, 40).map(str), st.booleans()), min_size=1), st.integers(0, 9))
def test_folds_never_split_a_patient_and_none_is_empty(samples, seed):
    patients, classes = zip(*samples, strict=True)
    folds = patient_folds(patients, classes, seed=seed)
    assert len(set(zip(patients, folds, strict=True))) == len(set(patients))
    assert len(set(folds)) == min(10, len(set(patients)))


def test_folds_are_balanced_and_follow_the_seed():
    patients, classes = [str(i) for i in range(120)], [i < 20 for i in range(120)]
    folds = patient_folds(patients, classes)
    assert set(Counter(fold for fold, kind in zip(folds, classes, strict=True) if kind).values()) == {2}
    assert folds == patient_folds(patients, classes) != patient_folds(patients, classes, seed=1)


def test_each_sample_is_scored_by_a_model_that_never_saw_its_patient(reference):
    scores = training.train(reference, truth="source").scores
    signal = {name: reference.sample_signal(reference.state.sample(name)) for name in scores}
    held_out = [name for name in scores if scores[name].fold == 3]
    patients = {scores[name].patient for name in held_out}
    rest = [name for name in scores if scores[name].patient not in patients]
    fitted = SpectralClassifier().fit([signal[name] for name in rest], [scores[name].truth for name in rest])
    expected = fitted.predict_proba([signal[name] for name in held_out])[:, 1]
    assert [scores[name].probability for name in held_out] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("rhythms", "explanation"),
    [
        ([], "nothing to train on"),
        (["SVT"] * 5, "only one class"),
        (["SVT", "SVT", "SVT", "VT"], "too few samples"),
    ],
)
def test_what_cannot_be_trained_on_is_explained(tmp_path, rhythms, explanation):
    with small_study(tmp_path / "s", rhythms) as study, pytest.raises(EcgReviewError, match=explanation):
        training.train(study, truth="source")


def test_a_model_knows_its_samples(tmp_path):
    with small_study(tmp_path / "s", ["SVT", "VT"] * 4) as study:
        model = training.train(study, truth="source").model
        assert not training.model_drift(study, model)
        assert "trained on 8 of these 8" in training.score(study, model, "source").notes[0]
        study.commit([Change("sample", ("s0",), replace(study.state.sample("s0"), withdrawn=True))])
        assert str(training.model_drift(study, model)) == "1 no longer counted"
