import numpy as np
import padasip
import pytest
from scipy.signal import resample_poly

from ecgreview.errors import EcgReviewError
from ecgreview.signal.atrial import CANCELLATIONS, MAX_RESIDUE, NotAnalysable, analyse_atrial, usable_seconds
from ecgreview.signal.atrial.groups import FINE_RATE, group_beats
from ecgreview.signal.atrial.rls import DELTA, rls_error, template_signal
from ecgreview.signal.atrial.spectrum import HZ, RATE, welch_power
from ecgreview.signal.synthetic import FS, synthetic_rhythm
from ecgreview.signal.synthetic_rhythms import Heart, atrial_fibrillation
from ecgreview.signal.synthetic_shocks import synthetic_shocks
from tests.signal import respaced


def fibrillation(hz=6.0, fs=250):
    leads, beats = atrial_fibrillation(hz, 85, 60, fs, Heart(1), np.random.default_rng(1))
    return leads[1], beats


def said(result):
    return " ".join(result.warnings)


@pytest.mark.parametrize("ectopics", [0, 0.1])
def test_a_known_wave_is_recovered_from_among_real_beats(data, ectopics):
    for seed in range(6):
        ecg, hz, wave = respaced.respaced(data, seed, ectopics)
        found = analyse_atrial(ecg, respaced.FS)
        assert found.daff_l_hz == pytest.approx(hz, abs=0.2)
        # The beats bring their own noise, which rightly stays.
        assert np.corrcoef(found.atrial_mv, resample_poly(wave, RATE, respaced.FS))[0, 1] > 0.3


def test_the_rls_filter_agrees_with_padasip(data):
    ecg = respaced.respaced(data, 0, fs=FINE_RATE)[0]
    beats = analyse_atrial(ecg, FINE_RATE).beats_s
    template = template_signal(ecg, *group_beats(ecg, np.rint(beats * FINE_RATE).astype(int)))[:6000]
    taps = padasip.input_from_history(np.r_[np.zeros(4), template], 5)
    expected = padasip.filters.FilterRLS(5, mu=0.99, eps=DELTA, w="zeros").run(ecg[:6000], taps)[1]
    assert rls_error(ecg[:6000], template) == pytest.approx(expected, abs=1e-4)


def test_the_spectrum_is_welchs_with_the_stated_taper():
    values = np.random.default_rng(0).normal(size=10 * RATE)
    taper = np.exp(-0.5 * ((np.arange(1024) - 511.5) / (1023 / 5)) ** 2)
    parts = [values[at : at + 1024] for at in range(0, len(values) - 1023, 256)]
    power = np.mean([np.abs(np.fft.rfft((part - part.mean()) * taper, 4096)) ** 2 for part in parts], axis=0)
    assert welch_power(values)[1:-1] == pytest.approx(2 * power[1:-1] / (RATE * taper @ taper))
    assert HZ[1] == 1 / 16


@pytest.mark.parametrize("cancellation", CANCELLATIONS)
@pytest.mark.parametrize("fs", [128, 977.3])
def test_frequency_and_intervals_at_any_rate(cancellation, fs):
    values, beats = fibrillation(7.2, fs)
    found = analyse_atrial(values, fs, cancellation=cancellation)
    assert found.daff_l_hz == pytest.approx(7.2, abs=0.2)
    assert found.mean_rr_s == pytest.approx(np.diff(beats).mean(), abs=0.003)
    assert found.sd_rr_s == pytest.approx(np.diff(beats).std(ddof=1), abs=0.003)
    assert found.warnings == ()


def test_daff_s_is_of_the_last_ten_seconds():
    found = analyse_atrial(np.r_[fibrillation(5)[0][:12_500], fibrillation(8)[0][12_500:]], 250)
    assert (found.daff_l_hz, found.daff_s_hz) == pytest.approx((5, 8), abs=0.3)


