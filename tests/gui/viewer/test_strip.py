import numpy as np
import pypdfium2
import pytest
from PySide6.QtGui import QImage
from PySide6.QtPrintSupport import QPrintDialog
from PySide6.QtWidgets import QApplication, QFileDialog

from ecgreview.errors import EcgReviewError
from ecgreview.gui.theme import apply_theme
from ecgreview.gui.viewer import Viewer
from ecgreview.version import DISCLAIMER


@pytest.fixture
def viewer(qtbot, recording):
    """A sample of 100 s with one step, of 1 mV for 2 s."""
    values = np.zeros(25_000)
    values[250:750] = 1
    viewer = Viewer()
    qtbot.addWidget(viewer)
    viewer.show_sample(recording(values), 0, 0, len(values), "Sample <b>7</b>")
    viewer.tools.beats.set_shown(False)
    return viewer


def trigger(viewer, key):
    next(action for action in viewer.actions() if action.shortcut().toString() == key).trigger()


def step_mm(ink, dots_per_mm):
    """The width and height of the step, from the ink in the first row."""
    level = np.flatnonzero(ink.sum(axis=1) > 45 * dots_per_mm)
    top, bottom = level[0], level[level > level[0] + dots_per_mm][0]
    part = ink[(top + bottom) // 2, round(33 * dots_per_mm) :]
    return np.ptp(np.flatnonzero(part)) / dots_per_mm, (bottom - top) / dots_per_mm


def pdf_step_mm(document):
    dots = document[0].render(scale=12 * 25.4 / 72).to_numpy()  # the scale is in dots a point
    return step_mm(dots[:, :, :3].max(axis=2) < 60, 12)


@pytest.mark.parametrize(("speed", "gain"), [(25, 10), (50, 5)])
def test_a_png_is_true_to_its_own_dpi(viewer, recording, tmp_path, speed, gain):
    viewer.show_sample(viewer.model.recording, 0, 0, 2500)
    viewer.model.set_speed(speed)
    viewer.model.set_gain(gain)
    viewer.strip().save(tmp_path / "strip.png")
    image = QImage(str(tmp_path / "strip.png"))
    assert image.dotsPerMeterX() == image.dotsPerMeterY()
    ink = np.frombuffer(image.constBits(), np.uint32).reshape(image.height(), -1) >> 16 & 255 < 60
    assert step_mm(ink, image.dotsPerMeterX() / 1000) == pytest.approx((2 * speed, gain), abs=0.4)


def test_a_pdf_is_true_to_scale_and_every_page_says_what_it_is(viewer, tmp_path, monkeypatch):
    viewer.strip_note = "Synthetic data"
    monkeypatch.setattr(
        QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "房颤"), "PDF document (*.pdf)")
    )
    trigger(viewer, "Ctrl+S")
    document = pypdfium2.PdfDocument(tmp_path / "房颤.pdf")
    texts = [" ".join(page.get_textpage().get_text_bounded().split()) for page in document]
    assert len(texts) == 3
    assert "1:39" in texts[-1]
    for words in ("Synthetic data", "Sample <b>7</b>", "Lead II", "25 mm/s", "10 mm/mV", DISCLAIMER):
        assert all(words in text for text in texts)
    assert pdf_step_mm(document) == pytest.approx((50, 10), abs=0.4)
    document.close()


def test_a_printout_is_true_to_scale(viewer, tmp_path, monkeypatch):
    def to_file(dialog):
        dialog.printer().setOutputFileName(str(tmp_path / "printed.pdf"))
        return dialog.DialogCode.Accepted

    monkeypatch.setattr(QPrintDialog, "exec", to_file)
    trigger(viewer, "Ctrl+P")
    document = pypdfium2.PdfDocument(tmp_path / "printed.pdf")
    assert pdf_step_mm(document) == pytest.approx((50, 10), abs=0.4)
    document.close()


def test_a_copy_is_on_light_paper_in_the_dark_theme(qapp, viewer):
    viewer.show_sample(viewer.model.recording, 0, 0, 2500)
    light = viewer.strip().image()
    apply_theme(qapp, dark=True)
    trigger(viewer, "Ctrl+C")
    apply_theme(qapp, dark=False)
    assert QApplication.clipboard().image() == light
    QApplication.clipboard().clear()


def test_what_cannot_be_saved_is_refused_and_leaves_no_file(viewer, recording, tmp_path):
    with pytest.raises(EcgReviewError, match=r"strip\.pdf cannot be saved"):
        viewer.strip().save(tmp_path / "absent" / "strip.pdf")
    viewer.show_recording(recording(np.zeros(864_000), fs=10), 0)
    viewer.zoom_to_whole()
    for name in ("day.pdf", "day.png"):
        with pytest.raises(EcgReviewError, match="the limit is"):
            viewer.strip().save(tmp_path / name)
    assert not list(tmp_path.iterdir())
