import json
import zlib
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit

from ecgreview.actions.classifier.models import estimator, find_model
from ecgreview.actions.study import Study
from ecgreview.errors import EcgReviewError
from ecgreview.evaluation.validation import fit_cases
from ecgreview.methods.shock import ShockClassifier
from ecgreview.methods.stages import Findings, advice, shock_probability
from ecgreview.signal.sample import WINDOW, band_pass
from ecgreview.signal.synthetic import synthetic_rhythm
from ecgreview.study.events import Change
from ecgreview.study.truth import SHOCK_TASK, cases
from tests.methods.altered import fast_svt, is_narrow_svt, recorded_otherwise, signal
from tests.support import cli, cli_json, small_study

# The first two have a bundle branch block; the third has T waves as tall as its complexes.
KNOWN_MISSES = {"mitdb-207", "chapman-JS00792", "challenge2015-777"}


@pytest.fixture
def public():
    return estimator(find_model("shock-public"))


@pytest.fixture(scope="module")
def real(reference_path):
    """The first sample of each patient and rhythm, with its values."""
    with Study.open(reference_path) as study:
        found = reversed(cases(study.state, SHOCK_TASK, "source"))
        first = {(case.sample.patient, case.rhythm, case.positive): case for case in found}
        return [(case, study.sample_signal(case.sample).load().values) for case in first.values()]


@pytest.fixture(scope="module")
def halves(real):
    """A model of half of the patients, and the other half's samples. One window each keeps it quick."""
    seen = {case.sample.patient for case, _ in real if zlib.crc32(case.sample.patient.encode()) % 2}
    train = [(case, signal(values[:WINDOW])) for case, values in real if case.sample.patient in seen]
    model = fit_cases(ShockClassifier(), *zip(*train, strict=True))
    return model, [(case, values) for case, values in real if case.sample.patient not in seen]


def rhythm(kind, bpm, age_years=None, seed=1):
    return signal(synthetic_rhythm(kind, bpm, fs=250, seed=seed)[0], age_years=age_years)


def test_it_learns_what_holds_for_other_patients(halves):
    model, unseen = halves
    said = model.predict([values for _, values in unseen])
    for truth, least in ((True, 0.85), (False, 0.95)):
        assert np.mean(said[[case.positive is truth for case, _ in unseen]] == truth) >= least


def test_simulated_fast_svt_of_other_patients_is_not_shocked(halves):
    """Real narrow-complex SVT, sped up to 200, 250 and 300 bpm."""
    model, unseen = halves
    fast = {
        case.sample.patient: [each for kind in fast_svt(values).values() for each in kind]
        for case, values in unseen
        if is_narrow_svt(case, values)
    }
    assert sum(map(len, fast.values())) > 100
    assert {patient for patient, copies in fast.items() if model.predict(copies).any()} <= KNOWN_MISSES


def test_polarity_changes_nothing_and_rate_and_hum_hardly_anything(real, public):
    changed = []
    for _, values in real[::9]:
        own, others = public.assess([values])[0], recorded_otherwise(values)
        reversed_ = public.assess([others.pop("reversed")])[0]
        assert (reversed_.reason, reversed_.windows) == (own.reason, pytest.approx(own.windows, abs=1e-6))
        changed += list(public.predict(list(others.values())) != (own.probability >= 0.5))
    assert np.mean(changed) <= 0.02


@pytest.mark.parametrize(
    ("kind", "bpm", "age", "reason"),
    [
        ("vt", 212, None, "Stage 4. VT, 212 bpm, above 150: shock"),
        ("vt", 130, 40, "Stage 4. VT, 130 bpm, not above 150: no shock"),
        ("vt", 170, 1, "Stage 4. VT, 170 bpm, above 150: shock"),
        ("vt", 170, 0, "Stage 4. VT, 170 bpm, not above 180: no shock"),
        ("svt", 280, 0.5, "Stage 2. Not the shape of VF or VT, 280 bpm: no shock"),
    ],
)
def test_the_reason_and_the_rate_for_the_age(public, kind, bpm, age, reason):
    sample = rhythm(kind, bpm, age)
    assert public.assess([sample])[0].reason == reason
    assert public.predict([sample])[0] == reason.endswith(": shock")