@pytest.mark.parametrize("cancellation", CANCELLATIONS)
def test_ectopics_get_their_own_group(cancellation):
    values, beats = fibrillation()
    time, odd = np.arange(len(values)) / 250, list(range(5, 80, 9))
    values -= sum(2.5 * np.exp(-0.5 * ((time - beat - 0.02) / 0.03) ** 2) for beat in beats[odd])
    found = analyse_atrial(values, 250, beats, cancellation)
    assert [list(group.beats) for group in found.groups[1:]] == [odd]
    assert found.daff_l_hz == pytest.approx(6, abs=0.2)


def test_t_waves_that_cannot_be_cancelled_are_warned_of():
    values, beats = fibrillation()
    time, rng = np.arange(len(values)) / 250, np.random.default_rng(0)
    for beat in beats:
        values += rng.choice([-0.4, 0.4]) * np.exp(-0.5 * ((time - beat - 0.2) / 0.03) ** 2)
    found = analyse_atrial(values, 250, beats)
    assert found.residue > MAX_RESIDUE
    assert "Too much ventricular signal" in said(found)


def test_corrected_beats_replace_the_detected_ones():
    values, beats = fibrillation()
    found = analyse_atrial(values, 250, [*beats[::-2], -3, 75, np.nan])
    assert found.mean_rr_s == pytest.approx(-np.diff(beats[::-2]).mean())


def test_a_regular_rhythm_and_a_double_peak_are_warned_of():
    assert "regular" in said(analyse_atrial(synthetic_rhythm("sinus", 70, 60)[0], FS))
    values = fibrillation(5)[0] + 0.05 * np.sin(2 * np.pi * 8.5 * np.arange(15_000) / 250)
    assert "no clear peak" in said(analyse_atrial(values, 250))


@pytest.mark.parametrize("cancellation", CANCELLATIONS)
@pytest.mark.parametrize("filler", [np.nan, np.inf, 3.0])
def test_a_short_gap_or_flat_line_is_left_out(cancellation, filler):
    values, beats = fibrillation()
    values[13_000:14_000] = filler
    found = analyse_atrial(values, 250, cancellation=cancellation)
    assert usable_seconds(values, 250) == 56
    assert np.isnan(found.atrial_mv).sum() == pytest.approx(4 * RATE, abs=1)
    assert found.daff_l_hz == pytest.approx(6, abs=0.2)
    assert found.daff_s_hz is None
    assert found.sd_rr_s == pytest.approx(np.diff(beats).std(), abs=0.02)


@pytest.mark.parametrize(
    ("values", "fs", "beats", "message"),
    [
        (np.empty(0), 250, None, "Only 0 s"),
        (np.ones(15_000), 250, None, "missing or flat"),
        (np.full(15_000, np.nan), 250, None, "missing or flat"),
        (np.sin(np.arange(13_740)), 250, None, "Only 54.9 s"),
        (np.sin(np.arange(30_000)), 250, None, "at most 60 s"),
        (np.sin(np.arange(600)), 10, None, "sampled at 10 Hz"),
        (np.sin(np.arange(15_000)), 250, [1, 2, 3], "found 3"),
        (np.random.default_rng(0).normal(size=15_000), 250, np.arange(0, 60, 0.25), "No atrial signal"),
    ],
)
def test_what_cannot_be_analysed_says_why(values, fs, beats, message):
    with pytest.raises(NotAnalysable, match=message):
        analyse_atrial(values, fs, beats)


def test_an_unknown_cancellation_is_refused():
    with pytest.raises(EcgReviewError, match="fitted or paper"):
        analyse_atrial(fibrillation()[0], 250, cancellation="best")


def test_synthetic_shocks_hold_the_waves_that_they_claim():
    shocks = synthetic_shocks(4)
    assert len({(shock.energy_j, shock.success) for shock in shocks}) == 4
    for shock in shocks:
        lead = shock.recording.leads[1]
        found = analyse_atrial(lead.read(lead.index(shock.time_s - 60), lead.index(shock.time_s)), lead.fs)
        assert found.daff_l_hz == pytest.approx(shock.atrial_hz, abs=0.2)
        assert found.warnings == ()
