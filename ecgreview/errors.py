"""The errors that a user can cause and mend."""


class EcgReviewError(Exception):
    """Something that the user can put right. The message is a sentence that names the cause."""


class NotSavedError(EcgReviewError):
    """A change could not be written to the study's folder."""


class Cancelled(Exception):
    """Raised by a progress callback to stop the work that called it."""


def cause(error: BaseException) -> str:
    """The reason for a system error, without its number or path."""
    return (getattr(error, "strerror", None) or str(error) or type(error).__name__).rstrip(".")
