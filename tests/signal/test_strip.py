import csv
import zlib
from dataclasses import replace

import numpy as np
import pytest
import wfdb
from PIL import Image, ImageDraw
from scipy.signal import resample_poly

from ecgreview.errors import EcgReviewError
from ecgreview.importers import read_recording
from ecgreview.importers.picture import read_picture
from ecgreview.signal.strip.frame import Box
from ecgreview.signal.strip.strip import NoGridError
from ecgreview.signal.strip.tracing import trace
from tests.paper import GRIDS, Look, agreement, photograph, random_look

SCAN = Look(angle=-3, blur=0.7, shadow=0.4, noise=3, jpeg=70)
PX_PER_MM = 200 / 25.4


@pytest.fixture(scope="module")
def sinus(data):
    record = sorted((data / "mitdb").glob("*.hea"))[0].with_suffix("")
    return resample_poly(wfdb.rdrecord(record, sampto=1440).p_signal[:, 0], 25, 36, padtype="line")


@pytest.fixture(scope="module")
def fibrillation(data):
    record = sorted((data / "cudb").glob("*.hea"))[0].with_suffix("")
    notes = wfdb.rdann(str(record), "atr")
    start = int(notes.sample[notes.symbol.index("[")]) + 2500
    return wfdb.rdrecord(record, sampfrom=start, sampto=start + 1000).p_signal[:, 0]


def drawn(mv, look=SCAN, **changes):
    return np.asarray(photograph([mv], 250, replace(look, **changes)))


def assert_same(strip, mv, least=0.98):
    assert agreement(strip.mv, mv)[0] > least
    assert len(strip.mv) == pytest.approx(len(mv), rel=0.01)
    assert np.ptp(strip.mv) == pytest.approx(np.ptp(mv), rel=0.08)  # sharp peaks keep their height


@pytest.mark.parametrize(
    "changes",
    [
        {"pulse": True, "text": True, "margin_mm": 5, "table": 60},
        {"grid": GRIDS[6], "style": "dots", "angle": 5, "dpi": 300, "frame": True},
    ],
)
def test_a_scan_is_traced_without_its_grid_text_or_pulse(sinus, changes):
    look = replace(SCAN, **changes)
    strip = trace(drawn(sinus, look))
    assert_same(strip, sinus)
    assert strip.px_per_mm == pytest.approx(look.dpi / 25.4, rel=0.005)
    assert strip.angle_deg == pytest.approx(look.angle, abs=0.15)
    assert strip.pulse_mm == (pytest.approx(10, abs=0.3) if look.pulse else None)
    assert strip.warnings == ()


@pytest.mark.parametrize(
    "sample",
    [
        pytest.param("vfdb-429-20260", id="an overtone is no finer grid"),
        pytest.param("cudb-cu16-02550", id="a tall rhythm is no grid and a broken frame no row"),
        pytest.param("challenge2015-t195l-02936", id="a frame does not join the ends"),
        pytest.param("challenge2015-v769l-02958", id="the start after a pulse is kept"),
    ],
)
def test_pictures_that_mislead(data, sample):
    with (data / "samples.csv").open() as file:
        row = next(row for row in csv.DictReader(file) if row["sample"] == sample)
    recording = read_recording(data / row["file"])
    lead = recording.leads[recording.choose_lead(row["lead"])]
    mv = lead.read(lead.index(float(row["start_s"])), lead.index(float(row["end_s"])))
    seed = zlib.crc32(sample.encode())
    look = random_look(np.random.default_rng(seed))
    strip = trace(np.asarray(photograph([mv], lead.fs, look, seed)))
    assert strip.px_per_mm == pytest.approx(look.dpi / 25.4, rel=0.005)
    assert len(strip.mv) == pytest.approx(len(mv), rel=0.005)  # all four are at 250 Hz
    assert agreement(strip.mv, mv)[0] > 0.96


def test_hum_does_not_cut_narrow_complexes_short():
    t = np.arange(750) / 250
    mv = np.interp(t % 0.75, [0.35, 0.37, 0.39], [0, 1, 0]) + 0.05 * np.sin(2 * np.pi * 50 * t)
    assert trace(drawn(mv)).mv.max() == pytest.approx(1, abs=0.1)


