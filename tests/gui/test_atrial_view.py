from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt

from ecgreview.gui.atrial import AtrialView
from ecgreview.signal.atrial import analyse_atrial
from ecgreview.signal.synthetic_rhythms import Heart, atrial_fibrillation


@pytest.fixture(scope="module")
def result():
    leads, _ = atrial_fibrillation(6, 80, 60, 250, Heart(0), np.random.default_rng(0))
    leads[1, 2000:2500] = np.nan
    return analyse_atrial(leads[1], 250)


@pytest.fixture
def view(qtbot, result):
    made = AtrialView()
    qtbot.addWidget(made)
    made.resize(1000, 600)
    made.show_result(result)
    made.show()
    return made


def test_it_shows_the_figures_the_warnings_or_a_message(view, result):
    assert view.figures["DAFF_L"].text() == f"{result.daff_l_hz:.2f} Hz"
    assert view.figures["Mean RR"].text() == f"{1000 * result.mean_rr_s:.0f} ms"
    assert not view.warning.isVisible()
    both = view.spectrum.grab().toImage()
    view.show_result(replace(result, daff_s_hz=None, warnings=("Too much.",)))
    assert view.warning.isVisible() and view.warning.text() == "Too much."
    assert view.figures["DAFF_S"].text() == "Not measurable"
    assert view.spectrum.grab().toImage() != both
    view.clear("Only 12 s.")
    assert view.message.isVisible() and view.message.text() == "Only 12 s."
    assert not view.traces.isVisible() and not view.warning.isVisible()


def test_keys_scroll_and_zoom_within_the_stretch(view, qtbot):
    traces = view.traces
    assert traces.visible_range[1] == 0
    at_shock = traces.grab().toImage()
    qtbot.keyClick(traces, Qt.Key.Key_Left)
    assert traces.visible_range[1] == -1
    for key in (Qt.Key.Key_Home, Qt.Key.Key_PageUp):
        qtbot.keyClick(traces, key)
        assert traces.visible_range[0] == pytest.approx(-60)
    assert traces.grab().toImage() != at_shock
    for _ in range(3):
        qtbot.keyClick(traces, Qt.Key.Key_Minus)
    assert traces.visible_range == (-60, 0) and view.zoom.currentText() == "Whole stretch"
    qtbot.keyClick(view.zoom, Qt.Key.Key_End)
    assert traces.speed == 100 and np.mean(traces.visible_range) == pytest.approx(-30)


def test_a_click_on_the_overview_goes_there(view, qtbot):
    qtbot.mouseClick(view.overview, Qt.MouseButton.LeftButton, pos=QPoint(view.overview.width() // 4, 10))
    assert np.mean(view.traces.visible_range) == pytest.approx(-45, abs=0.1)
