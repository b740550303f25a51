"""Adds, moves and deletes beats."""

import numpy as np
from PySide6.QtCore import Qt

from ecgreview.gui.viewer.beats import Beats
from ecgreview.gui.viewer.model import ViewModel
from ecgreview.gui.viewer.paper import Paper
from ecgreview.gui.viewer.tool import CTRL, GRIP_MM, SHIFT, Bindings, Tool, arrows, arrows_name
from ecgreview.gui.widgets import key_name

SNAP_S = 0.04  # a new beat goes to the largest deflection this near
NEAREST_S = 0.05  # no two beats lie closer
NUDGE_S = 0.008


class BeatTool(Tool):
    def __init__(self, model: ViewModel, beats: Beats) -> None:
        super().__init__(model)
        self._beats = beats
        self.at_s = 0.0  # the cursor; a beat that it stands on is selected
        self._held: float | None = None
        self._grip_s = 0.0

    def start(self) -> None:
        self._beats.search()
        self._beats.set_shown(True)
        self._held, self.at_s = None, self.model.window_start_s
        self._jump(1)

    def hint(self) -> str:
        return (
            f"Click or Enter: add · drag or {arrows_name(CTRL)}: move · right-click or Del: delete · "
            f"{arrows_name()}: beat · {arrows_name(SHIFT)}: cursor · {key_name('Ctrl+Z')}: undo · Esc: done"
        )

    def keys(self) -> Bindings:
        return {
            **arrows("", self._jump),
            **arrows(SHIFT, lambda by: self._go(self.at_s + by * SNAP_S)),
            **arrows(CTRL, self._nudge),
            "Return": self._add,
            "Del": self._delete,
            "Backspace": self._delete,  # the key that a Mac calls Delete
            "Ctrl+Z": self._beats.undo,
            "Ctrl+Y": self._beats.redo,
            "Ctrl+Shift+Z": self._beats.redo,
        }

    def _near(self, time_s: float, reach_s: float, but: float | None = None) -> float | None:
        near = [t for t in self._beats.times.tolist() if abs(t - time_s) <= reach_s and t != but]
        return min(near, key=lambda t: abs(t - time_s), default=None)

    def _under(self, x: float, y: float) -> float | None:
        return self._near(self.time(x, y), self.seconds(GRIP_MM))

    def _go(self, time_s: float) -> None:
        self.at_s = max(0.0, min(time_s, self.model.duration_s - NUDGE_S))
        self.moved(self.at_s)

    def _jump(self, by: int) -> None:
        times = self._beats.times
        ahead = times[by * (times - self.at_s) > 0][::by]
        if len(ahead):
            self.at_s = float(ahead[0])
        self.moved(self.at_s)

    def _add(self) -> None:
        around, _, _ = self.model.analysis_values(self.at_s - 0.3, self.at_s + 0.3)
        values, first_s, fs = self.model.analysis_values(self.at_s - SNAP_S, self.at_s + SNAP_S)
        if np.isfinite(values).any() and np.nanmax(values) > np.nanmin(values):
            self._go(first_s + int(np.nanargmax(np.abs(values - np.nanmedian(around)))) / fs)
        if (there := self._near(self.at_s, NEAREST_S)) is None:
            self._beats.change(add=self.at_s)
        else:
            self._go(there)

    def _delete(self) -> None:
        if (beat := self._near(self.at_s, NEAREST_S / 2)) is not None:
            self._beats.change(remove=beat)

    def _nudge(self, by: int) -> None:
        if (beat := self._near(self.at_s, NEAREST_S / 2)) is not None:
            self._go(beat + by * NUDGE_S)
            self._drop(beat)

    def _drop(self, beat: float) -> None:
        if abs(self.at_s - beat) > 1e-6 and self._near(self.at_s, NEAREST_S, but=beat) is None:
            self._beats.change(remove=beat, add=self.at_s)
        else:
            self._go(beat)

    def press(self, x: float, y: float) -> None:
        time_s, self._held = self.time(x, y), self._under(x, y)
        if self._held is not None:
            self._grip_s = time_s - self._held
            self._go(self._held)
        elif 0 <= time_s <= self.model.duration_s:
            self._go(time_s)
            self._add()

    def drag(self, x: float, y: float) -> None:
        if self._held is not None:
            self._go(self.time(x, y) - self._grip_s)

    def release(self) -> None:
        beat, self._held = self._held, None
        if beat is not None:
            self._drop(beat)

    def right_click(self, x: float, y: float) -> None:
        if (beat := self._under(x, y)) is not None:
            self._go(beat)
            self._delete()

    def cursor(self, x: float, y: float) -> Qt.CursorShape:
        return Qt.CursorShape.CrossCursor if self._under(x, y) is None else Qt.CursorShape.SizeHorCursor

    def draw(self, paper: Paper) -> None:
        ink, times = paper.colours.accent, self._beats.times
        for row in self.model.bands:
            top = row.top + 2 * paper.line_mm
            for time_s in times[(times >= row.start_s) & (times < row.end_s)].tolist():
                paper.fill(row.x(time_s) - 0.4, top, row.x(time_s) + 0.4, row.bottom, ink, alpha=45)
            if row.start_s <= self.at_s < row.end_s:
                paper.upright(row.x(self.at_s), top, row.bottom, ink)
                if self._held is not None or self._near(self.at_s, NEAREST_S / 2) is not None:
                    paper.pointer(row.x(self.at_s), top - 2, 3.2, ink)
