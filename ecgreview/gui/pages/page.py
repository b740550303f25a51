"""What the pages share."""

from PySide6.QtGui import QFocusEvent
from PySide6.QtWidgets import QWidget

from ecgreview.actions.reading.panel import correct_beats
from ecgreview.errors import EcgReviewError
from ecgreview.gui.session import Session
from ecgreview.gui.viewer import Viewer
from ecgreview.study.beats import corrected_beats
from ecgreview.study.blind import Excerpt, excerpt
from ecgreview.study.records import Sample


class Page(QWidget):
    """Made for one person, and thrown away when another enters. Only the page in view is refreshed."""

    viewer: Viewer
    shows_models = False  # whether a model's opinion may appear beside any trace

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.study = session.study
        self._sample_shown: Sample | None = None
        # Takes the focus for the page. With a focus proxy, Tab would skip every control before it.
        self.main_control: QWidget | None = None

    def focusInEvent(self, event: QFocusEvent) -> None:
        if self.main_control:
            self.main_control.setFocus()

    def refresh(self) -> None:
        """Show the study as it is now."""
        raise NotImplementedError

    def progress_text(self) -> str:
        """For the header."""
        return ""

    def sample_in_view(self) -> Sample | None:
        """Whose history to show. A blind page knows no sample, so it has none."""
        if not hasattr(self, "viewer"):
            return None
        if self.viewer.model.is_sample:
            return self._sample_shown
        return self.study.state.all_samples.get(self.viewer.tools.spans.selected_key or "")

    def connect_viewer(self) -> None:
        """Called once, when the page has been built."""
        self.viewer.strip_note = "Synthetic data" if self.study.state.identity.synthetic else ""
        self.viewer.parameters.shows_verdict = self.shows_models
        self.viewer.beats_edited.connect(self.beats_edited)

    def show_sample(self, sample: Sample, caption: str = "") -> None:
        try:
            recording = self.study.recording_of(sample)
            cut = Excerpt(recording, sample.lead, sample.start, sample.stop)
            if not self.study.is_coordinator:  # the rest may hold samples that the reader has yet to label
                cut = excerpt(recording, sample)
            self.viewer.show_sample(cut.recording, cut.lead, cut.start, cut.stop, caption)
            self.viewer.set_beats(corrected_beats(self.study.state, sample), editable=True)
            self._sample_shown = sample
        except EcgReviewError as error:
            self.viewer.clear(str(error))

    def beats_edited(self, times_s: tuple[float, ...] | None) -> None:
        if self._sample_shown:
            correct_beats(self.study, self._sample_shown, times_s)
            self.session.status_changed.emit()
