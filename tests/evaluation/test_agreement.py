from itertools import combinations

import krippendorff
import numpy as np
import pytest
from sklearn.metrics import cohen_kappa_score, confusion_matrix
from statsmodels.stats.inter_rater import aggregate_raters, fleiss_kappa

from ecgreview.evaluation.bootstrap import RESAMPLES
from tests.evaluation.ratings import RHYTHMS, measure, ratings


def fleiss(codes):
    return fleiss_kappa(aggregate_raters(codes)[0])


def alpha(codes):
    return krippendorff.alpha(np.where(codes < 0, np.nan, codes).T, level_of_measurement="nominal")


@pytest.mark.parametrize(("readers", "missing"), [(2, 0), (3, 0), (3, 0.25), (9, 0.1)])
def test_every_figure_matches_the_libraries(readers, missing):
    codes, patients = ratings(np.random.default_rng(readers), 120, 30, readers, missing)
    found = measure(codes, patients)
    shocks = np.where(codes < 0, -1, codes < 2)  # 0 is a shock, for VT and VF
    for measures, given in ((found.rhythm, codes), (found.shock, shocks)):
        complete = given[(given >= 0).all(1)]
        assert measures.fleiss_kappa.value == pytest.approx(fleiss(complete), abs=1e-12)
        assert measures.fleiss_kappa.samples == len(complete)
        assert measures.krippendorff_alpha.value == pytest.approx(alpha(given), abs=1e-12)
        assert measures.unanimous.value == pytest.approx(np.mean(np.ptp(complete, axis=1) == 0))
        pairs = list(combinations(range(readers), 2))
        matches = [complete[:, i] == complete[:, j] for i, j in pairs]
        assert measures.pairwise.value == pytest.approx(np.mean(matches))
        for number, category in enumerate(measures.categories):
            assert measures.by_category[category].value == pytest.approx(fleiss(complete == number))
        for pair, (i, j) in zip(measures.pairs, pairs, strict=True):
            first, second = given[(given[:, [i, j]] >= 0).all(1)][:, [i, j]].T
            assert pair.raw.value == pytest.approx(np.mean(first == second))
            assert pair.cohen_kappa.value == pytest.approx(cohen_kappa_score(first, second), abs=1e-12)
            each = range(len(measures.categories))
            assert np.array_equal(pair.confusion, confusion_matrix(first, second, labels=each))


def test_the_interval_is_that_of_a_plain_bootstrap_of_patients():
    codes, patients = ratings(np.random.default_rng(0), 60, 12, 3)
    of_patient = [codes[patients == patient] for patient in np.unique(patients)]
    rng, total = np.random.default_rng(7), len(of_patient)
    draws = (
        np.concatenate([of_patient[i] for i in rng.integers(total, size=total)]) for _ in range(RESAMPLES)
    )
    expected = np.percentile([(fleiss(drawn), alpha(drawn)) for drawn in draws], [2.5, 97.5], axis=0)
    found = measure(codes, patients, seed=7).rhythm
    assert found.fleiss_kappa.ci == pytest.approx(expected[:, 0], abs=1e-5)
    assert found.krippendorff_alpha.ci == pytest.approx(expected[:, 1], abs=1e-5)
    assert measure(codes, patients, seed=8).rhythm.fleiss_kappa.ci != found.fleiss_kappa.ci


def test_more_of_the_same_from_each_patient_does_not_narrow_the_interval():
    codes, patients = ratings(np.random.default_rng(0), 60, 20, 3)
    once = measure(codes, patients).rhythm.fleiss_kappa
    tenfold = measure(np.tile(codes, (10, 1)), np.tile(patients, 10)).rhythm.fleiss_kappa
    assert tenfold.ci == pytest.approx(once.ci, abs=1e-5)


@pytest.mark.parametrize(
    ("codes", "value", "reason"),
    [
        (np.empty((0, 2), int), None, "No sample"),
        ([[0, -1], [-1, 1]], None, "No sample"),
        ([[1, 1]] * 10, None, "Every label is the same"),
        ([[0, 0], [1, 1]], 1, "needs 5 patients"),
        ([[0, 0]] * 19 + [[1, 1]], 1, "too few patients"),
        ([[0, 0], [1, 1]] * 10, 1, "does not vary"),
    ],
)
def test_what_cannot_be_known_is_none_with_a_reason(codes, value, reason):
    found = measure(np.array(codes), np.arange(len(codes))).rhythm
    for estimate in (found.fleiss_kappa, found.krippendorff_alpha, found.pairs[0].cohen_kappa):
        assert (estimate.value, estimate.ci) == (value, None)
        assert reason in estimate.reason
    assert set(found.categories) <= set(RHYTHMS)
