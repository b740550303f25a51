import io
from dataclasses import replace

import numpy as np
import pypdfium2
import pytest
from PIL import Image
from reportlab.pdfgen.canvas import Canvas
from scipy import stats
from scipy.special import expit

from ecgreview.actions.classifier import training
from ecgreview.actions.classifier.figures import figures, save_figure, scored
from ecgreview.actions.classifier.models import find_model
from ecgreview.errors import EcgReviewError
from ecgreview.evaluation.figures import results, rhythms, spectra
from ecgreview.evaluation.figures.drawing import drawn, picture
from ecgreview.evaluation.figures.measured import Measured, window_rows
from ecgreview.evaluation.figures.plots import BandMap, Plot, Strip
from ecgreview.evaluation.figures.statistics import box, pearson, percents, welch
from ecgreview.evaluation.report.pdf_figure import draw_figure
from ecgreview.evaluation.report.pdf_text import register_fonts
from ecgreview.signal.harmonics import harmonic_parameters
from ecgreview.signal.sample import SampleSignal
from ecgreview.signal.spectrum import spectral_parameters
from ecgreview.signal.synthetic import synthetic_rhythm
from ecgreview.study.records import Sample, Score
from ecgreview.study.truth import VT_TASK


def signal(rhythm, bpm, seconds=10):
    return SampleSignal.of(synthetic_rhythm(rhythm.lower(), bpm, seconds, 250, seed=bpm)[0])


def measured(rhythm, bpm, age=None, seconds=10):
    sample = Sample(f"s{bpm}", "0" * 8, 0, 250, bpm, bpm + 250 * seconds, f"p{bpm}", age)
    return Measured.of(sample, rhythm, signal(rhythm, bpm, seconds))


def test_welch_and_pearson_follow_their_formulas():
    rng = np.random.default_rng(1)
    a, b = rng.normal(180, 30, 12), rng.normal(150, 10, 40)
    found, spreads = welch(a, b), np.array([a.var(ddof=1) / 12, b.var(ddof=1) / 40])
    t, df = (a.mean() - b.mean()) / spreads.sum() ** 0.5, spreads.sum() ** 2 / (spreads**2 / [11, 39]).sum()
    assert (found.t, found.df, found.p) == pytest.approx((t, df, 2 * stats.t.sf(abs(t), df)))
    r = np.corrcoef(a, b[:12])[0, 1]
    assert pearson(a, b[:12]) == pytest.approx(
        [r, *np.tanh(np.arctanh(r) + np.array([-1, 1]) * 1.959964 / 3)]
    )


def test_too_little_data_has_no_statistic():
    assert welch(np.array([1.0]), np.arange(5.0)) is None
    assert welch(np.ones(4), np.ones(4)) is None
    assert welch(np.ones(4), np.arange(4.0)).difference == -0.5
    assert pearson(np.arange(3.0), np.arange(3.0)) is None
    assert pearson(np.arange(9.0), np.ones(9)) is None


def test_a_box_has_its_notch_and_a_histogram_drops_nothing():
    found = box(np.array([*range(1, 9), 100, np.nan]))
    assert (found.quartiles, found.whiskers, list(found.outliers)) == ((3, 5, 7), (1, 8), [100])
    assert found.notch == pytest.approx((5 - 1.57 * 4 / 3, 5 + 1.57 * 4 / 3))
    assert list(percents(np.array([-1, 10, 60, 100.01, np.nan]), np.array([0, 50, 100]))) == [50, 50]


def test_a_long_sample_gives_three_windows():
    plot = spectra.spectral_histograms({"VT": [measured("VT", 200, seconds=30)]})
    pf0 = spectral_parameters(signal("VT", 200, 30))[:3, 1]
    assert plot.tables[0].rows[0][:3] == ("VT", "3", f"{pf0.mean():.1f} ({pf0.std(ddof=1):.1f})")
    assert "no analysable SVT sample" in plot.caption


def test_the_harmonics_are_those_of_the_method():
    rates = (160, 180, 200, 220, 240)
    groups = {"VT": [measured("VT", bpm) for bpm in rates]}
    rows = np.array([harmonic_parameters(signal("VT", bpm)) for bpm in rates])
    mean, low, high = spectra.harmonic_shares(groups).panels[0].groups["VT"]
    assert (mean[0], low[0], high[0]) == pytest.approx(
        (rows[..., 3].mean(), *np.percentile(rows[..., 3], (10, 90)))
    )
    assert mean.sum() == pytest.approx(100)
    r = stats.linregress(rows[:, 0, 0], rows[:, 0, 1]).rvalue
    assert spectra.dominant_against_cardiac(groups).tables[0].rows[0][:3] == ("VT", "5", f"{r:.3f}")


