"""Measures time and voltage between two points, and marches the interval along the trace."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import Qt

from ecgreview.gui.viewer.beats import Beats
from ecgreview.gui.viewer.curves import Curve
from ecgreview.gui.viewer.model import ViewModel
from ecgreview.gui.viewer.paper import Paper
from ecgreview.gui.viewer.sheet import clock, spans
from ecgreview.gui.viewer.tool import CTRL, GRIP_MM, SHIFT, Bindings, Tool, arrows, arrows_name

STEP_MM = 0.25  # 10 ms at 25 mm/s


@dataclass
class End:
    time_s: float = 0.0
    mv: float = 0.0


class Calipers(Tool):
    def __init__(self, model: ViewModel, beats: Beats, curves: Callable[[], tuple[Curve, ...]]) -> None:
        super().__init__(model)
        self._beats, self._curves = beats, curves
        self.ends = [End(), End()]
        self.marching = False
        self._held: list[tuple[End, float]] = []  # each with its distance from the mouse

    def start(self) -> None:
        """Open on the first two beats in the window, if there are any."""
        start_s, times = self.model.window_start_s, self._beats.times
        pair = times[(times >= start_s) & (times < self.model.visible_range[1])][:2].tolist()
        if len(pair) < 2 or self.model.sheet.zoom_s:
            pair = [start_s + self.seconds(5), start_s + self.seconds(30)]
        self.ends, self._held = [End(time_s) for time_s in pair], []
        self._step(self.ends, 0)

    @property
    def interval_s(self) -> float:
        return abs(self.ends[1].time_s - self.ends[0].time_s)

    @property
    def reading(self) -> str:
        seconds = self.interval_s
        parts = [f"{1000 * seconds:.0f} ms" if seconds < 10 else clock(seconds, 1)]
        if 0.05 <= seconds < 10:
            parts.append(f"{60 / seconds:.0f} bpm")
        return " · ".join([*parts, f"{abs(self.ends[1].mv - self.ends[0].mv):.2f} mV"])

    def hint(self) -> str:
        return (
            f"Drag to measure, or drag an end or the bar · {arrows_name()}: move · {arrows_name(CTRL)}: left "
            f"end · {arrows_name(SHIFT)}: right end · Enter or right-click: march · Esc: done"
        )

    def keys(self) -> Bindings:
        return {
            **arrows("", lambda by: self._step(self.ends, by)),
            **arrows(CTRL, lambda by: self._step(self.ends[:1], by)),
            **arrows(SHIFT, lambda by: self._step(self.ends[1:], by)),
            "Return": self._march,
            "Del": self.start,
        }

    def _march(self) -> None:
        self.marching = not self.marching
        self.model.marks_changed()

    def _step(self, ends: list[End], by: int) -> None:
        """Moved by key, an end rides on the trace."""
        self._shift([(end, end.time_s + by * self.seconds(STEP_MM)) for end in ends])
        for end in ends:
            for curve in self._curves():
                if curve.row.start_s <= end.time_s <= curve.row.end_s and len(curve.x):
                    y = float(np.interp(curve.row.x(end.time_s), curve.x, curve.y))
                    end.mv = curve.mv_of(y) if math.isfinite(y) else end.mv
        self.release()
        self.moved((ends[-1] if by > 0 else ends[0]).time_s)

    def _shift(self, moves: list[tuple[End, float]]) -> None:
        """As far as the paper goes, which for a sample takes in its context."""
        rows, times = self.model.rows, [time_s for _, time_s in moves]
        least, most = min(0.0, rows[0].start_s), max(self.model.duration_s, rows[-1].end_s)
        back = max(0.0, least - min(times)) + min(0.0, most - max(times))
        for end, time_s in moves:
            end.time_s = time_s + back

    def _curve_at(self, y: float) -> Curve:
        curves = self._curves()
        return next((curve for curve in curves if y < curve.row.bottom), curves[-1])

    def _bar_y(self, curve: Curve) -> float:
        row = curve.row
        return min(row.bottom - 7, max(row.middle + 15, *(curve.y_of(end.mv) + 5 for end in self.ends)))

    def _under(self, x: float, y: float) -> list[End]:
        time_s = self.time(x, y)
        nearest = min(self.ends, key=lambda end: abs(end.time_s - time_s))
        if abs(nearest.time_s - time_s) <= self.seconds(GRIP_MM):
            return [nearest]
        between = self.ends[0].time_s < time_s < self.ends[1].time_s
        return self.ends if between and abs(y - self._bar_y(self._curve_at(y))) <= 2 * GRIP_MM else []

    def press(self, x: float, y: float) -> None:
        time_s, held = self.time(x, y), self._under(x, y)
        if not held:
            self.ends = [End(time_s, self._curve_at(y).mv_of(y)) for _ in range(2)]
            held = self.ends[1:]
        self._held = [(end, end.time_s - time_s) for end in held]
        self.model.marks_changed()

    def drag(self, x: float, y: float) -> None:
        if self._held:
            self._shift([(end, self.time(x, y) + offset_s) for end, offset_s in self._held])
            if len(self._held) == 1:
                curve = self._curve_at(y)
                self._held[0][0].mv = curve.mv_of(max(curve.row.top, min(y, curve.row.bottom)))
            self.model.marks_changed()

    def release(self) -> None:
        self._held = []
        self.ends.sort(key=lambda end: end.time_s)

    def right_click(self, x: float, y: float) -> None:
        self._march()

    def cursor(self, x: float, y: float) -> Qt.CursorShape:
        shapes = (Qt.CursorShape.CrossCursor, Qt.CursorShape.SizeAllCursor, Qt.CursorShape.OpenHandCursor)
        return shapes[len(self._under(x, y))]

    def draw(self, paper: Paper) -> None:
        c, every_s = paper.colours, self.interval_s
        first_s, labelled = min(end.time_s for end in self.ends), False
        for band, curve in zip(self.model.bands, self._curves(), strict=True):
            top, y = band.top + 2 * paper.line_mm, self._bar_y(curve)
            if self.marching and every_s * band.speed >= 1.5:
                least, most = ((t - first_s) / every_s for t in (band.start_s, band.end_s))
                for i in range(math.ceil(least), math.floor(most) + 1):
                    paper.upright(band.x(first_s + i * every_s), top, band.bottom, c.bad)
            for end in self.ends:
                if band.start_s <= end.time_s <= band.end_s:
                    x = band.x(end.time_s)
                    paper.upright(x, top, band.bottom, c.bad, weight=2)
                    paper.level(curve.y_of(end.mv), x - 2, x + 2, c.bad, weight=2)
            for _, left, right in spans((band,), first_s, first_s + every_s):
                paper.level(y, left, right, c.bad, weight=2)
                if not labelled:
                    width, labelled = paper.text_width(self.reading), True
                    left = max(0.0, min((left + right - width) / 2, self.model.sheet.width - width))
                    paper.label(self.reading, left, y + 0.6, c.paper, c.bad)
