"""The Recordings page: `lists` on the left, the `stage` on the right, and `page` to join them."""

from ecgreview.gui.pages.recordings.page import RecordingsPage

__all__ = ["RecordingsPage"]
