"""The three viewers behind one face. Each is made in a process of its own, and imports only what it needs."""

import gc
import sys
import threading
import time
from functools import partial
from pathlib import Path

import numpy as np
from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtWidgets import QApplication

from tests.benchmarks.measure import milliseconds, peak_mb, serve
from tests.benchmarks.viewer_data import FS, SPIKE_S, read_millivolts

SIZE = (1600, 900)
STEP_S = 1.0
PATIENCE_S = 600


class Paints(QObject):
    def __init__(self, widget):
        super().__init__()
        self.count = 0
        widget.installEventFilter(self)

    def eventFilter(self, watched, event):
        self.count += event.type() == QEvent.Type.Paint
        return False


def wait_until(done):
    deadline = time.monotonic() + PATIENCE_S
    while not done():
        assert time.monotonic() < deadline, "the window never got there"
        QApplication.processEvents()
        time.sleep(0.002)


class Subject:
    """Once made, it has painted its first frame. It gives `show(start_s, span_s)` and `show_whole()`."""

    peak_mb = staticmethod(peak_mb)

    def open(self, window, canvas):
        self.window, self.start_s = window, 0.0
        self.watched = [Paints(canvas)]
        window.setGeometry(0, 0, *SIZE)
        window.show()
        canvas.update()
        wait_until(lambda: self.watched[0].count)
        QApplication.sync()

    def is_loaded(self):
        return True

    def settle(self, span_s):
        """Let work in the background end."""
        self.span_s = span_s
        self.rest(0.3)  # it starts after the first frame
        wait_until(self.is_loaded)
        assert self.window.size().toTuple() == SIZE, self.window.size()
        self.scroll(5)

    def rest(self, seconds=0.02):
        until = time.monotonic() + seconds
        wait_until(lambda: time.monotonic() > until)

    def painted(self, act):
        """From the act until all that is watched has been painted, and the screen has it."""

        def work():
            before = [paints.count for paints in self.watched]
            act()
            deadline = time.monotonic() + PATIENCE_S
            while any(paints.count == count for paints, count in zip(self.watched, before, strict=True)):
                assert time.monotonic() < deadline, "nothing was painted"
                QApplication.processEvents()
            QApplication.sync()

        return milliseconds(work)

    def step(self):
        self.start_s += STEP_S
        self.show(self.start_s, self.span_s)

    def scroll(self, steps):
        self.rest()
        return [self.painted(self.step) for _ in range(steps)]

    def zoom(self):
        self.rest()
        taken = self.painted(self.show_whole)
        self.painted(self.step)
        return [taken]

    def picture(self, file):
        self.window.grab().save(file)


