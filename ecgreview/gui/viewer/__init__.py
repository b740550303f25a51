"""The trace and spectrum that every page shares.

`model`, `sheet`, `curves`, `beats`, `spans` and `analysis` need no Qt. `paper` and the marks draw on
any paint device. A `Tool` gives the mouse and a few keys their meaning; the `Toolbox` holds them.
The widgets only listen to the model and pass input on to it.
"""

from ecgreview.gui.viewer.spans import Span
from ecgreview.gui.viewer.viewer import Viewer

__all__ = ["Span", "Viewer"]
