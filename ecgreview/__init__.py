"""ecgreview: build a trustworthy ECG rhythm database, and the classifier that rests on it.

For research only. Not a medical device.

The names in `__all__`, and the command line, are the public interface: they keep working in every
later release. Everything else may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ecgreview.errors import EcgReviewError
from ecgreview.version import VERSION as __version__

if TYPE_CHECKING:
    from ecgreview.actions.export.public import StudyData, feature_matrix, load_model, open_study
    from ecgreview.methods.bands import BandsClassifier
    from ecgreview.methods.ensemble import EnsembleClassifier
    from ecgreview.methods.harmonic import HarmonicClassifier
    from ecgreview.methods.shock import ShockClassifier
    from ecgreview.methods.spectral import SpectralClassifier

__all__ = [
    "BandsClassifier",
    "EcgReviewError",
    "EnsembleClassifier",
    "HarmonicClassifier",
    "ShockClassifier",
    "SpectralClassifier",
    "StudyData",
    "__version__",
    "feature_matrix",
    "load_model",
    "open_study",
]

# Imported on first use, so that the window and the command line start quickly.
_HOMES = {
    "BandsClassifier": "methods.bands",
    "EnsembleClassifier": "methods.ensemble",
    "HarmonicClassifier": "methods.harmonic",
    "ShockClassifier": "methods.shock",
    "SpectralClassifier": "methods.spectral",
    "StudyData": "actions.export.public",
    "feature_matrix": "actions.export.public",
    "load_model": "actions.export.public",
    "open_study": "actions.export.public",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'ecgreview' has no attribute {name!r}")
    return getattr(import_module(f"ecgreview.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
