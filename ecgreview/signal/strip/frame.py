"""Where the paper lies in the picture."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgreview.signal.recording import Array

Plane = NDArray[np.float32]
Mask = NDArray[np.bool_]

PER_MM = 10  # cells of the straightened sheet, whatever the picture's resolution
SQUARE = 5 * PER_MM


class Box(NamedTuple):
    """In the picture's pixels, from its top left corner."""

    x: int
    y: int
    width: int
    height: int

    def cut(self, pixels: NDArray[Any]) -> NDArray[Any]:
        return pixels[self.y : self.y + self.height, self.x : self.x + self.width]

    def within(self, pixels: NDArray[Any]) -> "Box":
        left, top = max(self.x, 0), max(self.y, 0)
        right = min(self.x + self.width, pixels.shape[1])
        bottom = min(self.y + self.height, pixels.shape[0])
        return Box(left, top, max(right - left, 0), max(bottom - top, 0))


@dataclass(frozen=True, eq=False)
class Frame:
    """Maps the sheet's cells (u along time, v downwards) to pixels (x, y; the first centre is 0.5, 0.5)."""

    origin: Array  # the pixel of cell 0, 0
    axes: Array  # columns: the step in pixels for one cell of u, and of v
    shape: tuple[int, int]  # rows and columns of cells
    bend: Array | None = None  # for u and for v, the shift in cells at every corner of a large square

    @classmethod
    def around(cls, box: Box, axes: Array) -> "Frame":
        corners = np.array([[0, box.width, 0, box.width], [0, 0, box.height, box.height]])
        cells = np.linalg.solve(axes, corners)
        columns, rows = np.ceil(np.ptp(cells, axis=1)).astype(int).tolist()
        return cls(np.array(box[:2]) + axes @ cells.min(axis=1), axes, (rows, columns))

    @property
    def px_per_mm(self) -> float:
        return PER_MM * math.hypot(*self.axes[:, 0])

    @property
    def angle_deg(self) -> float:
        """How far the paper is turned anticlockwise."""
        return -math.degrees(math.atan2(self.axes[1, 0], self.axes[0, 0]))

    def _shift(self, cells: Array) -> Array:
        from scipy.ndimage import map_coordinates

        if self.bend is None:
            return np.zeros_like(cells)
        at = cells[::-1] / SQUARE
        return np.array([map_coordinates(part, at, order=1, mode="nearest") for part in self.bend])

    def to_pixels(self, cells: Array) -> Array:
        """Both are 2 × n."""
        return self.origin[:, None] + self.axes @ (cells + self._shift(cells))

    def to_cells(self, pixels: Array) -> Array:
        cells = flat = np.linalg.solve(self.axes, pixels - self.origin[:, None]).astype(np.float64)
        for _ in range(8):
            cells = flat - self._shift(cells)
        return cells
