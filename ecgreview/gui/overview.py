"""A slim strip of a recording's whole length, to find one's way in it."""

import threading
import time
from collections import OrderedDict
from collections.abc import Sequence
from dataclasses import replace

from PySide6.QtCore import QEvent, QRectF, Qt, QTimer, Signal
from PySide6.QtGui import QColor, QHideEvent, QMouseEvent, QPainter, QPaintEvent, QPixmap
from PySide6.QtWidgets import QToolTip, QWidget

from ecgreview.errors import Cancelled, EcgReviewError
from ecgreview.gui.overview_picture import Contents, Picture
from ecgreview.gui.theme import colours
from ecgreview.gui.viewer import Span, Viewer
from ecgreview.signal.envelope import envelope
from ecgreview.signal.recording import Annotation, Array, Lead, Recording
from ecgreview.signal.scan import Scan, scan_lead

COLUMNS = 4096  # of the envelope: enough for any screen, so a resize reads nothing
KEPT = 8
POLL_MS = 60
HOLD_S = 0.3  # the survey waits this long after a scroll, which it would slow down


class _Survey:
    """The slow part, in a thread that knows nothing of the widget and so can outlive it."""

    def __init__(self, lead: Lead) -> None:
        self.lead = lead
        self.envelope: Array | None = None
        self.scan: Scan | None = None
        self.note = "Finding the rate…"
        self.stop = threading.Event()
        self.hold_until = 0.0
        self.thread = threading.Thread(target=self._run, name="overview")

    def _check(self) -> None:
        while time.monotonic() < self.hold_until and not self.stop.wait(0.05):
            pass
        if self.stop.is_set() or not threading.main_thread().is_alive():
            raise Cancelled

    def _read(self, start: int, stop: int) -> Array:
        self._check()
        return self.lead.source(start, stop)

    def _report(self, done: int, total: int, message: str) -> None:
        self._check()
        self.note = f"Finding the rate… {10 * (10 * done // max(total, 1))} %"

    def _run(self) -> None:
        lead = replace(self.lead, source=self._read)
        try:
            self.envelope = envelope(lead, 0, lead.length, COLUMNS)
            self.scan, self.note = scan_lead(lead, progress=self._report), ""
        except Cancelled:
            pass
        except EcgReviewError as error:
            self.note = str(error)


class Overview(QWidget):
    scanned = Signal()  # `scan` has become that of the lead shown

    def __init__(self, viewer: Viewer) -> None:
        super().__init__()
        self._viewer = viewer
        self._lead: Lead | None = None
        self._contents = Contents()
        self._survey: _Survey | None = None
        self._done: OrderedDict[Lead, _Survey] = OrderedDict()
        self._pixmap: QPixmap | None = None
        self._drawn_for: object = None
        self._timer = QTimer(self, interval=POLL_MS)
        self._timer.timeout.connect(self._poll)
        self.setAccessibleName("Overview of the whole recording")
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setFixedHeight(Picture.height_for(self.fontMetrics()))
        viewer.view_moved.connect(self.update)
        viewer.view_moved.connect(self._hold)
        viewer.window_moved.connect(self._hold)

    def _hold(self) -> None:
        if self._survey:
            self._survey.hold_until = time.monotonic() + HOLD_S

    @property
    def scan(self) -> Scan | None:
        return self._contents.scan

    def show_recording(self, recording: Recording, lead: int, annotations: Sequence[Annotation] = ()) -> None:
        if recording.leads[lead] != self._lead:
            self.clear()
            self._lead = recording.leads[lead]
        self._change(duration_s=recording.leads[lead].duration_s, annotations=tuple(annotations))
        if self._lead in self._done and self.scan is None:
            self._done.move_to_end(self._lead)
            self._take(self._done[self._lead])

    def set_spans(self, spans: Sequence[Span]) -> None:
        """They stay until another lead is shown."""
        self._change(spans=tuple(spans))

    def clear(self) -> None:
        self._stop()
        self._lead, self._contents, self._pixmap = None, Contents(), None
        self.update()

    def _change(self, **parts: object) -> None:
        self._contents = replace(self._contents, **parts)  # type: ignore[arg-type]
        self._pixmap = None
        self.update()

    def _stop(self) -> None:
        self._timer.stop()
        if self._survey:
            self._survey.stop.set()
        self._survey = None

    def _poll(self) -> None:
        if self._survey is None:
            assert self._lead
            self._survey = _Survey(self._lead)
            self.destroyed.connect(lambda *_, stop=self._survey.stop: stop.set())
            self._survey.thread.start()
            return
        survey = self._survey
        if not survey.thread.is_alive():
            self._timer.stop()
            if survey.scan is not None:
                self._done[survey.lead] = survey
                if len(self._done) > KEPT:
                    self._done.popitem(last=False)
            self._take(survey)
        elif survey.envelope is not self._contents.envelope or survey.note != self._contents.note:
            self._change(envelope=survey.envelope, note=survey.note)

    def _take(self, survey: _Survey) -> None:
        self._change(envelope=survey.envelope, scan=survey.scan, note=survey.note)
        if survey.scan is not None:
            self.scanned.emit()

    def _picture(self) -> Picture:
        return Picture(self._contents, self.width(), self.fontMetrics())

    def paintEvent(self, event: QPaintEvent) -> None:
        picture, ratio = self._picture(), self.devicePixelRatioF()
        if self._pixmap is None or self._drawn_for != (self.size(), ratio, colours()):
            self._drawn_for = (self.size(), ratio, colours())
            self._pixmap = QPixmap(self.size() * ratio)
            self._pixmap.setDevicePixelRatio(ratio)
            with QPainter(self._pixmap) as painter:
                painter.setFont(self.font())
                picture.draw(painter)
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._pixmap)
            if self._lead and not self._viewer.model.is_sample:
                left, right = map(picture.x, self._viewer.visible_range())
                tint = QColor(colours().accent)
                painter.setPen(tint)
                tint.setAlpha(50)
                painter.setBrush(tint)
                painter.drawRect(QRectF(left, 0, max(right - left, 3), picture.axis_top - 1))
        # The work starts only once a frame is up, so stepping through recordings costs nothing.
        if self._lead and self.scan is None and self._survey is None and not self._timer.isActive():
            self._timer.start()

    def hideEvent(self, event: QHideEvent) -> None:
        self._stop()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._lead and event.buttons() & Qt.MouseButton.LeftButton:
            self._viewer.go_to(self._picture().time_s(event.position().x()))

    def event(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.ToolTip and self._lead:
            place = self.cursor().pos()
            QToolTip.showText(place, self._picture().tip(self.mapFromGlobal(place).x()), self)
            return True
        return super().event(event)
