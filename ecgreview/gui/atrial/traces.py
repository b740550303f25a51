"""The ECG above the atrial signal, on one time axis; and the whole stretch in small."""

import numpy as np
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent, QMouseEvent, QResizeEvent, QWheelEvent

from ecgreview.gui.atrial.canvas import Canvas, draw_line, extent, group_name
from ecgreview.gui.viewer.paper import Paper
from ecgreview.gui.viewer.sheet import BOX_MM, SPEEDS, USUAL_SPEED, Row, Sheet, ticks
from ecgreview.gui.viewer.trace import NOTCH
from ecgreview.signal.atrial import SHORT_S, AtrialResult
from ecgreview.signal.bandpass import runs

WHOLE = 0.0  # in place of a speed
ZOOMS = (WHOLE, *SPEEDS)
_ECG_GAINS = (1, 2.5, 5, 10, 20, 40)
_ATRIAL_GAINS = (5, 10, 20, 40, 80, 160)


class Traces(Canvas):
    """Time is 0 at the shock, so all of it is negative."""

    moved = Signal()

    def __init__(self) -> None:
        super().__init__("ECG and atrial signal")
        self.speed = USUAL_SPEED
        self._end_s = 0.0
        self._grabbed_s = 0.0
        self._wheel = 0.0
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setCursor(Qt.CursorShape.OpenHandCursor)
        self.setMinimumSize(320, 190)

    def show_result(self, result: AtrialResult | None) -> None:
        super().show_result(result)
        self.scroll_to(self._end_s)

    @property
    def dots_per_mm(self) -> int:
        return int(max(3, min(self.width() / 300, self.height() / 80)) * self.devicePixelRatioF())

    @property
    def _whole_s(self) -> float:
        return self.result.duration_s if self.result else 1.0

    @property
    def visible_range(self) -> tuple[float, float]:
        length = self.mm(self.width()) / self.speed if self.speed else self._whole_s
        return self._end_s - length, self._end_s

    def scroll_to(self, end_s: float) -> None:
        start, end = self.visible_range
        self._end_s = min(0.0, max(end_s, end - start - self._whole_s))
        self.update()
        self.moved.emit()

    def zoom(self, speed: float, share: float = 0.5) -> None:
        """The time at `share` of the width stays where it is."""
        before = self._time_at(share)
        self.speed = speed
        self.scroll_to(self._end_s + before - self._time_at(share))

    def _step_zoom(self, steps: int, share: float = 0.5) -> None:
        self.zoom(ZOOMS[min(max(ZOOMS.index(self.speed) + steps, 0), len(ZOOMS) - 1)], share)

    def _time_at(self, share: float) -> float:
        start, end = self.visible_range
        return start + share * (end - start)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.scroll_to(self._end_s)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        (start, end), key = self.visible_range, Qt.Key
        ends: dict[int, float] = {
            key.Key_Left: end - 1,
            key.Key_Right: end + 1,
            key.Key_Home: -self._whole_s,
            key.Key_End: 0,
        }
        ends |= {key.Key_PageUp: start, key.Key_PageDown: 2 * end - start}
        if event.key() in ends:
            self.scroll_to(ends[event.key()])
        elif event.key() in (key.Key_Plus, key.Key_Equal, key.Key_Minus):
            self._step_zoom(-1 if event.key() == key.Key_Minus else 1)
        else:
            super().keyPressEvent(event)

    def wheelEvent(self, event: QWheelEvent) -> None:
        notches = max(event.angleDelta().x(), event.angleDelta().y(), key=abs) / NOTCH
        if event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            self._wheel += notches  # a touchpad sends fractions
            self._step_zoom(int(self._wheel), event.position().x() / self.width())
            self._wheel -= int(self._wheel)
        else:
            self.scroll_to(self._time_at(1 - notches / 10))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._grabbed_s = self._time_at(event.position().x() / self.width())

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self.scroll_to(self._end_s + self._grabbed_s - self._time_at(event.position().x() / self.width()))

    def draw(self, paper: Paper, result: AtrialResult, width: float, height: float) -> None:
        c, line, (start, end) = paper.colours, paper.line_mm, self.visible_range
        speed, lanes = width / (end - start), height - 4 * line
        # The paper moves with the trace, so that seconds stay on heavy lines.
        shift = round(start * speed % BOX_MM * paper.scale)
        paper.painter.translate(-shift, 0)
        paper.grid(Sheet(width + BOX_MM, height, speed, 10, zoom_s=0 if self.speed else end - start))
        paper.painter.translate(shift, 0)
        centre, size = extent(result.ecg_mv)
        ecg = Row(start, end, 0, 2 * line, 0.58 * lanes, speed, _gain(_ECG_GAINS, size, 0.58 * lanes))
        gain = _gain(_ATRIAL_GAINS, 1.4 * extent(result.atrial_mv)[1], 0.42 * lanes)
        atrial = Row(start, end, 0, ecg.bottom + line, 0.42 * lanes, speed, gain)
        times = np.arange(len(result.ecg_mv)) / result.fs - result.duration_s
        seen = (times > start - 0.01) & (times < end + 0.01)
        times, waves, bridged = times[seen], result.atrial_mv[seen], result.bridged[seen]
        for first, stop in runs(bridged):
            paper.fill(
                atrial.x(times[first]), atrial.top, atrial.x(times[stop - 1]), atrial.bottom, c.accent, 40
            )
        draw_line(paper, ecg, times, result.ecg_mv[seen], centre)
        draw_line(paper, atrial, times, waves)
        for first, stop in runs(np.isnan(waves)):
            paper.centred(
                "No signal", ecg.x(times[first]), ecg.x(times[stop - 1]), ecg.middle, c.warn, c.paper
            )
        self._name_beats(paper, result, ecg)
        shaded = " · shaded: bridged, not measured" if result.bridged.any() else ""
        for text, top in (
            (f"ECG, 0.5–50 Hz · {ecg.gain:g} mm/mV · letters: beat groups", 0.3),
            (f"Atrial signal · {gain:g} mm/mV{shaded}", ecg.bottom),
        ):
            paper.label(text, 0.5, top, c.text, c.paper)
        last = width - paper.text_width("Shock") - 0.5
        for time in ticks(ecg, 18):
            paper.upright(ecg.x(time), height - line, height, c.muted)
            if ecg.x(time) + paper.text_width(_before(time)) < last:
                paper.label(_before(time), ecg.x(time), height - line, c.muted)
        if end == 0:
            paper.label("Shock", last, height - line, c.text)

    def _name_beats(self, paper: Paper, result: AtrialResult, ecg: Row) -> None:
        """In the whole stretch there is room only for those outside the largest group."""
        c = paper.colours
        for position, group in enumerate(result.groups):
            for time in result.beats_s[list(group.beats)] - result.duration_s:
                if ecg.start_s <= time <= ecg.end_s and (position or self.speed):
                    inks = (c.on_accent, c.accent) if position else (c.muted, None)
                    paper.centred(
                        group_name(position), ecg.x(time) - 9, ecg.x(time) + 9, paper.line_mm + 0.3, *inks
                    )


