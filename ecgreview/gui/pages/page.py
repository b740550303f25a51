"""What the pages share."""

from PySide6.QtWidgets import QWidget

from ecgreview.errors import EcgReviewError
from ecgreview.gui.session import Session
from ecgreview.gui.viewer import Viewer
from ecgreview.study.records import Sample


class Page(QWidget):
    """Made for one person, and thrown away when another enters. Only the page in view is refreshed."""

    viewer: Viewer

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.study = session.study

    def refresh(self) -> None:
        """Show the study as it is now."""
        raise NotImplementedError

    def progress_text(self) -> str:
        """For the header."""
        return ""

    def show_sample(self, sample: Sample, caption: str = "") -> None:
        try:
            recording = self.study.recording_of(sample)
            self.viewer.show_sample(recording, sample.lead, sample.start, sample.stop, caption)
        except EcgReviewError as error:
            self.viewer.clear(str(error))
