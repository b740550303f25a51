import json

import numpy as np
import pytest
from scipy.special import logit
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from ecgreview.errors import EcgReviewError
from ecgreview.methods.cardioversion import CardioversionClassifier, energy_group
from ecgreview.signal.atrial import ShockSignal
from ecgreview.signal.synthetic_rhythms import Heart, atrial_fibrillation
from ecgreview.storage.feature_cache import FeatureCache


def measured(row, energy_j=None):
    """A shock whose features are in the cache already."""
    return ShockSignal(pytest.fail, 250, energy_j, known={"atrial-fitted": np.r_[row, 0]})


def drawn(count, energy_j=None, seed=0):
    rng = np.random.default_rng(seed)
    rows = rng.normal([0.7, 0.15, 6, 6], [0.15, 0.04, 1, 1], (count, 4))
    return rows, [measured(row, energy_j) for row in rows], (rows[:, 2] + rng.normal(size=count) < 6) * 1


def test_the_energy_groups():
    assert [energy_group(j) for j in (50, 100, 101, 360, None)] == ["low", "low", "high", "high", "unknown"]


@pytest.mark.parametrize(
    ("settings", "columns"), [({}, [0, 1, 2]), ({"daff": "short"}, [0, 1, 3]), ({"features": "daff"}, [2])]
)
def test_a_stored_model_decides_as_each_groups_own_svm(settings, columns):
    groups = {energy: drawn(40, energy, seed) for seed, energy in enumerate((100, 200, None))}
    X, y = ([item for group in groups.values() for item in group[part]] for part in (1, 2))
    fitted = clone(CardioversionClassifier(**settings)).fit(X, y)
    model = CardioversionClassifier.from_data(json.loads(json.dumps(fitted.to_data(), allow_nan=False)))
    for energy, (rows, _, success) in groups.items():
        svm = make_pipeline(StandardScaler(), SVC(C=1, gamma=1)).fit(rows[:, columns], success)
        new, shocks, _ = drawn(100, energy, seed=9)
        assert model.predict(shocks).tolist() == svm.predict(new[:, columns]).tolist()
        assert logit(model.predict_proba(shocks)[:, 1]) == pytest.approx(
            svm.decision_function(new[:, columns])
        )


def test_a_group_without_a_model_says_why():
    (_, low, y), (_, high, _) = drawn(10, 100), drawn(3, 200)
    fitted = CardioversionClassifier().fit(low + high, [*y, 1, 1, 1])
    untrained, unseen = fitted.from_data(fitted.to_data()).assess([high[0], drawn(1)[1][0]])
    assert untrained.probability is unseen.probability is None
    assert "above 100 J" in untrained.reason and "no analysable failure" in untrained.reason
    assert "unknown energy" in unseen.reason
    assert fitted.notes_ == (untrained.reason,)
    for X, outcomes in ((high, [1, 1, 1]), ([low[0], high[0]], [0, 1]), ([], [])):
        with pytest.raises(EcgReviewError, match="same energy group"):
            CardioversionClassifier().fit(X, outcomes)


def test_a_shock_without_features_says_why():
    _, X, y = drawn(10)
    flat = ShockSignal(lambda: np.zeros(15_000), 250)
    model = CardioversionClassifier(daff="short").fit([*X, flat], [*y, 1])
    whole, last = model.assess([flat, measured([0.7, 0.1, 6, np.nan])])
    assert whole.probability is last.probability is None
    assert "missing or flat" in whole.reason and "last 10 s" in last.reason


def test_features_and_remarks_are_cached_by_beats_and_cancellation(tmp_path):
    leads, beats = atrial_fibrillation(6, 80, 60, 250, Heart(0), np.random.default_rng(0))

    def seen(read, cache):
        shocks = [ShockSignal(read, 250, None, own, cache.of("s")) for own in (None, beats[::2], beats[:3])]
        return [(repr(s.atrial_features(c)), s.remark(c)) for s in shocks for c in ("fitted", "paper")]

    cache = FeatureCache(tmp_path)
    first = seen(lambda: leads[1], cache)
    cache.save()
    assert len(cache.of("s")) == 6 and first[0] != first[2] and "found 3" in first[-1][1]
    assert seen(pytest.fail, FeatureCache(tmp_path)) == first


@pytest.mark.parametrize(
    "damage", [{"scale": [0, 1, 1]}, {"weights": [1]}, {"mean": [0]}, {"intercept": "nan"}]
)
def test_a_damaged_model_is_refused(damage):
    stored = CardioversionClassifier().fit(*drawn(10)[1:]).to_data()
    stored["machines"]["unknown"] |= damage
    with pytest.raises(ValueError, match="do not fit"):
        CardioversionClassifier.from_data(stored)


@pytest.mark.parametrize("setting", ["daff", "features", "cancellation"])
def test_an_unknown_setting_is_refused(setting):
    with pytest.raises(EcgReviewError, match=setting):
        CardioversionClassifier(**{setting: "other"}).fit(*drawn(10)[1:])
