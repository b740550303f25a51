"""Beats, calipers, spans, leads and zoom, worked by key and mouse on a page that has keys of its own."""

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt, QTimer
from PySide6.QtGui import QColor, QKeySequence, QWheelEvent
from PySide6.QtWidgets import QApplication, QTableWidget, QVBoxLayout, QWidget

from ecgreview.gui.theme import colours
from ecgreview.gui.viewer import Span, Viewer, overlays
from ecgreview.gui.viewer.sheet import read_clock
from ecgreview.gui.widgets import key_action
from ecgreview.signal.beats import detect_beats
from ecgreview.signal.recording import Lead, Recording
from ecgreview.study.settings import RHYTHM_KEYS

LEFT = Qt.MouseButton.LeftButton
PAGE_KEYS = ("Ctrl+Z", "Esc", "Del", "Return")
TIME = np.arange(60 * 250) / 250
PULSES = np.exp(-(((TIME % 0.8 - 0.4) / 0.015) ** 2))  # 1 mV at 0.4 s, 1.2 s and so on: 75 bpm


class Desk:
    def __init__(self, qtbot):
        self.qtbot, self.page, self.viewer, self.heard = qtbot, QWidget(), Viewer(), []
        self.table = QTableWidget(3, 1)
        layout = QVBoxLayout(self.page)
        layout.addWidget(self.viewer, 1)
        layout.addWidget(self.table)
        self.viewer.bind_keys(self.page)
        for key in PAGE_KEYS:
            key_action(self.page, key, key, lambda key=key: self.heard.append(key))
        for name in ("beats_edited", "span_cut", "span_adjusted", "span_picked"):
            getattr(self.viewer, name).connect(lambda *given: self.heard.append(given))
        qtbot.addWidget(self.page)
        self.page.resize(1200, 700)
        with qtbot.waitActive(self.page):
            self.page.show()
            self.page.activateWindow()
        self.viewer.setFocus()

    def keys(self, *names):
        for name in names:
            key = QKeySequence(name)[0]
            self.qtbot.keyClick(QApplication.focusWidget(), key.key(), key.keyboardModifiers())

    def point(self, time_s, up_mm=0):
        return self.viewer.trace.point_at(time_s).toPoint() - QPoint(0, up_mm * self.viewer.trace.dots_per_mm)

    def drag(self, from_s, to_s, up_mm=0):
        trace, end = self.viewer.trace, self.point(to_s, up_mm)
        self.qtbot.mousePress(trace, LEFT, pos=self.point(from_s))
        self.qtbot.mouseMove(trace, end)
        self.qtbot.mouseRelease(trace, LEFT, pos=end)

    def click(self, time_s, button=LEFT):
        self.qtbot.mouseClick(self.viewer.trace, button, pos=self.point(time_s))

    def inked(self, colour):
        """The time of each dot of the trace that has this colour."""
        image = self.viewer.trace.grab().toImage()
        dots = np.frombuffer(image.constBits(), np.uint32).reshape(image.height(), -1)
        x = np.nonzero(dots == QColor(colour).rgb())[1]
        return self.viewer.model.rows[0].time(x / self.viewer.trace.dots_per_mm)


@pytest.fixture
def desk(qtbot, recording):
    desk = Desk(qtbot)
    desk.viewer.show_sample(recording(PULSES), 0, 2000, 4000)
    desk.viewer.set_beats(None, editable=True)
    return desk


@pytest.fixture
def curating(desk, recording):
    desk.viewer.show_recording(recording(PULSES), 0)
    desk.viewer.set_span_editing(True)
    desk.viewer.set_spans(
        [Span("a", 1, 6), Span("b", 8, 12), Span("c", 52, 58), Span("d", 20, 30, style="flag")]
    )
    return desk


def test_marks_are_the_beats_of_the_sample_alone_on_the_analysis_lead(qtbot, desk, recording):
    desk.viewer.show_sample(recording(PULSES, 0 * PULSES), 0, 2030, 4000)
    desk.keys("L")
    qtbot.waitUntil(lambda: desk.viewer.bar.rate.text() == "75 bpm")
    assert desk.viewer.beats_s == tuple(detect_beats(PULSES[2030:4000], 250) / 250)


def test_a_flat_line_has_no_beats_and_no_rate(desk, recording):
    desk.viewer.show_sample(recording(0 * PULSES), 0, 0, 2000)
    assert (desk.viewer.beats_s, desk.viewer.bar.rate.text()) == ((), "No rate")


def test_beats_are_corrected_by_mouse_and_undone(desk):
    automatic = desk.viewer.beats_s
    desk.keys("B")
    desk.click(2.0, Qt.MouseButton.RightButton)
    assert desk.heard == [(automatic[:2] + automatic[3:],)]
    assert "corrected" in desk.viewer.bar.rate.text()
    desk.click(2.03)
    assert desk.viewer.beats_s[2] == 2.0  # on the peak
    desk.drag(2.0, 2.3)
    assert desk.viewer.beats_s[2] == pytest.approx(2.3, abs=0.02)
    desk.viewer.set_beats(desk.viewer.beats_s, editable=True)  # as a page does once it has saved them
    desk.keys("Ctrl+Z", "Ctrl+Z", "Ctrl+Z")
    assert (desk.heard[-1], desk.viewer.beats_s) == ((None,), automatic)
    desk.keys("Ctrl+Y")
    assert desk.heard[-1] == desk.heard[0]
    desk.keys("Shift+B")
    assert (desk.heard[-1], desk.viewer.bar.rate.text()) == ((None,), "75 bpm")


