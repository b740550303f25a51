import numpy as np
import pytest
from PIL import Image, ImageDraw
from PySide6.QtCore import QPointF, Qt
from PySide6.QtTest import QTest

from ecgreview.importers import read_recording
from tests.gui.driver import answering, choose, click, enter_as, visible_text

LEFT = Qt.MouseButton.LeftButton


@pytest.fixture
def page(window, study):
    window.show_study(study)
    return enter_as(window, "Coordinator")


def at(dialog, x, y):
    return dialog.canvas.to_screen.map(QPointF(x, y)).toPoint()


def drag(dialog, *points):
    QTest.mousePress(dialog.canvas, LEFT, pos=at(dialog, *points[0]))
    for point in points[1:]:
        QTest.mouseMove(dialog.canvas, at(dialog, *point))
    QTest.mouseRelease(dialog.canvas, LEFT, pos=at(dialog, *points[-1]))


def test_two_strips_are_traced_corrected_and_added(page, study, formats):
    kept = []

    def use(dialog):
        assert not dialog.ok.isEnabled()
        drag(dialog, (180, 900), (600, 1160))
        drag(dialog, (600, 1000), (1000, 1000))  # its right edge
        assert dialog.draft.box == pytest.approx((180, 900, 820, 260), abs=12)
        assert "from the grid" in visible_text(dialog)
        first = dialog.draft.strip
        click(dialog.tools["redraw"])
        (x, y), mm = first.points()[500], first.px_per_mm
        drag(dialog, (x, y), (x + 5 * mm, y - 10 * mm), (x + 10 * mm, y))
        assert dialog.draft.strip.mv[550] - first.mv[500] == pytest.approx(1, abs=0.15)
        choose(dialog.panel.gain, "5")  # the correction stays
        assert dialog.draft.strip.mv[550] - 2 * first.mv[500] == pytest.approx(2, abs=0.3)
        click(dialog.undo)
        click(dialog.undo)
        assert (dialog.draft.strip, dialog.panel.gain.currentData()) == (first, "10")
        dialog.panel.lead.setText("II")
        dialog.panel.age.setText("old")
        click(dialog.next_strip)
        assert "Age: “old”" in dialog.notice.text()
        dialog.panel.age.setText("6 months")
        click(dialog.next_strip)
        assert (dialog.draft.strip, dialog.panel.lead.text()) == (None, "")
        kept.append(first)
        drag(dialog, (180, 520), (1000, 740))
        click(dialog.ok)

    with answering(use):
        page.flow.dropped([formats / "images" / "sel100-0.png"])
    one, two = (r for r in page.recordings.rows if r.digitised)
    assert (one.name, one.leads[0].name, two.leads[0].name) == ("sel100-0.png, strip 1", "II", "ECG")
    assert (one.patient, one.age_years) == (two.patient, 0.5)
    assert study.recording(one.id).leads[0].read() == pytest.approx(kept[0].mv, nan_ok=True)

    def compare(dialog):
        assert dialog.picture.bounds.size().toTuple() == kept[0].box[2:]
        click(dialog.ok)

    page.recordings.pick(page.recordings.rows[0].id)
    assert not page.picture.isVisible()
    page.recordings.pick(one.id)
    with answering(compare):
        click(page.picture)


def test_with_no_grid_two_clicks_give_the_scale_on_a_later_page(page, study, formats, tmp_path):
    mv = read_recording(formats / "images" / "truth" / "sel100.hea").leads[0].read(0, 1000)
    sheet = Image.new("RGB", (840, 300), "white")  # 8 pixels to the mm
    line = np.column_stack([20 + 0.8 * np.arange(1000), 200 - 80 * (mv - np.median(mv))])
    ImageDraw.Draw(sheet).line(line.ravel().tolist(), "black", 2)
    Image.new("RGB", (300, 300), "white").save(tmp_path / "a.tif", save_all=True, append_images=[sheet])

    def use(dialog):
        dialog.page.setValue(2)
        QTest.qWait(1)
        click(dialog.whole)
        assert "No grid" in visible_text(dialog)
        assert not dialog.ok.isEnabled()
        click(dialog.tools["scale"])
        dialog.panel.span.setValue(100)
        for x in (20, 820):
            QTest.mouseClick(dialog.canvas, LEFT, pos=at(dialog, x, 250))
        click(dialog.ok)

    with answering(use):
        page.flow.picture(tmp_path / "a.tif")
    [info] = (r for r in study.state.recordings.values() if r.digitised)
    assert (info.name, info.duration_s) == ("a.tif, page 2, strip 1", pytest.approx(4, abs=0.1))
