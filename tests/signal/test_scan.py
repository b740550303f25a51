import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from ecgreview.importers import read_recording
from ecgreview.signal.recording import Lead
from ecgreview.signal.scan import scan_lead
from ecgreview.signal.synthetic import synthetic_rhythm

FS = 250


def rhythm(kind, bpm, duration_s):
    values = synthetic_rhythm(kind, bpm, duration_s, FS)[0][: duration_s * FS]
    return values - np.median(values)


def scanned(*parts, **options):
    return scan_lead(Lead.from_values("II", FS, np.concatenate(parts)), **options)


def hiss(values):
    return np.random.default_rng(0).normal(0, 0.2 * np.ptp(values), len(values))


def test_an_episode_across_two_blocks_is_one_finding_and_shows_in_the_trend():
    parts = rhythm("sinus", 70, 285), rhythm("vt", 190, 30), rhythm("sinus", 70, 20)
    scan = scanned(*parts)
    (found,) = scan.findings
    assert (found.kind, found.flags) == ("fast", ())
    assert (found.start_s, found.end_s) == pytest.approx((285, 315), abs=2)
    assert found.rate_bpm == pytest.approx(190, rel=0.05)
    assert 285 <= found.sample_start_s == found.sample_end_s - 10 <= 305
    assert scan.rate_bpm[[int(100 / scan.step_s), int(300 / scan.step_s)]] == pytest.approx(
        [70, 190], rel=0.1
    )
    assert scanned(*parts, min_bpm=220).findings == ()


@pytest.mark.parametrize("level", [0.0, np.nan])
def test_a_still_or_missing_stretch_is_flat_and_has_no_rate(level):
    scan = scanned(rhythm("sinus", 70, 20), np.full(20 * FS, level), rhythm("sinus", 70, 20))
    (found,) = scan.findings
    assert found.kind == "flat"
    assert (found.start_s, found.end_s) == pytest.approx((20, 40), abs=1)
    assert np.isnan(scan.rate_bpm[22:38]).all()


def test_a_spoiled_tachycardia_is_still_proposed_and_says_why():
    values = rhythm("vt", 200, 20)
    for flag, spoiled in {
        "clipped": np.clip(values, *np.percentile(values, [15, 85])),
        "noisy": values + hiss(values),
    }.items():
        found = {finding.kind: finding for finding in scanned(spoiled).findings}
        assert set(found) == {"fast", flag}
        assert found["fast"].flags == (flag,)


def test_the_sample_comes_from_the_cleanest_part():
    values = rhythm("svt", 180, 40)
    values[: 25 * FS] += hiss(values)[: 25 * FS] / 2
    (found,) = (finding for finding in scanned(values).findings if finding.kind == "fast")
    assert found.start_s < 3
    assert found.sample_start_s >= 25


def test_real_fibrillation_is_found_whatever_the_rate_asked_for(data):
    recording = read_recording(data / "cudb/cu01.hea")
    onset_s = next(note.start_s for note in recording.annotations if note.rhythm == "VF")
    fast = [found for found in scan_lead(recording.leads[0]).findings if found.kind == "fast"]
    assert [found.start_s for found in fast] == pytest.approx([onset_s], abs=3)
    assert any(found.kind == "fast" for found in scan_lead(recording.leads[0], 400).findings)


def test_half_an_hour_of_clean_sinus_rhythm_has_no_findings(data):
    assert scan_lead(read_recording(data / "mitdb/100.hea").leads[0]).findings == ()


def test_a_long_lead_is_read_in_blocks_with_progress():
    sizes, reports = [], []
    lead = Lead("II", FS, 3600 * FS, lambda start, stop: sizes.append(stop - start) or np.zeros(stop - start))
    (found,) = scan_lead(lead, progress=lambda *report: reports.append(report)).findings
    assert (found.kind, found.start_s, found.end_s) == ("flat", 0, 3600)
    assert max(sizes) < lead.length / 10
    assert len(reports) == len(sizes)


@given(arrays(float, st.integers(0, 1500), elements=st.floats()), st.sampled_from([1, 40, 128.5, 360]))
def test_any_input_gives_findings_inside_it(values, fs):
    for found in scan_lead(Lead.from_values("II", fs, values)).findings:
        assert 0 <= found.start_s < found.end_s <= len(values) / fs
        assert 0 <= found.sample_start_s < found.sample_end_s <= len(values) / fs