def test_beats_are_corrected_by_key_only_where_that_is_allowed(desk):
    desk.viewer.set_beats([1, 2, 3], editable=False)
    desk.keys("B", "Shift+B")
    assert (desk.viewer.tools.active, desk.heard) == (None, [])
    desk.viewer.set_beats([1, 2, 3], editable=True)
    desk.keys("B", "Del", *["Shift+Right"] * 5, "Return", "Return", "Right", "Ctrl+Right")
    assert [beats for (beats,) in desk.heard] == [
        (2, 3),
        pytest.approx((1.2, 2, 3)),
        pytest.approx((1.2, 2.008, 3)),
    ]


@pytest.mark.parametrize("tool", ["B", "M"])
def test_a_tool_keeps_the_pages_keys_only_while_it_is_active(desk, tool):
    desk.keys(tool)
    desk.table.setFocus()
    desk.keys("Ctrl+Z", "Del", "Return", "Enter", "Esc")
    assert not set(desk.heard) & set(PAGE_KEYS)
    desk.heard.clear()
    desk.keys(*PAGE_KEYS)
    assert desk.heard == list(PAGE_KEYS)


def test_the_next_sample_puts_the_tool_down_and_has_no_history(desk, recording):
    desk.keys("B", "Del")
    desk.viewer.show_sample(recording(PULSES), 0, 0, 2000)
    assert desk.viewer.tools.active is None
    desk.viewer.set_beats(None, editable=True)
    desk.keys("B", "Ctrl+Z")
    assert (len(desk.heard), len(desk.viewer.beats_s)) == (1, 10)


def test_no_key_is_taken_twice_or_from_the_pages(desk):
    keys = [key.toString() for action in desk.viewer.actions() for key in action.shortcuts()]
    pages = {*"0123456789SNUCK?", *PAGE_KEYS, "Space", "Up", "Down", *(f"Ctrl+{k}" for k in "YNOIERQWFDLH")}
    assert len(set(keys)) == len(keys)
    assert {"D", "H"} <= set(keys)
    assert not pages & set(keys)
    on_a_sample = {action.shortcut().toString() for action in desk.viewer.actions() if action.isEnabled()}
    assert not on_a_sample & set(RHYTHM_KEYS)


def test_calipers_measure_move_and_march(desk):
    calipers = desk.viewer.tools.calipers
    desk.keys("M")
    assert calipers.reading == "800 ms · 75 bpm · 0.00 mV"
    desk.keys(*["Shift+Right"] * 20)
    assert calipers.reading == "1000 ms · 60 bpm · 1.00 mV"
    desk.drag(3, 3.4, up_mm=5)
    assert calipers.reading == "400 ms · 150 bpm · 0.50 mV"
    desk.drag(3, 2.8)
    desk.keys("Right", "Return")
    assert calipers.interval_s == pytest.approx(0.6, abs=0.01)
    marks = desk.inked(colours().bad)
    assert np.unique(marks[(marks > 5) & (marks < 7)]) == pytest.approx([5.21, 5.81, 6.41], abs=0.03)


def test_up_to_twelve_leads_are_stacked(desk):
    leads = [Lead.from_values(f"E{i}", 250, np.roll(PULSES, 10 * i)) for i in range(15)]
    desk.viewer.show_sample(Recording(tuple(leads)), 1, 0, 150 + 2000)
    desk.keys("A")
    desk.viewer.grab()
    large, *others = desk.viewer.model.curves(4)
    assert len(others) == 11
    assert all(large.row.height > 2 * other.row.height for other in others)
    peaks = [
        c.row.time(c.x[np.argmin(np.where(c.x < c.row.x(0.8), c.y, np.inf))]) for c in (large, *others[:2])
    ]
    assert peaks == pytest.approx([0.44, 0.4, 0.48], abs=0.01)
    desk.keys("A")
    assert not desk.viewer.model.lanes


def test_a_recording_is_searched_for_beats_only_at_rest_and_near_the_view(qtbot, desk):
    reads = []
    lead = Lead("II", 250, 250 * 864_000, lambda a, b: reads.append(b - a) or PULSES[np.arange(a, b) % 200])
    desk.viewer.show_recording(Recording((lead,)), 0)
    desk.viewer.go_to(500_000)
    desk.viewer.grab()
    assert max(reads) < 250 * 20
    qtbot.waitUntil(lambda: desk.viewer.bar.rate.text() == "75 bpm")
    assert max(reads) < 250 * 90
    assert min(abs(t - 500_000.4) for t in desk.viewer.beats_s) < 0.01


