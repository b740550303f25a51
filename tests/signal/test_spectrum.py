import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import periodogram

from ecgreview.actions.classifier.models import estimator, find_model
from ecgreview.signal.sample import prepare, shortest_sample
from ecgreview.signal.spectrum import analysis_filter, spectral_parameters, window_spectra
from tests.support import read_rows


def sine(hz, seconds=9.6, fs=250):
    return np.sin(2 * np.pi * hz * np.arange(round(seconds * fs)) / fs)


def test_real_windows_match_a_separate_implementation(reference, data):
    published = estimator(find_model("spectral-2008"))
    rows = read_rows(data / "expected_windows.csv")
    assert len(rows) > 50
    for row in rows:
        signal, window = reference.sample_signal(reference.state.sample(row["sample"])), int(row["window"])
        found = [*spectral_parameters(signal)[window], published.assess([signal])[0].windows[window]]
        assert found == pytest.approx(
            [float(row[name]) for name in ("f0_hz", "pf0", "phf", "p_vt")], abs=0.01
        )


@given(st.integers(0, 10**6))
def test_parameters_agree_with_a_periodogram(seed):
    values = np.random.default_rng(seed).normal(size=800).cumsum()
    hz, power = periodogram(analysis_filter(values), 250, np.hamming(800), 1024, False, return_onesided=False)
    power = 100 * power / power[(hz >= 0) & (hz <= 35)].sum()
    f0 = hz[np.where((hz >= 1) & (hz <= 10), power, 0).argmax()]
    found = window_spectra(prepare(values, 250))
    assert found.f0_hz[0] == pytest.approx(f0)
    assert found.pf0[0] == pytest.approx(power[abs(hz - f0) <= 0.6].sum())
    assert found.phf[0] == pytest.approx(power[(hz >= 12.5) & (hz <= 35)].sum())


@pytest.mark.parametrize("fs", [128, 130.1663, 250, 360, 513.625, 977, 1000])
def test_the_shortest_sample_fills_exactly_one_window(fs):
    length = shortest_sample(fs)
    assert len(window_spectra(prepare(sine(4, 4, fs)[:length], fs)).pf0) == 1
    assert len(window_spectra(prepare(sine(4, 4, fs)[: length - 1], fs)).pf0) == 0


@pytest.mark.parametrize("fs", [250, 360, 500])
@pytest.mark.parametrize("level", [0, 4.7, np.nan])
def test_a_flat_line_is_not_analysable(fs, level):
    assert np.isnan(window_spectra(prepare(np.full(4 * fs, level), fs)).pf0).all()


def test_a_window_with_more_than_a_tenth_missing_is_not_analysable():
    values = sine(4, fs=500)
    values[100:260] = values[1700:1861] = np.nan
    assert np.isnan(window_spectra(prepare(values, 500)).pf0).tolist() == [False, True, False]
