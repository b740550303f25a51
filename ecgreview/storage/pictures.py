"""The pictures that digitised recordings were traced from: one PNG each, named after the recording.

They have a folder of their own, so that nothing which copies signals takes a picture along.
"""

import hashlib
from pathlib import Path

from ecgreview.errors import EcgReviewError, cause
from ecgreview.storage.archive import whole_file
from ecgreview.storage.files import written_whole
from ecgreview.storage.signals import SignalFiles
from ecgreview.study.records import RecordingInfo

PICTURES = "pictures"
MAX_PICTURE_BYTES = 512 << 20


class PictureError(EcgReviewError):
    def __init__(self, fault: str) -> None:
        super().__init__(f"The recording's picture {fault}. Use Check and repair, with a backup.")
        self.fault = fault


def picture_digest(png: bytes) -> str:
    return hashlib.sha256(png).hexdigest()[:20]


def picture_name(recording: str) -> str:
    """Within a study's folder, and within a backup."""
    if not SignalFiles.is_id(recording):
        raise PictureError("has a name that no recording can have")
    return f"{PICTURES}/{recording}.png"


def write_picture(study: Path, recording: str, png: bytes) -> None:
    path = study / picture_name(recording)
    if path.parent.is_symlink():
        raise OSError(f"{PICTURES} is a link to somewhere else")
    path.parent.mkdir(exist_ok=True)
    with written_whole(path) as partial:
        partial.write_bytes(png)


def read_picture(study: Path, recording: RecordingInfo) -> bytes:
    path = study / picture_name(recording.id)
    try:
        if path.is_symlink() or path.parent.is_symlink():
            raise ValueError("it is a link to somewhere else")
        png = whole_file(path, MAX_PICTURE_BYTES)
    except FileNotFoundError:
        raise PictureError("is missing") from None
    except (OSError, ValueError) as error:
        raise PictureError(f"cannot be read: {cause(error)}") from None
    if picture_digest(png) != recording.picture:
        raise PictureError("has been damaged or changed since it was written")
    return png


def picture_fault(study: Path, recording: RecordingInfo) -> str:
    """Empty if the picture is sound, or the recording never had one."""
    try:
        if recording.picture:
            read_picture(study, recording)
    except PictureError as error:
        return f"It {error.fault}."
    return ""