class Overview(Canvas):
    """The whole stretch, with a frame around what the traces show. The keyboard does the same on those."""

    def __init__(self, traces: Traces) -> None:
        super().__init__("Overview of the stretch before the shock")
        self._traces = traces
        traces.moved.connect(self.update)
        self.setFixedHeight(3 * self.fontMetrics().height())
        self.setCursor(Qt.CursorShape.PointingHandCursor)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self.result:
            start, end = self._traces.visible_range
            time = (event.position().x() / self.width() - 1) * self.result.duration_s
            self._traces.scroll_to(time + (end - start) / 2)

    def draw(self, paper: Paper, result: AtrialResult, width: float, height: float) -> None:
        c, whole, (centre, size) = paper.colours, result.duration_s, extent(result.ecg_mv)
        with paper.smaller() as small:
            foot = height - small.line_mm
            row = Row(-whole, 0, 0, 0.5, foot - 0.5, width / whole, 0.8 * foot / size)
            left, right = map(row.x, self._traces.visible_range)
            small.fill(left, 0, right, height, c.accent_tint)
            draw_line(
                small, row, np.arange(len(result.ecg_mv)) / result.fs - whole, result.ecg_mv, centre, c.muted
            )
            for time in range(-50, -SHORT_S, 10):
                small.upright(row.x(time), foot, height, c.outline)
                small.label(_before(time), row.x(time), foot, c.muted)
            small.upright(row.x(-SHORT_S), foot, height, c.outline)
            small.label(f"Last {SHORT_S} s: DAFF_S", row.x(-SHORT_S), foot, c.muted)
            for x in (left, right):
                small.upright(x, 0, height, c.accent, 2)


def _gain(gains: tuple[float, ...], size_mv: float, room_mm: float) -> float:
    """The highest at which the signal fits."""
    return max([gains[0], *(gain for gain in gains if gain * size_mv <= room_mm)])


def _before(time_s: int) -> str:
    return f"−{-time_s} s"
