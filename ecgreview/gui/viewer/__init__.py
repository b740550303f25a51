"""The trace and spectrum that every page shares.

`model`, `sheet`, `curves` and `analysis` need no Qt. `paper` and `marks` draw on any paint device.
The widgets only listen to the model and pass input on to it.
"""

from ecgreview.gui.viewer.spans import Span
from ecgreview.gui.viewer.viewer import Viewer

__all__ = ["Span", "Viewer"]
