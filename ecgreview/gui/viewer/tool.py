"""What every tool shares. Points are millimetres on the paper."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt

from ecgreview.gui.viewer.model import ViewModel
from ecgreview.gui.viewer.paper import Paper
from ecgreview.gui.viewer.sheet import time_at
from ecgreview.gui.widgets import key_name

Bindings = dict[str, Callable[[], object]]
GRIP_MM = 2.0  # how near the mouse must come to take hold of something
SHIFT, CTRL = "Shift+", "Ctrl+"


class Tool:
    def __init__(self, model: ViewModel) -> None:
        self.model = model

    def start(self) -> None:
        """The tool is taken up."""

    def stop(self) -> None:
        """The tool is put down."""

    def hint(self) -> str:
        return ""

    def keys(self) -> Bindings:
        return {}

    def press(self, x: float, y: float) -> None:
        """The left button goes down."""

    def drag(self, x: float, y: float) -> None:
        """The mouse moves with the button down; the press may have gone to another tool."""

    def release(self) -> None:
        """The left button comes up."""

    def right_click(self, x: float, y: float) -> None:
        """The right button goes down."""

    def cursor(self, x: float, y: float) -> Qt.CursorShape:
        return Qt.CursorShape.CrossCursor

    def draw(self, paper: Paper) -> None:
        """Drawn over everything else."""

    def time(self, x: float, y: float) -> float:
        return time_at(self.model.rows, x, y)

    def seconds(self, mm: float) -> float:
        return mm / self.model.rows[0].speed

    def moved(self, time_s: float) -> None:
        """Repaint, with this time in sight."""
        self.model.reveal(time_s)
        self.model.marks_changed()


def arrows(modifier: str, step: Callable[[int], object]) -> Bindings:
    return {f"{modifier}Left": partial(step, -1), f"{modifier}Right": partial(step, 1)}


def arrows_name(modifier: str = "") -> str:
    return key_name(f"{modifier}A").removesuffix("A") + "←→"