def test_a_sample_is_cut_by_mouse_or_key(curating):
    curating.keys("X")
    curating.click(2)
    curating.drag(7, 2)
    curating.keys("X")
    curating.drag(1, -0.3)
    curating.keys("End", "X", *["Right"] * 3, "Ctrl+Right", "Return", "X", "Esc")
    assert curating.heard == [pytest.approx(cut, abs=0.02) for cut in ((2, 7), (0, 3.2), (50.2, 60))]
    curating.viewer.set_span_editing(False)
    curating.keys("X")
    assert curating.viewer.tools.active is None


def test_edges_stop_at_the_ends_and_at_one_window(curating):
    curating.click(3)
    curating.drag(1, -0.3)
    curating.drag(6, 2)
    curating.keys("J", "J", "J", "Shift+X", *["Shift+Right"] * 15, "Return")
    assert curating.heard[:3] == [("a",), ("a", 0, 6), ("a", 1, 4.2)]
    assert curating.heard[3:] == [("b",), ("d",), ("c",), ("c", 52, 60)]


def test_only_a_sample_can_be_adjusted(curating):
    curating.viewer.select_span("d")
    curating.viewer.go_to(20)
    curating.drag(20, 22)
    curating.keys("Shift+X")
    assert (curating.heard, curating.viewer.tools.active) == ([], None)


def test_an_overlap_is_shown_while_it_is_being_made(curating):
    assert not len(curating.inked(colours().bad))
    curating.viewer.select_span("a")
    curating.keys("Shift+X", *["Shift+Right"] * 20)
    shown = curating.inked(colours().bad)
    assert (shown.min(), shown.max()) == pytest.approx((8, 10), abs=0.03)


def test_only_the_spans_in_view_are_drawn_one_by_one(desk, recording, monkeypatch):
    drawn = []
    monkeypatch.setattr(overlays, "_span", lambda paper, rows, span, *rest: drawn.append(span.key))
    desk.viewer.show_recording(recording(np.zeros(1_000_000), fs=10), 0)
    desk.viewer.set_spans([Span(str(i), 8 * i, 8 * i + 5) for i in range(10_000)])
    desk.viewer.go_to(4000)
    desk.viewer.grab()
    desk.viewer.zoom_to_whole()
    shown = desk.inked(colours().good)
    assert set(drawn) == {"500", "501"}
    assert (shown.min(), shown.max()) == pytest.approx((0, 80_000), abs=200)


@pytest.mark.parametrize("filtered", [False, True])
def test_every_zoom_shows_the_spike_and_the_gap(desk, recording, filtered):
    values = np.zeros(100 * 86_400)
    values[4_000_100], values[4_000_300:4_100_000] = 2, np.nan
    viewer = desk.viewer
    viewer.show_recording(recording(values, fs=100), 0)
    viewer.model.set_filtered(filtered)
    viewer.go_to(40_000)
    for _ in range(11):
        desk.keys("[")
        (curve,) = viewer.model.curves(viewer.trace.dots_per_mm)
        times, dot_s = curve.row.time(curve.x), 1 / curve.row.speed
        assert curve.mv_of(np.nanmin(curve.y)) > 1.5
        assert np.abs(desk.inked(colours().trace) - 40_001).min() < 0.5 + dot_s
        assert np.isnan(curve.y[(times > 40_003 + dot_s) & (times < 41_000 - dot_s)]).all()
        assert np.isnan(curve.y).any()
    assert viewer.visible_range() == pytest.approx((0, 86_400))
    desk.keys("W")
    assert viewer.visible_range()[0] <= viewer.window_start_s == 40_000 < viewer.visible_range()[1] < 40_020


def test_the_wheel_zooms_about_the_mouse(qtbot, desk, recording):
    desk.viewer.show_recording(recording(np.zeros(360_000), fs=100), 0)
    desk.viewer.zoom_to_whole()
    at = desk.viewer.trace.point_at(2500)
    how = (Qt.MouseButton.NoButton, Qt.KeyboardModifier.ControlModifier, Qt.ScrollPhase.NoScrollPhase, False)
    with qtbot.waitSignal(desk.viewer.view_moved):
        QApplication.sendEvent(desk.viewer.trace, QWheelEvent(at, at, QPoint(), QPoint(0, 240), *how))
    assert desk.viewer.bar.speed.currentText() == "10 min"
    assert desk.viewer.trace.time_at(at) == pytest.approx(2500, abs=6)


def test_going_to_a_time_explains_a_bad_one(curating):
    said = []

    def answer():
        dialog = QApplication.activeModalWidget()
        for text in ("soon", "2:00", "0:42.5"):
            said.append(dialog.notice.text())
            dialog.time.setText(text)
            dialog.accept()

    QTimer.singleShot(0, answer)
    curating.keys("G")
    assert "1:05:30" in said[1]
    assert "past the end" in said[2]
    assert curating.viewer.window_start_s == 42.5


def test_times_are_read_as_people_write_them():
    assert [read_clock(t) for t in ("26:00:01", " 4:05", "90", "1,5", "12 s")] == [93_601, 245, 90, 1.5, 12]
    assert {read_clock(t) for t in ("", "-1", "1:75", "1:60:00", "nan", "1e9", "1:2:3:4")} == {None}
