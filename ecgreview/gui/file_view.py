"""One recording, viewed with no study."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial

from PySide6.QtWidgets import QWidget

from ecgreview.errors import Cancelled
from ecgreview.gui.overview import Overview
from ecgreview.gui.tasks import run_task
from ecgreview.gui.viewer import Viewer
from ecgreview.gui.widgets import Notice, column
from ecgreview.signal.pyramid import is_long, with_pyramids
from ecgreview.signal.recording import Recording
from ecgreview.study.samples import SHORT_RECORDING_S


class FileView(QWidget):
    def __init__(self, recording: Recording, name: str, warnings: Sequence[str]) -> None:
        super().__init__()
        self._recording, self._name = recording, name
        has_ecg = any(lead.kind == "ecg" for lead in recording.leads)
        self._lead = recording.choose_lead() if has_ecg else 0
        self.viewer = Viewer()
        self.viewer.parameters.shows_verdict = True
        self.viewer.bind_keys(self)
        self.overview = Overview(self.viewer)
        self.notice = Notice()
        self.setLayout(column(self.notice, self.overview, self.viewer, grow=self.viewer, margin=8))
        self.setFocusProxy(self.viewer)
        self.overview.hide()
        self.notice.say(" ".join([*warnings, *([] if has_ecg else ["It has no surface ECG lead."])]), "warn")
        self.viewer.show_recording(recording, self._lead, name)

    def survey(self) -> None:
        """Read a long recording through once, for its overview. Its first seconds are on screen by then."""
        if self._recording.duration_s <= SHORT_RECORDING_S:
            return
        self.window().repaint()
        with suppress(Cancelled):
            if is_long(self._recording):
                self._recording = run_task(self, "Opening", partial(with_pyramids, self._recording))
                self.viewer.show_recording(self._recording, self._lead, self._name)
            self.overview.show()
            self.overview.show_recording(self._recording, self._lead, self._recording.annotations)
