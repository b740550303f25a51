import numpy as np
import pytest
from PySide6.QtCore import QEvent, QPoint, Qt
from PySide6.QtWidgets import QApplication, QToolButton
from scipy.signal import periodogram

from ecgreview.gui.viewer.analysis import Cardiac, cardiac_frequency, harmonic_bands
from ecgreview.gui.viewer.model import ViewModel
from ecgreview.gui.viewer.spectrum import Spectrum


@pytest.fixture
def model(recording, tones):
    model = ViewModel()
    model.show(recording(tones), 0, (0, len(tones)))
    model.set_window(10)
    return model


@pytest.fixture
def beats_s():
    return []


@pytest.fixture
def spectrum(qtbot, model, beats_s):
    spectrum = Spectrum(model, lambda: np.array(beats_s))
    qtbot.addWidget(spectrum)
    spectrum.resize(800, 260)
    with qtbot.waitActive(spectrum):
        spectrum.show()
        spectrum.activateWindow()
    spectrum.setFocus()
    qtbot.waitUntil(spectrum.plot.isVisible, timeout=30_000)
    QApplication.processEvents()
    return spectrum


def point_at(qtbot, plot, hz):
    area = plot.area
    qtbot.mouseMove(plot, QPoint(area.left() + round(hz / 35 * area.width()), area.center().y()))
    qtbot.waitUntil(lambda: bool(plot.read_out))
    return [float(part.split()[0].replace("−", "-")) for part in plot.read_out.split(" · ")]


def test_the_cursor_reads_frequency_rate_and_power_in_either_scale(qtbot, spectrum, tones):
    hz, power = periodogram(tones[2500:3300], 250, np.hamming(800), nfft=1024)
    peak, share = hz[power.argmax()], power.max() / power.sum()
    assert point_at(qtbot, spectrum.plot, 3) == pytest.approx([peak, 60 * peak, 100 * share], rel=0.01)
    linear = spectrum.plot.grab().toImage()
    qtbot.keyClick(spectrum, Qt.Key.Key_D)
    assert spectrum.plot.read_out.endswith("dB")
    assert point_at(qtbot, spectrum.plot, 3)[2] == pytest.approx(10 * np.log10(share), abs=0.1)
    assert spectrum.plot.grab().toImage() != linear
    QApplication.sendEvent(spectrum.plot, QEvent(QEvent.Type.Leave))
    assert spectrum.plot.read_out == ""


def test_harmonic_bands_are_switched_by_key_or_button_and_follow_the_window(qtbot, spectrum, model):
    plain = spectrum.plot.grab().toImage()
    qtbot.keyClick(spectrum, Qt.Key.Key_H)
    assert spectrum.plot.grab().toImage() != plain
    assert spectrum.plot.cardiac.hz == pytest.approx(3, abs=0.13)
    model.set_window(40)
    assert spectrum.plot.cardiac.hz == pytest.approx(6, abs=0.13)
    (button,) = [b for b in spectrum.findChildren(QToolButton) if b.text() == "Harmonics"]
    qtbot.mouseClick(button, Qt.MouseButton.LeftButton)
    assert spectrum.plot.cardiac is None


def test_harmonic_bands_move_to_the_beats_once_there_are_some(spectrum, model, beats_s):
    spectrum.harmonics.trigger()
    assert spectrum.plot.cardiac.source == "f0"
    beats_s += [10.5, 11.0, 11.5]
    model.marks_changed()
    assert spectrum.plot.cardiac == Cardiac(2.0, "the beats")


def test_a_flat_trace_with_every_switch_on_gives_its_reason(spectrum, model, recording):
    for action in spectrum.actions():
        action.trigger()
    model.show(recording(np.zeros(2000)), 0, (0, 2000))
    spectrum.grab()
    assert spectrum.plot.isHidden()
    assert spectrum.reason == "the trace is flat"


def test_the_cardiac_frequency_is_that_of_the_beats_in_the_window_or_else_f0():
    beats_s = [0.0, 1.0, 2.0, 10.1, 10.5, 11.1, 20.0]
    assert cardiac_frequency(beats_s, 10, 4.0) == Cardiac(pytest.approx(2), "the beats")
    assert cardiac_frequency(beats_s, 19, 4.0) == cardiac_frequency((), 0, 4.0) == Cardiac(4.0, "f0")


def test_harmonic_bands_lie_around_each_multiple_and_end_with_the_spectrum():
    assert harmonic_bands(10) == [(5, 15), (15, 25), (25, 35)]
    assert harmonic_bands(9)[-1] == (31.5, 35)
    assert harmonic_bands(1)[-1] == (9.5, 10.5)
