from collections import Counter

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.signal import find_peaks

from ecgreview.signal.sample import prepare
from ecgreview.signal.spectrum import window_spectra
from ecgreview.signal.synthetic import synthetic_cases, synthetic_rhythm


@pytest.fixture(scope="module")
def cases():
    return synthetic_cases()


def sample(case):
    lead = case.recording.leads[case.recording.choose_lead()]
    return lead.read(lead.index(case.start_s), lead.index(case.end_s))


def spectra(case):
    return window_spectra(prepare(sample(case), 500))


def rate(case):
    return 60 / np.diff(case.beats_s).mean()


def test_the_seed_decides_everything():
    first, again, other = (
        np.concatenate([sample(case) for case in synthetic_cases(5, seed)]) for seed in (1, 1, 2)
    )
    np.testing.assert_array_equal(first, again)
    assert not np.array_equal(first[:1000], other[:1000])


@pytest.mark.parametrize("count", [0, 1, 17])
def test_any_count(count):
    assert len(synthetic_cases(count)) == count


def test_the_mix_of_rhythms_and_ages(cases):
    assert Counter(case.rhythm for case in cases) == {"SVT": 55, "VT": 45, "VF": 22, "NSR": 24, "NOISE": 4}
    assert {case.description for case in cases if case.shock is None} == {"slow VT", "fine VF"}
    for rhythm in ("SVT", "VT"):
        own = [case for case in cases if case.rhythm == rhythm]
        assert {case.borderline for case in own} == {True, False}
        assert np.histogram([case.recording.age_years for case in own], [0, 1, 8.5, 20, 100])[0].all()


def test_a_patient_keeps_age_and_sex(cases):
    assert set(Counter(case.patient for case in cases).values()) == {1, 2, 3}
    people = {(case.patient, case.recording.age_years, case.recording.sex) for case in cases}
    assert len(people) == len({case.patient for case in cases})


def test_recordings_hold_whole_counts_and_context(cases):
    for case in cases:
        assert case.start_s == pytest.approx(3)
        assert case.recording.duration_s - case.end_s == pytest.approx(3)
        assert 3200 <= len(sample(case)) <= 5000
        assert [lead.name for lead in case.recording.leads] == ["I", "II", "V1"]
        for lead in case.recording.leads:
            counts = lead.read() * lead.gain
            assert np.nanmax(np.abs(counts - np.round(counts))) < 1e-9
            assert np.nanmax(np.abs(counts)) < 5000


def test_length_does_not_give_the_class_away(cases):
    svt, vt = (np.mean([case.end_s for case in cases if case.rhythm == r]) for r in ("SVT", "VT"))
    assert abs(svt - vt) < 0.5


def test_gaps_cost_no_window(cases):
    gapped = [case for case in cases if np.isnan(sample(case)).any()]
    assert len(gapped) == 2
    assert all(np.isfinite(spectra(case).pf0).all() for case in gapped)


def test_rates_and_amplitudes_fit_the_labels(cases):
    for case in cases:
        if case.rhythm == "VT":
            assert (rate(case) > 160) == bool(case.shock)
        elif case.rhythm == "VF":
            assert case.beats_s == ()
            assert (np.ptp(np.nanpercentile(sample(case), [5, 95])) > 0.2) == bool(case.shock)
        elif case.rhythm == "SVT" and case.recording.age_years < 1:
            assert 220 <= rate(case) <= 300


def test_svt_and_vt_overlap_a_little(cases):
    own = [case for case in cases if case.rhythm in ("SVT", "VT")]
    points = np.array([[1, s.pf0.mean(), s.phf.mean()] for s in map(spectra, own)])
    sign = np.array([1 if case.rhythm == "VT" else -1 for case in own])
    published = points @ [-8.605, 0.191, -0.432]
    assert 0.05 <= np.mean(np.sign(published) != sign) <= 0.12
    separating = linprog(np.zeros(3), -sign[:, None] * points, -np.ones(len(own)), bounds=(None, None))
    assert separating.status == 2  # infeasible: no line separates them


@pytest.mark.parametrize("fs", [128, 360, 1000])
@pytest.mark.parametrize(
    ("kind", "bpm"),
    [("sinus", 45), ("sinus", 150), ("svt", 180), ("svt", 320), ("vt", 130), ("vt", 320), ("narrow vt", 200)],
)
def test_true_beats_lie_on_the_main_deflections(kind, bpm, fs):
    values, beats = synthetic_rhythm(kind, bpm, 10, fs, seed=bpm)
    assert len(values) == 10 * fs
    assert 60 / np.diff(beats).mean() == pytest.approx(bpm, rel=0.03)
    values = values * np.sign(np.mean((values - values.mean()) ** 3))
    peaks = find_peaks(values, distance=0.7 * fs * 60 / bpm)[0] / fs
    assert max(np.abs(peaks - beat).min() for beat in beats[1:-1]) < 0.03
