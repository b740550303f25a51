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
    from ecgreview.methods.bands import BandsClassifier
    from ecgreview.methods.harmonic import HarmonicClassifier
    from ecgreview.methods.spectral import SpectralClassifier

__all__ = ["BandsClassifier", "EcgReviewError", "HarmonicClassifier", "SpectralClassifier", "__version__"]

# Imported on first use, so that the window and the command line start quickly.
_HOMES = {
    "BandsClassifier": "methods.bands",
    "HarmonicClassifier": "methods.harmonic",
    "SpectralClassifier": "methods.spectral",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'ecgreview' has no attribute {name!r}")
    return getattr(import_module(f"ecgreview.{_HOMES[name]}"), name)
