"""The right of the page: a whole recording with its overview and samples, or one sample alone."""

from collections.abc import Callable

from PySide6.QtWidgets import QCheckBox, QWidget

from ecgreview.actions.study import Study
from ecgreview.errors import EcgReviewError
from ecgreview.gui.overview import Overview
from ecgreview.gui.pages.recordings.lists import Catalogue
from ecgreview.gui.shocks.panel import minute_span
from ecgreview.gui.viewer import Span, Viewer
from ecgreview.gui.widgets import column
from ecgreview.signal.sample import WINDOW_S
from ecgreview.study.curating import Candidate
from ecgreview.study.minutes import Minute, shock_text
from ecgreview.study.records import RecordingInfo, Sample
from ecgreview.study.samples import SHORT_RECORDING_S


class Stage(QWidget):
    def __init__(self, study: Study, known: Catalogue, show_sample: Callable[[Sample, str], None]) -> None:
        super().__init__()
        self._study, self._known, self._show_sample = study, known, show_sample
        self._shown: tuple[object, ...] = ()
        self._short = False
        self._alone = {True: True, False: False}  # the user's choice for short recordings, and for long
        self.viewer = Viewer()
        self.overview = Overview(self.viewer)
        self.alone = QCheckBox("Sample alone")
        self.alone.setToolTip("Show the sample as a reader sees it, and correct its beats (V)")
        self.alone.clicked.connect(lambda on: self._alone.update({self._short: on}))
        self.setLayout(column(self.overview, self.viewer, grow=self.viewer, spacing=2))

    def present(self, info: RecordingInfo | None, target: Sample | Candidate | None, move: bool) -> None:
        """Unless `move` is set, the trace stays where it is for as long as it shows the same lead."""
        sample = target if isinstance(target, Sample) else None
        self._short = info is not None and info.duration_s <= SHORT_RECORDING_S
        self.alone.setEnabled(sample is not None)
        self.alone.setChecked(sample is not None and self._alone[self._short])
        self.overview.setVisible(info is not None and not self.alone.isChecked())
        if info is None:
            self._clear("No recording is chosen.")
        elif sample and self.alone.isChecked():
            if self._shown != (shown := (sample.id, sample.revision, getattr(sample, "before", None))):
                self._shown = shown
                self.viewer.set_span_editing(False)
                self.viewer.set_spans([])
                shock = isinstance(sample, Minute) and f"{shock_text(sample.before)}: the minute before"
                self._show_sample(sample, shock or sample.id)
        else:
            try:
                self._whole(info, target, move)
            except EcgReviewError as error:
                self._clear(str(error))

    def _clear(self, message: str) -> None:
        self._shown = ()
        self.overview.hide()
        self.viewer.clear(message)

    def _whole(self, info: RecordingInfo, target: Sample | Candidate | None, move: bool) -> None:
        lead = target.lead if target else info.lead
        recording = self._study.recording(info.id)
        if self._shown != (info.id, lead):
            self._shown, move = (info.id, lead), True
            self.viewer.show_recording(recording, lead, info.name + " (digitised)" * info.digitised)
            self.viewer.set_span_editing(True)
        self.overview.show_recording(recording, lead, info.annotations)
        spans = [self._span(sample) for sample in self._known.groups.get(info.id, ())]
        spans += [self._span(c) for c in self._known.candidates if c.recording == info.id]
        spans += [minute_span(m) for m in self._study.state.minutes.values() if m.recording == info.id]
        self.viewer.set_spans(spans)
        self.overview.set_spans(spans)
        span = self._span(target) if target else None
        self.viewer.select_span(span.key if span else None)
        if span and move:
            self.viewer.go_to(span.end_s - WINDOW_S if span.mark else span.start_s)

    def _span(self, item: Sample | Candidate) -> Span:
        if isinstance(item, Minute):
            return minute_span(item)
        if isinstance(item, Sample):
            words = (item.id, item.diagnosis, "withdrawn" * item.withdrawn)
            text = "  ".join(filter(None, words))
            return Span(item.id, item.start_s, item.end_s, text, "withdrawn" if item.withdrawn else "sample")
        found = item.finding
        if found.kind != "fast":
            return Span(item.key, found.start_s, found.end_s, found.kind, "flag")
        text = ", ".join(
            ["candidate", *([f"{found.rate_bpm:.0f} bpm"] if found.rate_bpm else []), *found.flags]
        )
        return Span(item.key, found.sample_start_s, found.sample_end_s, text, "candidate")
