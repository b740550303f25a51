"""The version of the stored format."""

from ecgreview.errors import EcgReviewError

FORMAT_VERSION = 1


class NewerFormatError(EcgReviewError):
    """Unlike damage, this is never worked around: the files must stay untouched."""


def require_known(version: int, what: object) -> None:
    if version > FORMAT_VERSION:
        raise NewerFormatError(
            f"{what} has format version {version}, and this ecgreview reads up to version {FORMAT_VERSION}. "
            "Update ecgreview to open it. Nothing was changed."
        )
