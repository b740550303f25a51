import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecgreview.gui.viewer.analysis import WindowAnalysis
from ecgreview.gui.viewer.model import ViewModel
from ecgreview.gui.viewer.sheet import GAINS, SPEEDS, clock
from ecgreview.importers import read_recording
from ecgreview.signal.recording import Lead, Recording
from ecgreview.signal.sample import prepare
from ecgreview.signal.spectrum import window_spectra


def showing(recording, bounds=None):
    model = ViewModel()
    model.show(recording, 0, bounds)
    return model


def zeros(length, reads):
    return Recording((Lead("II", 250, length, lambda a, b: reads.append(b - a) or np.zeros(b - a)),))


MOVES = st.one_of(
    st.tuples(st.sampled_from(["set_window", "step_window", "go_to"]), st.floats(-50, 200)),
    st.tuples(st.just("scroll_by"), st.integers(-99, 99)),
    st.tuples(st.just("set_speed"), st.sampled_from(SPEEDS)),
    st.tuples(st.just("set_gain"), st.sampled_from(GAINS)),
)


@given(st.integers(800, 30_000), st.booleans(), st.integers(30, 200), st.lists(MOVES, max_size=8))
def test_the_window_stays_inside_and_in_sight_and_the_end_can_be_reached(length, sample, height, moves):
    model = showing(zeros(40_000, []), (900, 900 + length)) if sample else showing(zeros(length, []))
    model.resize(300, height)
    for name, value in moves:
        getattr(model, name)(value)
        assert 0 <= model.window_start_s <= length / 250 - 3.2 + 1e-6
        assert model.rows[0].start_s - 3.2 < model.window_start_s < model.rows[-1].end_s
    model.scroll_to(model.last_position)
    assert model.rows[-1].end_s >= length / 250 - 1e-6


def test_a_long_sample_wraps_and_context_is_limited(recording, tones):
    model = showing(recording(tones), (2500, 8750))
    model.resize(300, 100)
    first, second, third = model.rows
    assert (second.start_s, third.start_s) == pytest.approx((first.end_s, second.end_s))
    assert first.start_s == pytest.approx(-4)
    assert third.time(model.curves(4)[-1].x[-1]) == pytest.approx(25 + 4)
    assert model.last_position == 0


def test_ten_days_are_read_a_screen_at_a_time():
    reads = []
    model = showing(zeros(250 * 864_000, reads))
    model.go_to(500_000)
    model.curves(4)
    WindowAnalysis(model).reading()
    assert model.rows[0].start_s < 500_000 < model.rows[0].end_s
    assert 0 < sum(reads) < 250 * 20


@pytest.mark.parametrize("fs", [250, 4000])
@pytest.mark.parametrize("filtered", [False, True])
def test_missing_values_are_a_gap_with_no_spike_beside_it(recording, filtered, fs):
    values = 5 + 0.5 * np.sin(2 * np.pi * 4 * np.arange(10 * fs) / fs)
    values[3 * fs : 4 * fs] = np.nan
    model = showing(recording(values, fs=fs), (0, 10 * fs))
    model.set_filtered(filtered)
    (curve,) = model.curves(4)
    gap = curve.row.time(curve.x[np.isnan(curve.y)])
    assert (gap[0], gap[-1]) == pytest.approx((3, 4), abs=0.02)
    assert np.nanmax(np.abs(curve.y - curve.row.middle)) < 6.5


@pytest.mark.parametrize("fs", [250, 4000])
def test_an_artefact_is_shown_clipped_and_changes_neither_gain_nor_baseline(recording, fs):
    values = np.sin(2 * np.pi * 4 * np.arange(10 * fs) / fs) - 7
    values[5 * fs] = 400
    (curve,) = showing(recording(values, fs=fs), (0, 10 * fs)).curves(4)
    assert curve.clipped
    assert np.percentile(curve.y, [1, 99]) - curve.row.middle == pytest.approx([-10, 10], abs=0.3)


def test_the_filter_removes_drift_and_moves_no_wave(recording):
    time = np.arange(5000) / 250
    model = showing(recording(time / 2 + np.exp(-(((time - 10) / 0.02) ** 2))), (1250, 3750))
    model.set_filtered(True)
    (curve,) = model.curves(4)
    assert curve.row.time(curve.x[curve.y.argmin()]) == pytest.approx(5, abs=0.001)
    assert np.ptp(curve.y) == pytest.approx(10, abs=0.5)


@pytest.mark.filterwarnings("ignore:The inplace keyword")  # from pandas, as wfdb is imported
def test_real_samples_show_the_reference_figures(data):
    with (data / "expected_windows.csv").open() as file:
        expected = list(csv.DictReader(file))
    known = {row["sample"] for row in expected}
    with (data / "samples.csv").open() as file:
        samples = [row for row in csv.DictReader(file) if row["sample"] in known][::12]
    assert samples
    for sample in samples:
        recording = read_recording(data / sample["file"])
        lead = recording.choose_lead(sample["lead"])
        bounds = tuple(recording.leads[lead].index(float(sample[key])) for key in ("start_s", "end_s"))
        model = ViewModel()
        model.show(recording, lead, bounds)
        analysis = WindowAnalysis(model)
        windows = [row for row in expected if row["sample"] == sample["sample"]]
        assert windows
        for i, window in enumerate(windows):
            model.set_window(3.2 * i)
            for key in ("f0_hz", "pf0", "phf"):
                assert getattr(analysis.reading(), key) == pytest.approx(float(window[key]), abs=0.01)


def test_a_very_long_sample_gives_the_figures_that_the_classifier_gets(recording):
    values = np.random.default_rng(2).normal(size=360 * 400)
    model = showing(recording(values, fs=360), (0, len(values)))
    analysis, whole = WindowAnalysis(model), window_spectra(prepare(values, 360))
    for i in (0, 39, 40, 81, 124):
        model.set_window(3.2 * i)
        assert analysis.reading().phf == pytest.approx(whole.phf[i], abs=1e-6)


def test_in_a_recording_the_window_is_a_sample_of_its_own(recording):
    values = np.random.default_rng(3).normal(size=360 * 30)
    model = showing(recording(values, fs=360))
    model.set_window(10)
    alone = window_spectra(prepare(values[3600 : 3600 + 1152], 360))
    assert WindowAnalysis(model).reading().pf0 == alone.pf0[0]


@pytest.mark.parametrize("sample", [True, False])
@pytest.mark.parametrize(
    ("values", "word"),
    [(np.ones(2000), "flat"), (np.full(2000, np.nan), "missing"), (np.ones(500), "shorter")],
)
def test_a_window_that_is_not_analysable_says_why(recording, values, word, sample):
    reading = WindowAnalysis(showing(recording(values), (0, len(values)) if sample else None)).reading()
    assert word in reading.reason
    assert np.isnan(reading.pf0)


def test_times_read_as_on_a_clock():
    assert [clock(t) for t in (-2, 59, 245, 93_600)] == ["−2 s", "59 s", "4:05", "26:00:00"]
    assert clock(119.97, 1) == "2:00.0"
