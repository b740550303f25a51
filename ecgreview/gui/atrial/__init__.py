"""The atrial view: the minute before a shock, what cancellation leaves of it, and its spectrum."""

from ecgreview.gui.atrial.view import AtrialView

__all__ = ["AtrialView"]
