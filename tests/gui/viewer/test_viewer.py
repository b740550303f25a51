import subprocess
import sys

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QWheelEvent
from PySide6.QtWidgets import QApplication, QLineEdit, QPushButton, QTableWidget, QVBoxLayout, QWidget

from ecgreview.gui.theme import DARK, LIGHT, apply_theme
from ecgreview.gui.viewer import Viewer, marks
from ecgreview.gui.viewer.model import ViewModel
from ecgreview.gui.viewer.paper import Paper
from ecgreview.signal.recording import Lead, Recording

Key, LEFT = Qt.Key, Qt.MouseButton.LeftButton


@pytest.fixture
def viewer(qtbot, recording, tones):
    """On a page with other controls, showing 20 s to 30 s of the tones."""
    page, viewer = QWidget(), Viewer()
    layout = QVBoxLayout(page)
    layout.addWidget(viewer, 1)
    for widget in (QPushButton(), QLineEdit(), QTableWidget(30, 1)):
        layout.addWidget(widget)
    viewer.bind_keys(page)
    viewer.show_sample(recording(tones, tones[::-1]), 0, 5000, 7500)
    qtbot.addWidget(page)
    page.resize(1200, 700)
    with qtbot.waitActive(page):
        page.show()
        page.activateWindow()
    viewer.setFocus()
    yield viewer


def press(qtbot, key, modifier=Qt.KeyboardModifier.NoModifier):
    qtbot.keyClick(QApplication.focusWidget(), key, modifier)


def pixels(image):
    image = image.convertToFormat(QImage.Format.Format_RGB32)
    return np.frombuffer(image.constBits(), np.uint32).reshape(image.height(), -1).copy()


def test_the_spectrum_follows_a_drag_which_stops_at_the_end(qtbot, viewer):
    trace, moves = viewer.trace, []
    viewer.window_moved.connect(moves.append)
    assert viewer.spectrum.f0_hz == pytest.approx(3, abs=0.13)
    qtbot.mousePress(trace, LEFT, pos=trace.point_at(1).toPoint())
    qtbot.mouseMove(trace, trace.point_at(6.5).toPoint())
    assert viewer.window_start_s == pytest.approx(5.5, abs=0.02)
    assert viewer.spectrum.f0_hz == pytest.approx(6, abs=0.13)
    qtbot.mouseMove(trace, QPoint(trace.width() - 2, 50))
    qtbot.mouseRelease(trace, LEFT)
    assert moves[-1] == viewer.window_start_s == 6.8


def test_a_click_centres_the_window(qtbot, viewer):
    qtbot.mouseClick(viewer.trace, LEFT, pos=viewer.trace.point_at(6).toPoint())
    assert viewer.window_start_s == pytest.approx(4.4, abs=0.02)


def test_keys_work_from_anywhere_on_the_page(qtbot, viewer):
    viewer.parent().findChild(QPushButton).setFocus()
    press(qtbot, Key.Key_Left)
    press(qtbot, Key.Key_Right)
    press(qtbot, Key.Key_Right, Qt.KeyboardModifier.ShiftModifier)
    assert viewer.window_start_s == 3.4
    for key in (Key.Key_L, Key.Key_Plus, Key.Key_BracketRight, Key.Key_F):
        press(qtbot, key)
    shown = [
        box.currentText() for box in (viewer.bar.lead, viewer.bar.gain, viewer.bar.speed, viewer.bar.filter)
    ]
    assert shown == ["Lead V1", "20 mm/mV", "50 mm/s", "Filtered"]
    assert viewer.spectrum.f0_hz == pytest.approx(6, abs=0.13)


def test_text_fields_and_tables_keep_their_own_keys(qtbot, viewer):
    field, table = viewer.parent().findChild(QLineEdit), viewer.parent().findChild(QTableWidget)
    field.setFocus()
    qtbot.keyClicks(field, "lf-.")
    press(qtbot, Key.Key_Right)
    table.setFocus()
    press(qtbot, Key.Key_PageDown)
    assert (field.text(), viewer.model.filtered, viewer.window_start_s) == ("lf-.", False, 0)
    assert table.currentRow() > 0


def test_the_bar_gives_the_keyboard_back(qtbot, viewer):
    box = viewer.bar.gain
    qtbot.mouseClick(box, LEFT)
    qtbot.keyClick(box.view(), Key.Key_Down)
    qtbot.keyClick(box.view(), Key.Key_Return)
    assert viewer.model.sheet.gain == 20
    qtbot.waitUntil(viewer.trace.hasFocus)


def test_the_next_sample_keeps_the_paper_and_drops_the_rest(viewer, recording, tones):
    viewer.model.set_gain(20)
    viewer.model.set_lead(1)
    viewer.set_window(2)
    plain = viewer.trace.grab().toImage()
    viewer.set_window_notes(["VT 0.93"])
    assert viewer.trace.grab().toImage() != plain
    viewer.show_sample(recording(tones / 50), 0, 0, 2500)
    model = viewer.model
    assert (model.sheet.gain, model.shown_lead, model.notes, viewer.window_start_s) == (20, 0, (), 0)


def test_nothing_shows_where_in_its_recording_a_sample_lies(viewer, recording, tones):
    viewer.show_sample(recording(tones), 0, 5000, 7500)
    early = viewer.trace.grab().toImage()
    viewer.show_sample(recording(np.concatenate([np.zeros(25_000), tones])), 0, 30_000, 32_500)
    assert (pixels(viewer.trace.grab().toImage()) != pixels(early)).mean() < 1e-3