def test_children_are_tested_against_adults():
    children, adults = (220, 240, 250), (150, 160, 180)
    svt = [measured("SVT", bpm, 20) for bpm in children] + [measured("SVT", bpm, 21) for bpm in adults]
    table = rhythms.heart_rates(
        {"SVT": [*svt, measured("SVT", 130)], "VT": [measured("VT", 200, 50)]}
    ).tables[1]
    [row] = table.rows
    assert float(row[4]) == pytest.approx(
        stats.ttest_ind(children, adults, equal_var=False).statistic, rel=0.05
    )
    assert "too few samples of children or of adults to test VT" in table.note


def test_the_area_under_the_curve_is_the_mann_whitney_share():
    rng = np.random.default_rng(0)
    truths = rng.random(80) < 0.4
    ps = expit(rng.normal(2 * truths - 1)).round(1)  # with ties
    scores = {
        f"s{i}": Score("", "", bool(t), float(p)) for i, (t, p) in enumerate(zip(truths, ps, strict=True))
    }
    scores |= {"flat": Score("", "", True, None), "fine": Score("", "", None, 0.9)}
    plot = results.roc(results.Scored(find_model("bands"), VT_TASK, "source", scores, 0.5, ""))
    share = stats.mannwhitneyu(ps[truths], ps[~truths]).statistic / truths.sum() / (~truths).sum()
    assert results.area(scores.values()) == pytest.approx(share)
    assert plot.tables[0].rows[0][3] == f"{share:.3f}"
    assert plot.panels[0].chosen == pytest.approx(
        [100 * (ps[side] >= 0.5).mean() for side in (~truths, truths)]
    )


@pytest.mark.parametrize(
    ("name", "features"), [("spectral-2008", ("pf0", "phf")), ("harmonic-2012", ("p1", "ph"))]
)
def test_the_decision_line_divides_the_windows_as_the_model_does(study, name, features):
    result = training.score(study, find_model(name), "source")
    each = [Measured.of(s, s.diagnosis, study.sample_signal(s)) for s in study.state.samples]
    first = result.scores["s1"].windows[0]
    line = results.feature_plane(replace(scored(result), threshold=first), each).panels[0].line
    x, y = window_rows(each[1:2], *features)[:, 0]
    assert line.a * x + line.b * y + line.c == pytest.approx(0, abs=1e-6)


def test_an_empty_group_gets_a_sentence(study, tmp_path):
    plots = {plot.key: plot for plot in figures(study, None)}
    assert {key for key, plot in plots.items() if not plot.panels} == {
        *("plane", "roc", "roc-by-age"),
        *("band-map", "band-features", "band-peaks"),
    }
    with pytest.raises(EcgReviewError, match=r"9\.6 s"):
        save_figure(study, plots["band-map"], tmp_path / "map.png")
    assert not any(plot.panels for plot in figures(study, None, "consensus"))
    for kind, start in (("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")):
        save_figure(study, plots["harmonics"], tmp_path / f"a.{kind}")
        assert (tmp_path / f"a.{kind}").read_bytes().startswith(start)


def test_a_rhythms_name_is_never_mathematics_nor_a_missing_glyph():
    groups = {name: [measured("VT", 200)] for name in (r"$\oops^$", "房颤")}
    for plot in (rhythms.band_map(groups), rhythms.peak_counts(groups)):
        assert rb"<!-- $\oops^$ -->" in picture(plot, "svg", 50)


@pytest.mark.parametrize(("mv", "mm"), [(2, 20), (6, 30)])
def test_paper_is_true_to_scale(mv, mm):
    values = np.zeros(1600)
    values[250:750] = mv  # for 2 s
    values[1000:1100] = np.nan
    strip = Strip(values, 250, 0, "II", ())
    with drawn(strip) as figure:
        assert ("5 mm/mV (reduced)" in figure.axes[0].texts[-1].get_text()) == (mv == 6)
    dark = np.asarray(Image.open(io.BytesIO(picture(strip, "png", 254))).convert("L"))[:-45, 100:] < 80
    rows = np.flatnonzero(dark.any(axis=1))
    assert np.ptp(rows) / 10 == pytest.approx(mm, abs=0.4)
    assert np.ptp(np.flatnonzero(dark[rows[0] + 1])) / 10 == pytest.approx(50, abs=0.4)
    assert not dark[:, 1010:1090].any()


@pytest.mark.parametrize(
    "what",
    [
        Plot("", "", "", [BandMap({"VT": np.tri(40), "VF": np.eye(40)}, 20)]),
        Strip(np.sin(np.arange(2500) / 20) ** 9, 250, 0, "II", ["Window 1"]),
    ],
)
def test_a_figure_in_the_report_looks_as_matplotlibs_own_pdf_does(what):
    register_fonts()
    file = io.BytesIO()
    with drawn(what) as figure:
        canvas = Canvas(file, figure.get_size_inches() * 72)
        draw_figure(canvas, figure)
        canvas.save()

    def grey(data):
        with pypdfium2.PdfDocument(data) as pdf:
            return np.asarray(pdf[0].render(2).to_pil().convert("L").resize((200, 100))).ravel()

    assert np.corrcoef(grey(file.getvalue()), grey(picture(what, "pdf", 100)))[0, 1] > 0.97
