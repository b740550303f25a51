import threading
from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest

from ecgreview.errors import EcgReviewError
from ecgreview.gui.overview import Overview
from ecgreview.gui.overview_picture import Picture, clock
from ecgreview.gui.viewer import Span, Viewer
from ecgreview.gui.widgets import column, framed
from ecgreview.importers.tables.cells import seconds
from ecgreview.signal.recording import Lead, Recording
from ecgreview.signal.synthetic import synthetic_rhythm


@pytest.fixture(scope="module")
def recording():
    return Recording((Lead.from_values("II", 250, synthetic_rhythm("svt", 180, 200, 250, seed=1)[0]),))


@pytest.fixture
def shown(qtbot):
    viewer = Viewer()
    overview = Overview(viewer)
    frame = framed(column(overview, viewer))
    qtbot.addWidget(frame)
    frame.resize(900, 600)
    frame.show()
    yield viewer, overview
    frame.hide()


def show(shown, recording):
    for widget in shown:
        widget.show_recording(recording, 0)
    return shown


def test_the_rate_is_found_in_the_background_and_remembered(qtbot, shown, recording):
    _, overview = show(shown, recording)
    assert overview.scan is None
    qtbot.waitSignal(overview.scanned, timeout=30_000).wait()
    scan = overview.scan
    assert np.nanmedian(scan.rate_bpm) == pytest.approx(180, abs=5)
    show(shown, Recording((Lead.from_values("II", 250, np.zeros(2500)),)))
    assert overview.scan is None
    show(shown, recording)
    assert overview.scan is scan


def test_a_click_goes_there_and_scrolling_redraws_only_the_marker(qtbot, shown, recording, monkeypatch):
    viewer, overview = show(shown, recording)
    qtbot.waitSignal(overview.scanned, timeout=30_000).wait()
    bare = overview.grab().toImage()
    overview.set_spans([Span("s", 50, 60)])
    before = overview.grab().toImage()
    assert before != bare
    monkeypatch.setattr(Picture, "draw", lambda *_: pytest.fail("the picture was drawn again"))
    QTest.mouseClick(overview, Qt.MouseButton.LeftButton, pos=QPoint(overview.width() - 1, 20))
    assert viewer.visible_range()[1] == pytest.approx(200)
    assert overview.grab().toImage() != before


@pytest.mark.parametrize("leave", ["clear", "hide", "deleteLater"])
def test_the_work_stops_when_it_is_no_longer_wanted(qtbot, shown, leave):
    workers, gate = [], threading.Event()

    def source(start, stop):
        workers.append(threading.current_thread())
        gate.wait(30)
        return np.zeros(stop - start)

    _, overview = shown
    overview.show_recording(Recording((Lead("II", 250, 250 * 86_400, source),)), 0)
    qtbot.waitUntil(lambda: bool(workers))
    getattr(overview, leave)()
    qtbot.wait(20)
    gate.set()
    workers[0].join(30)
    assert len(workers) == 1
    assert not workers[0].is_alive()


def test_a_file_that_cannot_be_read_is_tried_once(qtbot, shown, recording):
    tries = []

    def source(start, stop):
        tries.append(start)
        raise EcgReviewError("The file has gone.")

    _, overview = shown
    overview.show_recording(Recording((replace(recording.leads[0], source=source),)), 0)
    qtbot.waitUntil(lambda: bool(tries))
    qtbot.wait(300)
    assert (len(tries), overview.scan) == (1, None)


@pytest.mark.parametrize("time_s", [0, 59.6, 3599.7, 864_000])
def test_a_time_on_the_axis_can_be_typed_back(time_s):
    assert seconds(clock(time_s)) == round(time_s)
