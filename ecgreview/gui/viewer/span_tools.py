"""Cuts and adjusts samples; and the pointer, which is what the mouse does when no tool is taken up."""

from collections.abc import Callable
from dataclasses import replace

from PySide6.QtCore import Qt

from ecgreview.gui.viewer.model import STEP_S, ViewModel
from ecgreview.gui.viewer.sheet import clock
from ecgreview.gui.viewer.spans import Span, Spans
from ecgreview.gui.viewer.tool import CTRL, GRIP_MM, SHIFT, Bindings, Tool, arrows, arrows_name
from ecgreview.signal.sample import WINDOW_S

NEW = "\0new"  # the key of a sample that is being cut
USUAL_S = 10.0
START, END = 0, 1


class SpanTool(Tool):
    """Shapes a draft, which never leaves the recording nor gets shorter than one window."""

    def __init__(self, model: ViewModel, spans: Spans, finished: Callable[[Span], None]) -> None:
        super().__init__(model)
        self._spans, self._finished = spans, finished
        self._edge: int | None = None  # the one that the mouse holds
        self._grip_s = 0.0

    def stop(self) -> None:
        self._spans.draft = self._edge = None
        self.model.marks_changed()

    def keys(self) -> Bindings:
        return {
            **arrows("", lambda by: self._step(None, by)),
            **arrows(CTRL, lambda by: self._step(START, by)),
            **arrows(SHIFT, lambda by: self._step(END, by)),
            "Return": self._finish,
        }

    def _keys_hint(self, verb: str) -> str:
        return (
            f"{arrows_name()}: move · {arrows_name(CTRL)}: start · {arrows_name(SHIFT)}: end · "
            f"Enter: {verb} · Esc: cancel"
        )

    def _set(self, key: str, start_s: float, end_s: float) -> None:
        text = f"{clock(end_s - start_s, 1)} from {clock(start_s, 1)}"
        self._spans.draft = Span(key, start_s, end_s, text)
        self.model.marks_changed()

    def _place(self, key: str, start_s: float, length_s: float) -> None:
        length_s = min(max(length_s, WINDOW_S), self.model.duration_s)
        start_s = max(0.0, min(start_s, self.model.duration_s - length_s))
        self._set(key, start_s, self.model.inside(start_s + length_s))

    def _move_edge(self, span: Span, edge: int, time_s: float) -> None:
        if edge == START:
            time_s = self.model.inside(min(time_s, span.end_s - WINDOW_S))
            self._set(span.key, time_s, span.end_s)
        else:
            time_s = self.model.inside(max(time_s, span.start_s + WINDOW_S))
            self._set(span.key, span.start_s, time_s)
        self.moved(time_s)

    def _step(self, edge: int | None, by: int) -> None:
        if span := self._spans.draft:
            by_s = by * (self.seconds(2) if self.model.sheet.zoom_s else STEP_S)
            if edge is None:
                self._place(span.key, span.start_s + by_s, span.end_s - span.start_s)
                self.moved(span.start_s + by_s)
            else:
                self._move_edge(span, edge, (span.start_s, span.end_s)[edge] + by_s)

    def _finish(self) -> None:
        span = self._spans.draft
        self.stop()
        if span:
            self._finished(span)


class Cut(SpanTool):
    _from_s: float | None = None
    _dragged = False

    def start(self) -> None:
        self._from_s = None
        self._place(NEW, self.model.window_start_s, USUAL_S)

    def hint(self) -> str:
        return f"Drag over the trace to cut a sample · {self._keys_hint('cut')}"

    def press(self, x: float, y: float) -> None:
        self._from_s, self._dragged = self.model.inside(self.time(x, y)), False
        self._place(NEW, self._from_s, USUAL_S)

    def drag(self, x: float, y: float) -> None:
        if self._from_s is None:
            return
        time_s = self.model.inside(self.time(x, y))
        length_s = abs(time_s - self._from_s)
        self._dragged |= length_s > self.seconds(1)  # a shaky click cuts nothing
        if self._dragged:
            length_s = max(length_s, WINDOW_S)
            self._place(NEW, self._from_s - (length_s if time_s < self._from_s else 0), length_s)
            self.moved(time_s)

    def release(self) -> None:
        if self._from_s is not None and self._dragged:
            self._finish()
        self._from_s = None


class Adjust(SpanTool):
    def start(self) -> None:
        if span := self._spans.adjustable:
            self._set(span.key, span.start_s, span.end_s)

    def hint(self) -> str:
        return f"Drag an edge of the sample · {self._keys_hint('keep')}"

    def edge_at(self, x: float, y: float) -> int | None:
        if not (span := self._spans.draft or self._spans.adjustable):
            return None
        distances = [abs(edge_s - self.time(x, y)) for edge_s in (span.start_s, span.end_s)]
        return distances.index(min(distances)) if min(distances) <= self.seconds(GRIP_MM) else None

    def press(self, x: float, y: float) -> None:
        self._edge = self.edge_at(x, y)
        if self._edge is not None and (span := self._spans.draft or self._spans.adjustable):
            self._spans.draft = replace(span)
            self._grip_s = self.time(x, y) - (span.start_s, span.end_s)[self._edge]

    def drag(self, x: float, y: float) -> None:
        if self._edge is not None and self._spans.draft:
            self._move_edge(self._spans.draft, self._edge, self.time(x, y) - self._grip_s)

    def release(self) -> None:
        if self._edge is not None:
            self._finish()

    def cursor(self, x: float, y: float) -> Qt.CursorShape:
        return Qt.CursorShape.ArrowCursor if self.edge_at(x, y) is None else Qt.CursorShape.SizeHorCursor


class Pointer(Tool):
    """Drags the window or the selected sample's edges. A click picks the span under it."""

    def __init__(self, model: ViewModel, spans: Spans, adjust: Adjust, picked: Callable[[str], None]) -> None:
        super().__init__(model)
        self._spans, self._adjust, self._picked = spans, adjust, picked
        self._grip_s: float | None = None  # how far into the window the mouse holds it
        self._click: tuple[float, Span] | None = None

    def stop(self) -> None:
        self._grip_s = self._click = None
        self._adjust.stop()

    def _offset_in_window(self, x: float, y: float) -> float | None:
        offset_s = self.time(x, y) - self.model.window_start_s
        return offset_s if self.model.window_shown and 0 <= offset_s <= WINDOW_S else None

    def press(self, x: float, y: float) -> None:
        self._adjust.press(x, y)
        if self._spans.draft:
            return
        span = self._spans.index.at(self.time(x, y), self.seconds(1))
        self._click = (x, span) if span else None
        if self.model.window_shown:
            offset_s = self._offset_in_window(x, y)
            self._grip_s = WINDOW_S / 2 if offset_s is None else offset_s
            self.drag(x, y)

    def drag(self, x: float, y: float) -> None:
        self._adjust.drag(x, y)
        if self._click and abs(x - self._click[0]) > 1:
            self._click = None
        if self._grip_s is not None:
            self.model.set_window(self.time(x, y) - self._grip_s)

    def release(self) -> None:
        click, self._click, self._grip_s = self._click, None, None
        self._adjust.release()
        if click:
            self._picked(click[1].key)

    def cursor(self, x: float, y: float) -> Qt.CursorShape:
        if self._adjust.edge_at(x, y) is None and self._offset_in_window(x, y) is not None:
            return Qt.CursorShape.OpenHandCursor
        return self._adjust.cursor(x, y)