def test_a_recording_scrolls_by_wheel_key_and_scroll_bar(qtbot, viewer, recording, tones):
    viewer.show_recording(recording(tones), 0)
    at, none = QPointF(50, 50), Qt.KeyboardModifier.NoModifier
    for _ in range(8):  # as a touchpad sends one notch
        turn = (QPoint(), QPoint(0, -15), Qt.MouseButton.NoButton, none, Qt.ScrollPhase.NoScrollPhase, False)
        QApplication.sendEvent(viewer.trace, QWheelEvent(at, at, *turn))
    first = viewer.model.rows[0]
    assert first.start_s == pytest.approx(viewer.model.sheet.row_s / 10, abs=0.2)
    press(qtbot, Key.Key_PageDown)
    assert viewer.model.rows[0].start_s == pytest.approx(first.end_s)
    viewer.scroll_bar.setValue(viewer.scroll_bar.maximum())
    assert viewer.model.rows[0].end_s == pytest.approx(60)
    assert viewer.spectrum.f0_hz == pytest.approx(6, abs=0.13)


def test_leads_at_other_rates_show_the_same_time_and_pressure_is_left_out(viewer, tones):
    slow, pressure = (
        Lead.from_values("V1", 125, tones[::2]),
        Lead.from_values("ABP", 125, tones, kind="other"),
    )
    viewer.show_sample(Recording((Lead.from_values("II", 250, tones), pressure, slow)), 0, 5000, 7500)
    viewer.model.step_lead(1)
    assert (viewer.model.lead, viewer.bar.lead.count()) == (slow, 2)
    assert viewer.spectrum.f0_hz == pytest.approx(3, abs=0.13)


@pytest.mark.parametrize("values", [[], [1.0], [np.nan] * 900, [0, np.inf, 1e30, np.nan, 1, np.nan] * 200])
@pytest.mark.parametrize("filtered", [False, True])
def test_odd_signals_are_painted_and_explained(viewer, recording, values, filtered):
    viewer.model.set_filtered(filtered)
    viewer.show_recording(recording(values), 0)
    viewer.grab()
    assert viewer.spectrum.reason


def test_clearing_leaves_no_figures(viewer):
    viewer.clear("Nothing left to label.")
    viewer.grab()
    assert np.isnan(viewer.spectrum.pf0)
    assert not any(action.isEnabled() for action in viewer.actions())


def test_trace_and_spectrum_follow_the_theme(qtbot, qapp, viewer):
    qtbot.waitUntil(viewer.spectrum.plot.isVisible, timeout=20_000)
    for dark, colours in ((True, DARK), (False, LIGHT)):
        apply_theme(qapp, dark)
        for widget, colour in ((viewer.trace, colours.paper), (viewer.spectrum, colours.panel)):
            assert (pixels(widget.grab().toImage()) == QColor(colour).rgb()).mean() > 0.15


@pytest.mark.parametrize(("scale", "speed", "gain"), [(4, 25, 10), (8, 50, 5), (24, 12.5, 20)])
def test_paper_is_true_to_scale_on_any_device(qapp, recording, scale, speed, gain):
    values = np.zeros(500)
    values[125:375] = 1  # 1 mV for 1 s
    model = ViewModel()
    model.show(recording(values), 0)
    model.resize(120, 50)
    model.set_speed(speed)
    model.set_gain(gain)
    image = QImage(120 * scale, 50 * scale, QImage.Format.Format_RGB32)
    with QPainter(image) as painter:
        paper = Paper(painter, scale, LIGHT)
        paper.grid(model.sheet)
        marks.draw(paper, model, [marks.trace])
    dots = pixels(image)
    heavy = dots == QColor(LIGHT.grid_major).rgb()
    for line in (heavy[scale * 3 // 2], heavy[:, scale // 2]):
        starts = np.flatnonzero(np.diff(line.astype(int)) == 1)[:8]
        assert set(np.diff(starts)) == {5 * scale}
    ink, margin = (dots >> 8 & 255) < 130, int(model.sheet.margin * scale)
    for part, seconds in ((ink[:, : margin - 1], 0.2), (ink[:, margin:], 1)):
        y, x = np.nonzero(part)
        assert np.ptp(y) / scale == pytest.approx(gain, abs=0.4)
        assert np.ptp(x[y < y.mean()]) / scale == pytest.approx(speed * seconds, abs=0.5)


def test_the_first_frame_needs_neither_filters_nor_plots():
    script = """
import sys
from PySide6.QtWidgets import QApplication
from ecgreview.gui.viewer import Viewer
from ecgreview.signal.recording import Lead, Recording
app = QApplication([])
viewer = Viewer()
viewer.show_sample(Recording((Lead.from_values("II", 360, range(3600)),)), 0, 0, 3600)
viewer.show()
viewer.grab()
print([name for name in ("scipy.signal", "pyqtgraph") if name in sys.modules])
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"


def test_the_shaded_band_moves_with_f0(qtbot, qapp, viewer):
    apply_theme(qapp, dark=False)
    qtbot.waitUntil(viewer.spectrum.plot.isVisible, timeout=20_000)
    places = []
    for start_s in (0, 6):
        viewer.set_window(start_s)
        shaded = pixels(viewer.spectrum.grab().toImage()) == QColor(LIGHT.accent_tint).rgb()
        places.append(np.median(np.nonzero(shaded)[1]) / viewer.spectrum.width())
    assert places[1] - places[0] == pytest.approx(3 / 35, abs=0.015)