def test_amplitude_separates_coarse_vf_fine_vf_and_asystole(real, public):
    vf = next(values for case, values in real if case.sample.source_label == "(VFIB")
    vf = band_pass(vf, 1, 30, 2)[:WINDOW]  # so that its range is that of the waves
    found = public.assess([vf * mv / np.ptp(vf) for mv in (2, 0.19, 0.05)])
    assert [each.reason.split(",")[0] for each in found] == [
        "Stage 3. VF or irregular VT",
        "Stage 3. Fine VF or faint waves",
        "Stage 1. Asystole",
    ]
    assert [each.probability >= 0.5 for each in found] == [True, False, False]


def test_corrected_beats_set_the_rate(public):
    sample = rhythm("vt", 212)
    assert public.predict([sample])[0]
    sample.beats_s = tuple(np.arange(0.1, 10, 0.5).tolist())
    assert public.assess([sample])[0].reason == "Stage 4. VT, 120 bpm, not above 150: no shock"


def test_windows_that_cannot_be_analysed(public):
    values = synthetic_rhythm("vt", 212, fs=250, seed=1)[0]
    values[:400] = np.nan
    gap, *others = public.assess([values, np.ones(1600), np.full(800, np.nan), values[-100:], np.empty(0)])
    assert gap.windows[0] is None
    assert min(gap.probability, *gap.windows[1:]) > 0.5
    assert [(each.probability, len(each.windows)) for each in others] == [(None, n) for n in (2, 1, 0, 0)]
    assert public.explain(np.ones(800)) == {}


chance = st.floats(0, 1)


@given(
    st.builds(Findings, chance, chance, chance, chance, chance, st.integers(0, 400), chance),
    st.floats(100, 300),
    st.floats(0.01, 0.99),
)
def test_the_reason_agrees_with_the_probability(found, rapid, threshold):
    reason, _ = advice(found, rapid, threshold)
    assert reason.endswith(": shock") == (shock_probability(found, rapid) >= threshold)


def test_the_shares_are_those_of_the_deciding_stage(public):
    svt, vt = rhythm("svt", 200), rhythm("vt", 200)
    low, high = (expit(sum(public.explain(sample).values())) for sample in (svt, vt))
    assert public.assess([svt])[0].probability - 1e-9 <= low < 0.5 < high
    assert public.explain(rhythm("vt", 130)) == {}


def test_it_fits_without_rhythms_the_same_every_time_and_survives_json():
    X, y = [rhythm(kind, 190, seed=seed) for seed in range(3) for kind in ("svt", "vt")], [0, 1] * 3
    model = ShockClassifier(rapid_vt_bpm=170).fit(X, y)
    assert model.predict(X).tolist() == y
    assert model.to_data() == ShockClassifier(rapid_vt_bpm=170).fit(X, y).to_data()
    assert ShockClassifier.from_data(json.loads(json.dumps(model.to_data()))).assess(X) == model.assess(X)
    with pytest.raises(EcgReviewError, match="both classes"):
        ShockClassifier().fit([X[0], np.zeros(800)], [0, 1])
    with pytest.raises(EcgReviewError, match="between 100 and 300"):
        ShockClassifier(rapid_vt_bpm=float("nan")).fit(X, y)


def test_a_small_study_without_vf_trains_and_sets_the_rapid_rate(tmp_path):
    with small_study(tmp_path / "s", ("SVT", "VT") * 3):
        pass
    trained = cli_json("train", tmp_path / "s", "--method", "shock", "--truth", "source")
    assert trained["per_sample"]["tp"] == trained["aha"]["all_samples"]["rows"][1]["correct"] > 0
    assert "to learn stage 3" in trained["notes"][0]
    with Study.open(tmp_path / "s") as study:
        study.commit([Change("settings", (), replace(study.state.settings, rapid_vt_bpm=250))])
    text = cli("score", tmp_path / "s", "--model", trained["model"], "--truth", "source").stdout
    assert "Sensitivity (shock): 0.0 %" in text
    assert "too few; below the goal" in text


def test_analyze_takes_an_age(data):
    """A real VT of about 174 bpm."""
    command = ("analyze", data / "vfdb/605.hea", "--lead", 1, "--start", 1648, "--end", 1658)
    command += ("--model", "shock-public")
    assert "bpm, above 150: shock" in cli(*command).stdout
    infant = cli_json(*command, "--age", 0.5)
    assert (infant["verdict"], infant["reason"][-23:]) == ("no shock", "not above 180: no shock")
    assert "age must lie" in cli_json(*command, "--age", "nan", code=2)["error"]
