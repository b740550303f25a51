"""The harmonic method, the five parameters and the band rules."""

import numpy as np
import pytest

from ecgreview import EcgReviewError
from ecgreview.actions.classifier import training
from ecgreview.actions.classifier.models import estimator, find_model
from ecgreview.actions.reading.panel import correct_beats
from ecgreview.actions.study import Study
from ecgreview.signal import bands, harmonics, parameters
from ecgreview.signal.features import window_features
from ecgreview.signal.sample import SampleSignal
from ecgreview.signal.synthetic import synthetic_rhythm
from tests.support import cli_json

TIME = np.arange(2500) / 250


def tones(**amplitudes):
    """tones(hz3=1, hz12=0.5)"""
    return sum(size * np.sin(2 * np.pi * float(name[2:]) * TIME) for name, size in amplitudes.items())


def named(names, row):
    return dict(zip(names, row, strict=True))


def test_harmonics_of_known_tones_follow_the_corrected_beats():
    sample = SampleSignal.of(tones(hz3=1, hz6=0.5, hz12=0.5, hz15=0.04))
    sample.beats_s = tuple(np.arange(30) / 3)
    found = named(harmonics.NAMES, harmonics.harmonic_parameters(sample)[1])
    assert [found[name] for name in ("fc_hz", "p1", "p2", "ph")] == pytest.approx(
        [3, 66.7, 16.7, 16.7], abs=0.3
    )
    assert found["p5"] == 0  # under 5 % of the largest amplitude
    sample.beats_s = tuple(np.arange(60) / 6)
    assert named(harmonics.NAMES, harmonics.harmonic_parameters(sample)[1])["p2"] == pytest.approx(
        16.7, abs=0.3
    )


def test_parameters_of_a_sine_have_their_closed_forms():
    found = named(parameters.NAMES, parameters.shock_parameters(SampleSignal.of(tones(hz4=1)))[2])
    assert found["pr_bpm"] == pytest.approx(240, rel=0.005)
    assert (found["dp"], found["hp"]) == pytest.approx((100, 0), abs=0.5)
    assert found["bc"] == pytest.approx(100 * np.arccos(0.9) / np.pi, abs=1)
    assert found["sb"] == pytest.approx(1000 * np.sin(np.pi / 8) ** 2, rel=0.1)


@pytest.mark.parametrize(
    ("kind", "rate"), [("sinus", 70), ("svt", 180), ("svt", 300), ("vt", 150), ("vt", 260)]
)
def test_the_pulse_rate_locks_on_no_multiple_of_the_period(kind, rate):
    values, beats_s = synthetic_rhythm(kind, rate, 10, 250, seed=rate)
    alternating = values * (1 + 0.25 * np.cos(np.pi * np.interp(TIME, beats_s, np.arange(len(beats_s)))))
    rates = parameters.shock_parameters(SampleSignal.of(alternating))[:, 0]
    assert np.nanmedian(rates) == pytest.approx(60 / np.diff(beats_s).mean(), rel=0.06)


def test_band_features_of_known_tones():
    found, _ = bands.sample_bands(SampleSignal.of(tones(hz4=1, hz8=0.7, hz12=0.6)))
    assert found == pytest.approx([0.36, 12, 3, 0.49 + 0.36 / 0.49, 4], abs=0.03)
    assert bands.rules_verdict(found).endswith("no shock")
    assert bands.rules_verdict(bands.sample_bands(SampleSignal.of(tones(hz4=1)[:2400]))[0]).endswith(
        "VT: shock"
    )
    assert np.isnan(bands.sample_bands(SampleSignal.of(tones(hz4=1)[:2399]))[0]).all()


def test_the_band_rules_match_a_separate_implementation_on_real_samples(reference):
    counts = training.score(reference, find_model("bands"), "source").per_sample
    assert (counts.sensitivity.value, counts.specificity.value) == pytest.approx((0.697, 0.977), abs=0.015)
    with pytest.raises(EcgReviewError, match="fixed rules"):
        training.train(reference, "bands", "source")


def test_no_feature_changes_with_polarity(reference):
    for sample in reference.state.samples[::25]:
        values = reference.sample_signal(sample).load().values
        upright, inverted = (window_features(SampleSignal.of(sign * values)) for sign in (1, -1))
        np.testing.assert_allclose(upright, inverted, atol=1e-6)


def test_the_half_split_keeps_patients_apart_and_develops_on_one_sample_each(reference):
    result = training.train(reference, "harmonic", "source", protocol="half-split")
    developed = [(s.patient, s.truth) for s in result.model.scores.values() if s.part == "training"]
    assert len(developed) == len(set(developed)) > 15
    assert not {patient for patient, _ in developed} & {score.patient for score in result.scores.values()}
    assert result.model.parameters["settings"]["svt_weight"] == 3
    assert not training.model_drift(reference, result.model)


def test_shares_add_up_to_the_log_odds_and_corrections_reach_the_method(study):
    published, sample = estimator(find_model("harmonic-2012")), study.state.sample("s1")
    before = published.predict_proba([study.sample_signal(sample)])[0, 1]
    assert sum(published.explain(study.sample_signal(sample)).values()) == pytest.approx(
        np.log(before / (1 - before))
    )
    correct_beats(study, sample, np.arange(0, 6, 1.5).tolist())
    assert published.predict_proba([study.sample_signal(sample)])[0, 1] < 0.5 < before


def test_cached_features_outlive_the_process_and_a_damaged_cache_is_passed_over(study):
    expected = training.score(study, find_model("harmonic-2012"), "source").scores
    (cache,) = (study.path / "cache").iterdir()
    study.close()
    away = (study.path / "signals").rename(study.path / "away")
    with Study.open(study.path) as again:
        assert training.score(again, find_model("harmonic-2012"), "source").scores == expected
    away.rename(study.path / "signals")
    cache.write_bytes(cache.read_bytes().replace(b"\x40", b"\x41"))
    with Study.open(study.path) as again:
        assert training.score(again, find_model("harmonic-2012"), "source").scores == expected


def test_analyze_gives_every_feature_and_the_reason(data):
    found = cli_json("analyze", data / "cudb/cu01.hea", "--start", 250, "--end", 260, "--model", "bands")
    assert (found["verdict"], found["reason"].endswith(": shock")) == ("shock", True)
    assert None not in [found["windows"][0][name] for name in ("dp", "hp", "bc", "sb", "p1")]
