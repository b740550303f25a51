import numpy as np
import pytest
import statsmodels.api as sm
from sklearn.base import clone
from sklearn.model_selection import GroupKFold, cross_val_score

from ecgreview import SpectralClassifier
from ecgreview.actions.classifier import training
from ecgreview.actions.classifier.models import find_model
from ecgreview.methods.base import vote
from ecgreview.signal.spectrum import spectral_parameters
from ecgreview.signal.synthetic import synthetic_rhythm
from ecgreview.study.truth import VT_TASK, cases


def test_the_published_model_on_real_samples(reference):
    counts = training.score(reference, find_model("spectral-2008"), "source").per_sample
    assert (counts.tp, counts.fn, counts.tn, counts.fp) == (70, 26, 102, 7)


@pytest.mark.parametrize("svt_weight", [1, 3])
def test_training_is_weighted_maximum_likelihood(reference, svt_weight):
    rows, y, weights = [], [], []
    for case in cases(reference.state, VT_TASK, "source"):
        windows = spectral_parameters(reference.sample_signal(case.sample))[:, 1:]
        windows = windows[np.isfinite(windows[:, 0])]
        rows += list(windows)
        y += [case.positive] * len(windows)
        weights += [(1 / 96 if case.positive else svt_weight / 109) / len(windows)] * len(windows)
    oracle = sm.GLM(
        np.array(y, float), sm.add_constant(np.array(rows)), sm.families.Binomial(), var_weights=weights
    )

    found = training.train(reference, truth="source", svt_weight=svt_weight).model.parameters["coefficients"]

    assert list(found.values()) == pytest.approx(oracle.fit().params, abs=1e-5)
    if svt_weight == 1:
        assert found == pytest.approx({"intercept": -0.143, "pf0": 0.0415, "phf": -0.182}, abs=0.002)


@pytest.mark.parametrize(
    ("windows", "is_vt"),
    [
        ([0.9], True),
        ([0.9, 0.1], False),
        ([0.9, 0.1, 0.5], True),
        ([0.1, 0.1, 0.9, 0.9, 0.9], False),
        ([np.nan, 0.9, 0.1, 0.9], True),
    ],
)
def test_a_sample_takes_the_majority_of_its_first_three_analysable_windows(windows, is_vt):
    assert (vote(np.array(windows)).probability >= 0.5) == is_vt


def test_it_works_with_scikit_learn_and_says_when_classes_separate():
    X = [synthetic_rhythm(kind, 190, 6.4, 250, seed)[0] for seed in range(6) for kind in ("svt", "vt")]
    y = [0, 1] * 6
    assert (
        cross_val_score(SpectralClassifier(), X, y, groups=np.arange(12) // 2, cv=GroupKFold(3)).mean() > 0.9
    )
    fitted = clone(SpectralClassifier()).fit(X, y)
    assert "separate perfectly" in fitted.notes_[0]
    assert np.abs(fitted.coef_).max() < 2
    assert np.isnan(fitted.predict_proba([np.zeros(800)])).all()