class Ours(Subject):
    def __init__(self, study, reader=None):
        import ecgreview.cli  # noqa: F401  (the command loads it before any window)
        from ecgreview.gui.main_window import MainWindow
        from ecgreview.gui.theme import apply_theme
        from ecgreview.study.records import COORDINATOR

        apply_theme(QApplication.instance(), dark=False)
        gc.disable()  # as the application does
        window = MainWindow()
        window.setGeometry(0, 0, *SIZE)
        window.show()
        window.open_path(study, reader)
        if not reader:
            window.workspace.enter(COORDINATOR)
        self.page = window.workspace.page
        self.viewer, self.model = self.page.viewer, self.page.viewer.model
        wait_until(lambda: self.model.lead)
        self.model.set_stacked(True)  # both leads, as the others draw
        self.open(window, self.viewer.trace)
        self.speed = self.model.sheet.speed

    def is_loaded(self):
        """The spectrum is live, and the overview has found the rate over the whole length."""
        return self.viewer.spectrum.plot.isVisible() and threading.active_count() == 1

    def row_s(self):
        return self.model.sheet.row_s

    def settle(self, span_s):
        assert not self.model.is_sample and abs(self.row_s() - span_s) < STEP_S
        super().settle(span_s)

    def scroll(self, steps):
        self.watched.append(Paints(self.viewer.spectrum.plot))
        times = super().scroll(steps)
        self.watched.pop()
        return times

    def scroll_early(self, steps):
        """As soon as the spectrum is live, while the overview is still at work."""
        self.span_s = self.row_s()
        wait_until(self.viewer.spectrum.plot.isVisible)
        self.rest(0.3)
        return self.scroll(steps)

    def show(self, start_s, span_s):
        self.model.set_speed(self.speed)
        self.model.scroll_to(round(start_s / self.model.scroll_step_s))

    def show_whole(self):
        self.viewer.zoom_to_whole()

    def spike_shows(self):
        """In the pixels: at the spike the ink stands higher than anywhere near it."""
        from ecgreview.gui.theme import colours

        self.painted(self.show_whole)
        trace = self.viewer.trace
        image, x = trace.grab().toImage(), round(trace.point_at(SPIKE_S).x())
        self.painted(self.step)
        pixels = np.frombuffer(image.constBits(), np.uint8).reshape(image.height(), -1, 4)
        ink = list(bytes.fromhex(colours().trace[1:]))[::-1]
        inked = (np.abs(pixels[:, x - 30 : x + 31, :3] - np.array(ink)) < 70).all(axis=2)
        tops = np.where(inked.any(axis=0), inked.argmax(axis=0), image.height())
        return bool(tops[27:34].min() + 5 < min(tops[:27].min(), tops[34:].min()))

    def label(self, samples):
        from PySide6.QtTest import QTest

        self.window.activateWindow()
        wait_until(lambda: self.is_loaded() and QApplication.focusWidget())
        times, work = [], self.page.work
        for _ in range(samples):
            self.rest(0.35)  # a reader looks first
            done, seen = work.done, work.current.token
            times.append(self.painted(partial(QTest.keyClick, QApplication.focusWidget(), Qt.Key.Key_2)))
            assert work.done == done + 1 and work.current.token != seen
            assert not self.page.study.folder.unsaved
        return times


class Mne(Subject):
    def __init__(self, header):
        import mne

        mne.set_log_level("ERROR")
        mne.viz.set_browser_backend("qt")
        volts = read_millivolts(header)
        volts /= 1000
        raw = mne.io.RawArray(volts, mne.create_info(["II", "V5"], FS, "ecg"))
        browser = raw.plot(
            precompute=True, use_opengl=False, show=False, splash=False, scalings={"ecg": 2e-3}
        )
        browser.mne.downsampling, browser.mne.ds_method = "auto", "peak"
        self.open(browser, browser.mne.view.viewport())

    def is_loaded(self):
        return self.window.mne.data_precomputed

    def show(self, start_s, span_s):
        self.window.mne.plt.setXRange(start_s, start_s + span_s, padding=0)  # what its own keys call


class Pyqtgraph(Subject):
    def __init__(self, header):
        import pyqtgraph as pg

        leads = read_millivolts(header)
        times = np.arange(leads.shape[1]) / FS
        self.duration_s = times[-1]
        leads[1] -= 3
        plot = pg.PlotWidget()
        plot.setRange(xRange=(0, 10), yRange=(-6, 4), padding=0)
        plot.setClipToView(True)
        plot.setDownsampling(auto=True, mode="peak")
        for values in leads:
            plot.plot(skipFiniteCheck=True).setData(times, values, skipFiniteCheck=True)
        self.open(plot, plot.viewport())

    def show(self, start_s, span_s):
        self.window.setXRange(start_s, start_s + span_s, padding=0)

    def show_whole(self):
        self.show(0, self.duration_s)


if __name__ == "__main__":
    app = QApplication([])
    subject = {"ours": Ours, "mne": Mne, "pyqtgraph": Pyqtgraph}[sys.argv[1]]
    serve(lambda: subject(Path(sys.argv[2]), *sys.argv[3:]))
