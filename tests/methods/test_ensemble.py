"""The ensemble, its features and its simulated copies."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit

from ecgreview import EcgReviewError
from ecgreview.actions.classifier.models import BUILT_IN, estimator, find_model
from ecgreview.actions.study import Study
from ecgreview.evaluation.validation import fit_cases
from ecgreview.methods import additive
from ecgreview.methods.ensemble import UNTUNED, EnsembleClassifier
from ecgreview.signal.augmentation import at_rate, augmented_features
from ecgreview.signal.beats import detect_beats, heart_rate
from ecgreview.signal.morphology import NAMES, morphology_features
from ecgreview.signal.sample import SampleSignal
from ecgreview.signal.synthetic import synthetic_rhythm
from ecgreview.study.truth import TASKS, cases
from tests.benchmarks.alterations import ALTERATIONS, altered
from tests.support import cli_json, small_study

TIME = np.arange(800) / 250


def rhythm(kind, rate=200, seconds=3.2, seed=0):
    return synthetic_rhythm(kind, rate, seconds, 250, seed=seed)[0]


def features(values):
    return dict(zip(NAMES, morphology_features(SampleSignal.of(values))[0], strict=True))


def pulses(sigma_s):
    return np.exp(-0.5 * ((TIME % 0.4 - 0.2) / sigma_s) ** 2)


@pytest.fixture(scope="module")
def public():
    return estimator(find_model("ensemble-public"))


@pytest.fixture(scope="module")
def real(reference_path):
    with Study.open(reference_path) as study:
        found = cases(study.state, TASKS["vt"], "source")
        loaded = [study.sample_signal(case.sample).load() for case in found]
    return found, [SampleSignal(lambda signal=signal: signal) for signal in loaded]


def test_features_of_a_sine_are_those_of_theory():
    found = features(np.sin(2 * np.pi * 5 * TIME))
    assert found["leakage"] < 0.05  # 0, but for the filter at the ends
    assert np.exp([found["kurtosis"], found["mobility"]]) == pytest.approx([1.5, 5], rel=0.03)
    assert np.exp(found["qrs_stroke"]) == pytest.approx(1 / (5 * np.pi), rel=0.05)
    assert found["concentration"] > 0.97
    assert found["lempel_ziv"] < 0.3 * features(np.random.default_rng(0).normal(size=800))["lempel_ziv"]


def test_width_follows_the_complex():
    narrow, wide = features(pulses(0.015)), features(pulses(0.03))
    for name in ("qrs_width", "qrs_stroke"):
        assert np.exp(wide[name] - narrow[name]) == pytest.approx(2, rel=0.15)


@pytest.mark.parametrize("kind", ["svt", "vt"])
def test_polarity_gain_and_offset_change_no_feature_and_no_copy(kind):
    plain, changed = SampleSignal.of(rhythm(kind, 170)), SampleSignal.of(3 - 2 * rhythm(kind, 170))
    for compute in (morphology_features, augmented_features):
        assert compute(changed) == pytest.approx(compute(plain), abs=1e-6)


def test_a_fast_copy_has_the_rate_and_narrows_less_than_its_cycle():
    fast = at_rate(pulses(0.02), np.arange(50.0, 800, 100), 300)
    assert heart_rate(detect_beats(fast, 250) / 250) == pytest.approx(300, rel=0.01)
    assert (fast > 0.5).sum() / 16 == pytest.approx(2.355 * 0.02 * 250 / np.sqrt(2), abs=1)


@given(
    st.lists(st.sampled_from([0, 0, 1, -1, 1e-7, 1e5, 1e300, np.nan]), min_size=1, max_size=30), st.booleans()
)
def test_any_signal_is_analysed_whole_or_not_at_all(levels, as_steps):
    values = np.repeat(levels, 800 // len(levels) + 1) if as_steps else np.resize(levels, 800)
    sample = SampleSignal.of(values)
    for row in [*morphology_features(sample), *augmented_features(sample).reshape(-1, len(NAMES))]:
        assert np.isfinite(row).all() or np.isnan(row).all()


def test_windows_that_cannot_be_analysed_are_passed_over(public):
    vt, gap = rhythm("vt"), np.full(800, np.nan)
    alone, flat, short, mixed = public.assess([vt, np.ones(800), vt[:700], np.r_[gap, np.zeros(800), vt]])
    assert (flat.probability, short.probability, short.windows) == (None, None, ())
    assert mixed.windows == (None, None, alone.probability)
    assert mixed.probability == alone.probability > 0.5
    assert public.explain(gap) == {}


def test_length_says_nothing(public):
    window = rhythm("svt")
    said = public.predict_proba([window, np.tile(window, 2), np.r_[np.tile(window, 3), rhythm("vt")]])[:, 1]
    assert said == pytest.approx(said[0])


def test_the_shares_add_up_to_the_result(public):
    sample = rhythm("svt", seconds=10)
    shares = public.explain(sample)
    assert len(shares) == len(NAMES) + 1
    assert expit(sum(shares.values())) == pytest.approx(public.assess([sample])[0].probability)


@pytest.mark.parametrize("rate", [180, 240, 300])
def test_synthetic_children_are_told_apart_at_any_rate(public, rate):
    samples = [rhythm(kind, rate, seed=seed) for kind in ("svt", "vt") for seed in range(6)]
    assert public.predict(samples).tolist() == [0] * 6 + [1] * 6


def test_three_patients_a_class_are_enough(tmp_path):
    small_study(tmp_path / "small", ["SVT", "VT"] * 3).close()
    result = cli_json("train", tmp_path / "small", "--method", "ensemble", "--truth", "source")
    assert (result["per_sample"]["tp"], result["per_sample"]["tn"]) == (3, 3)
    assert UNTUNED in result["notes"]


def test_training_refuses_a_class_with_nothing_to_analyse():
    with pytest.raises(EcgReviewError, match="both classes"):
        EnsembleClassifier().fit([rhythm("svt"), np.zeros(800)], [0, 1])


def gaussians(count, apart, seed):
    """Two classes whose true log-odds are `apart` times the first feature."""
    rows = np.random.default_rng(seed).normal(size=(count, 1, 4))
    rows[:, 0, 0] += apart * (np.arange(count) % 2 - 0.5)
    return [additive.Example(row, row[:0], bool(i % 2), str(i)) for i, row in enumerate(rows)]


@pytest.mark.parametrize(("apart", "weight"), [(2, 1), (2, 3), (0, 1)])
def test_probabilities_match_the_known_truth(apart, weight):
    model = additive.fit_additive(gaussians(1000, apart, 0), weight)
    rows = np.vstack([example.rows for example in gaussians(500, apart, 1)])
    said = expit(model.intercept + model.shares(rows).sum(axis=1))
    assert np.abs(said - expit(apart * rows[:, 0] - np.log(weight))).mean() < 0.04


def test_inner_folds_do_not_let_a_patient_vouch_for_itself():
    # Each patient's samples are identical and the labels are arbitrary, so there is nothing to learn.
    rows = np.random.default_rng(0).normal(size=(30, 1, 20))
    examples = [additive.Example(row, row[:0], bool(i % 2), str(i)) for i, row in enumerate(rows)] * 5
    model = additive.fit_additive(examples)
    assert np.abs(model.intercept + model.shares(rows[:, 0]).sum(axis=1)).mean() < 1


@pytest.mark.parametrize(
    "damage",
    [
        lambda features: features.pop("leakage"),
        lambda features: features["leakage"].update(sd=0),
        lambda features: features["leakage"].update(above="nan"),
        lambda features: features["leakage"].update(mean=[1, 2]),
    ],
)
def test_a_damaged_model_is_refused(damage):
    model = find_model("ensemble-public")
    damage(model.parameters["features"])
    with pytest.raises(EcgReviewError, match="damaged"):
        estimator(model)


def test_the_shipped_model_is_what_training_gives_today(public, real):
    """If not, run packaging/train_public_models.py and the accuracy benchmark, and update the model card."""
    found, signals = real
    fitted = fit_cases(EnsembleClassifier(), found, signals)
    restored = EnsembleClassifier.from_data(json.loads(json.dumps(fitted.to_data())))
    assert restored.assess(signals) == fitted.assess(signals)
    assert public.predict_proba(signals) == pytest.approx(fitted.predict_proba(signals), abs=0.02)
    assert find_model("ensemble-public").trained_on == {case.sample.stretch for case in found}
    assert "/" not in (BUILT_IN / "ensemble-public.json").read_text(encoding="utf-8")


@pytest.mark.parametrize("title", [title for title in ALTERATIONS if title.startswith(("re", "0.2"))])
def test_real_results_hold_under_polarity_rate_and_hum(public, real, title):
    signals = real[1][::5]
    changed = [altered(signal, ALTERATIONS[title]) for signal in signals]
    limit = 1e-9 if title == "reversed" else 0.05
    assert public.predict_proba(changed) == pytest.approx(public.predict_proba(signals), abs=limit)


@pytest.mark.parametrize("title", ["SVT played at 300 bpm", "SVT cut to 250 bpm"])
def test_real_narrow_svt_is_not_called_vt_for_its_simulated_rate(public, real, title):
    # The alarms of this database were kept only if their complexes are narrow.
    narrow = [
        signal
        for case, signal in zip(*real, strict=True)
        if case.rhythm == "SVT" and case.sample.id.startswith("challenge")
    ]
    assert len(narrow) == 72
    assert public.predict([altered(signal, ALTERATIONS[title]) for signal in narrow]).mean() < 0.05
