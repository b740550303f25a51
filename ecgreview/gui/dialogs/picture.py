"""A digitised recording under the picture that it was traced from."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QImage, QImageReader
from PySide6.QtWidgets import QDialogButtonBox, QSplitter, QWidget

from ecgreview.actions.study import Study
from ecgreview.gui.dialogs.wide import WideDialog, trace_preview
from ecgreview.gui.picture_view import PictureView
from ecgreview.gui.tasks import run_task
from ecgreview.storage.pictures import MAX_PICTURE_BYTES, PictureError, read_picture
from ecgreview.study.records import RecordingInfo


def _image(study: Study, recording: RecordingInfo) -> QImage:
    QImageReader.setAllocationLimit(MAX_PICTURE_BYTES >> 20)
    image = QImage.fromData(read_picture(study.path, recording), "PNG")  # type: ignore[arg-type]
    if image.isNull():
        raise PictureError("is no PNG file")
    return image


class PictureDialog(WideDialog):
    def __init__(self, parent: QWidget, study: Study, recording: RecordingInfo) -> None:
        image = run_task(parent, "Opening the picture", lambda progress: _image(study, recording))
        signal = study.recording(recording.id)
        super().__init__(parent, recording.name[:90], "Close")
        self.buttons.setStandardButtons(QDialogButtonBox.StandardButton.NoButton)
        self.picture, self.viewer = PictureView(), trace_preview()
        self.picture.show_image(image)
        self.picture.setToolTip("The wheel or + and − zoom, and 0 fits. Drag, or use the arrows, to pan.")
        self.viewer.show_recording(signal, recording.lead, "Digitised from the picture above")
        splitter = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        splitter.addWidget(self.picture)
        splitter.addWidget(self.viewer)
        splitter.setSizes([500, 500])
        self.set_body(splitter, 1500, 760)

    def submit(self) -> None:
        pass
