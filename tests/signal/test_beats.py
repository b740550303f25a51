import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.signal import resample_poly

from ecgreview.importers import read_recording
from ecgreview.signal.beats import detect_beats, heart_rate, lead_beats
from ecgreview.signal.recording import Lead
from ecgreview.signal.synthetic import synthetic_rhythm
from tests.benchmarks.beat_accuracy import annotated, counted_rates, errors, rate


def test_f1_on_the_arrhythmia_database_meets_the_target(data):
    counts = 0
    for header in (data / "mitdb").glob("*.hea"):
        lead, truth, flutter = annotated(header)
        counts += errors(truth, lead_beats(lead), lead.fs, flutter)
    right, false, missed = counts
    assert 2 * right / (2 * right + false + missed) >= 0.995


@pytest.mark.parametrize("kind", ["svt", "wide svt", "vt", "narrow vt"])
@pytest.mark.parametrize("duration_s", [3.2, 10])
def test_synthetic_tachycardia_is_counted_up_to_an_infants_rate(kind, duration_s):
    for bpm in (130, 180, 240, 320):
        values, beats_s = synthetic_rhythm(kind, bpm, duration_s, seed=bpm)
        assert rate(values, 500) == pytest.approx(60 / np.diff(beats_s).mean(), rel=0.05)


def test_real_rates_agree_with_counts_from_plots(data):
    off = np.array([abs(found / counted - 1) for _, counted, found in counted_rates(data)])
    assert (off <= 0.05).mean() >= 0.95
    assert off.max() < 0.1


@pytest.mark.parametrize("bpm", [110, 150, 200, 260, 320])
def test_a_sine_has_one_beat_a_cycle(bpm):
    assert rate(np.sin(2 * np.pi * bpm / 60 * np.arange(2500) / 250), 250) == pytest.approx(bpm, rel=0.02)


def test_real_vt_is_the_same_inverted_resampled_or_with_hum(data):
    values = read_recording(data / "vfdb/428.hea").leads[0].read(1934 * 250, 1944 * 250)
    assert detect_beats(-values, 250).tolist() == detect_beats(values, 250).tolist()
    expected = pytest.approx(rate(values, 250), rel=0.02)
    for fs in (128, 1000):
        assert rate(resample_poly(values, fs, 250, padtype="line"), fs) == expected
    for hz in (50, 60):
        assert rate(values + 0.3 * np.sin(2 * np.pi * hz * np.arange(2500) / 250), 250) == expected


@pytest.mark.parametrize("level", [0, 3.7, np.nan, np.inf])
def test_a_flat_line_has_no_beats(level):
    assert len(detect_beats(np.full(5000, float(level)), 500)) == 0


@pytest.mark.parametrize("hz", [50, 60])
def test_hum_and_drift_alone_have_no_beats(hz):
    time_s = np.arange(5000) / 500
    assert len(detect_beats(0.1 * np.sin(2 * np.pi * hz * time_s + 1) + 0.2 * time_s, 500)) == 0


@pytest.mark.parametrize("kind", ["sinus", "vt"])
def test_a_gap_costs_only_its_own_beats(kind):
    values, beats_s = synthetic_rhythm(kind, 150, 20)
    values[4000:6000] = np.nan
    found = detect_beats(values, 500)
    assert np.isfinite(values[found]).all()
    assert len(found) == pytest.approx(sum(not 8 <= beat < 12 for beat in beats_s), abs=2)


def test_no_beat_is_lost_or_doubled_between_blocks():
    for shift in range(-2, 3):
        values = np.zeros(310 * 250)
        truth = np.arange(200 + shift, len(values) - 100, 200)  # one falls on the border at 300 s
        values[truth] = 1
        values = np.convolve(values, np.hanning(13), "same")
        assert lead_beats(Lead.from_values("II", 250, values)) == pytest.approx(truth, abs=1)


@given(
    arrays(float, st.integers(0, 1500), elements=st.floats()), st.sampled_from([0, 1, 40, 128.5, 360, 2000])
)
def test_any_input_gives_ascending_indices_inside_it(values, fs):
    found = detect_beats(values, fs)
    assert found.dtype.kind == "i"
    assert (np.diff([-1, *found, len(values)]) > 0).all()


def test_rate_is_sixty_over_the_mean_interval():
    assert heart_rate([1.0, 1.4, 2.0]) == pytest.approx(120)
    assert [heart_rate(beats) for beats in ([], [1.0], [1.0, 1.0])] == [None] * 3
