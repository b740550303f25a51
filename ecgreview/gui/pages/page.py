"""What the pages share."""

from PySide6.QtWidgets import QWidget

from ecgreview.actions.panel import correct_beats
from ecgreview.errors import EcgReviewError
from ecgreview.gui.session import Session
from ecgreview.gui.viewer import Viewer
from ecgreview.study.beats import corrected_beats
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

    def refresh(self) -> None:
        """Show the study as it is now."""
        raise NotImplementedError

    def progress_text(self) -> str:
        """For the header."""
        return ""

    def connect_viewer(self) -> None:
        """Called once, when the page has been built."""
        self.viewer.strip_note = "Synthetic data" if self.study.state.identity.synthetic else ""
        self.viewer.parameters.shows_verdict = self.shows_models
        self.viewer.beats_edited.connect(self.beats_edited)

    def show_sample(self, sample: Sample, caption: str = "") -> None:
        try:
            recording = self.study.recording_of(sample)
            self.viewer.show_sample(recording, sample.lead, sample.start, sample.stop, caption)
            self.viewer.set_beats(corrected_beats(self.study.state, sample), editable=True)
            self._sample_shown = sample
        except EcgReviewError as error:
            self.viewer.clear(str(error))

    def beats_edited(self, times_s: tuple[float, ...] | None) -> None:
        if self._sample_shown:
            correct_beats(self.study, self._sample_shown, times_s)
            self.session.status_changed.emit()
