"""The Classifier page: the engineer's bench. Its rules are in `actions.bench`."""

from ecgreview.gui.pages.classifier.page import ClassifierPage

__all__ = ["ClassifierPage"]