def test_speed_and_gain_are_taken_and_the_pulse_questions_a_wrong_gain(fibrillation):
    pixels = drawn(fibrillation, speed=50, gain=5, pulse=True, grid=GRIDS[4], pen="#14206e", angle=1)
    assert_same(trace(pixels, speed=50, gain=5), fibrillation)
    assert "pulse is 5 mm high" in trace(pixels, speed=50).warnings[0]


@pytest.mark.parametrize("style", ["small", "large"])
def test_a_grid_of_one_size_is_called_a_guess(sinus, style):
    strip = trace(drawn(sinus, style=style, dpi=280))
    assert strip.px_per_mm == pytest.approx(280 / 25.4, rel=0.01)
    assert strip.scale_from == "guess"
    assert "five times" in strip.warnings[0]


def test_with_no_grid_the_scale_must_be_given(sinus):
    pixels = drawn(sinus, style="none", angle=0)
    with pytest.raises(NoGridError):
        trace(pixels)
    assert_same(trace(pixels, px_per_mm=PX_PER_MM), sinus)


def test_perspective_is_undone(fibrillation):
    image = photograph([fibrillation], 250, replace(SCAN, margin_mm=8, angle=0))
    slant = (1.05, 0.03, -20, 0.01, 1.05, -10, 6e-5, 8e-5)
    image = image.transform(
        image.size, Image.Transform.PERSPECTIVE, slant, Image.Resampling.BICUBIC, fillcolor="white"
    )
    assert_same(trace(np.asarray(image)), fibrillation, 0.97)


def test_a_neighbouring_rows_peaks_are_ignored(sinus):
    small = 0.4 * sinus[::-1]
    pixels = np.asarray(photograph([small, 1.5 * sinus], 250, replace(SCAN, angle=0), row_mm=24))
    strip = trace(pixels, Box(0, 0, pixels.shape[1], round(26 * PX_PER_MM)))
    assert_same(strip, small, 0.96)
    assert strip.rows == 1


def test_a_hidden_stretch_is_missing_and_doubtful_until_redrawn(fibrillation):
    image = photograph([fibrillation], 250, SCAN)
    whole = trace(np.asarray(image))
    points = whole.points()
    x, y = points.astype(int).T
    assert np.mean(np.asarray(image)[y, x, 0] < 110) > 0.95  # the overlay lies on the ink
    ImageDraw.Draw(image).rectangle([x[400], 0, x[500], image.height], "white")
    strip = trace(np.asarray(image))
    assert np.isnan(strip.mv[420:480]).all()
    assert any(start < 1.7 and end > 1.9 for start, end in strip.doubtful)
    mended = strip.redrawn(points[560:340:-1])
    assert_same(mended, fibrillation)
    assert not mended.doubt[360:540].any()
    assert np.array_equal(mended.mv[:330], strip.mv[:330])
    with pytest.raises(EcgReviewError, match="two points"):
        strip.redrawn([])


def test_a_peak_cut_off_by_the_box_is_doubtful(sinus):
    pixels = drawn(sinus, angle=0)
    strip = trace(pixels, Box(0, round(13 * PX_PER_MM), 5000, 5000))
    assert strip.doubt[sinus.argmax()]
    assert strip.doubt.mean() < 0.3


def test_a_flat_line_is_not_taken_for_the_grid(sinus):
    strip = trace(drawn(0 * sinus, grid=GRIDS[5], frame=True))
    assert len(strip.mv) == pytest.approx(len(sinus), rel=0.01)
    assert np.ptp(strip.mv) < 0.03


def test_blank_paper_and_noise_are_refused(sinus):
    with pytest.raises(EcgReviewError, match="No trace"):
        trace(drawn(sinus, pen="none"))
    noise = np.random.default_rng(0).integers(256, size=(100, 300, 3), dtype=np.uint8)
    for pixels in (noise, 0 * noise):
        with pytest.raises(NoGridError):
            trace(pixels)
        with pytest.raises(EcgReviewError, match="No trace"):
            trace(pixels, px_per_mm=8)


def test_another_programs_sheet_matches_its_truth(formats):
    truth = wfdb.rdrecord(formats / "images/truth/sel100", sampto=2500).p_signal
    pixels = read_picture(formats / "images/sel100-0.png").pixels
    for box, lead in ((Box(150, 900, 1900, 250), 0), (Box(150, 520, 1900, 220), 1)):
        strip = trace(pixels, box)
        assert agreement(strip.mv, truth[:, lead])[0] > 0.95
        assert strip.duration_s == pytest.approx(10, rel=0.01)
