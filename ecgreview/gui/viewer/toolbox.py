"""The beats, the spans and the tools that work on them. At most one tool is active."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtGui import QKeyEvent, QKeySequence

from ecgreview.gui.viewer.beat_tool import BeatTool
from ecgreview.gui.viewer.beats import Beats
from ecgreview.gui.viewer.calipers import Calipers
from ecgreview.gui.viewer.curves import Curve
from ecgreview.gui.viewer.model import Change, ViewModel
from ecgreview.gui.viewer.overlays import draw_beats, draw_spans
from ecgreview.gui.viewer.paper import Paper
from ecgreview.gui.viewer.span_tools import Adjust, Cut, Pointer
from ecgreview.gui.viewer.spans import Span, SpanIndex, Spans
from ecgreview.gui.viewer.tool import Tool
from ecgreview.signal.sample import WINDOW_S

# Even a tool with no use for one of these keeps it, lest it undo a label or withdraw a sample.
_ALWAYS_KEPT = ("Return", "Del", "Backspace", "Ctrl+Z", "Ctrl+Y", "Ctrl+Shift+Z")


class Toolbox(QObject):
    beats_edited = Signal(object)
    span_picked = Signal(str)
    span_cut = Signal(float, float)
    span_adjusted = Signal(str, float, float)

    def __init__(self, parent: QObject, model: ViewModel) -> None:
        super().__init__(parent)
        self._model = model
        self.dots_per_mm = 4.0  # as the trace was last painted
        self.beats = Beats(model, self.beats_edited.emit)
        self.spans = Spans()
        self.calipers = Calipers(model, self.beats, self._large_curves)
        self.beat_tool = BeatTool(model, self.beats)
        self.cut = Cut(model, self.spans, self._cut)
        self.adjust = Adjust(model, self.spans, self._adjusted)
        self._pointer = Pointer(model, self.spans, self.adjust, self._pick)
        self.active: Tool | None = None
        model.listen(self._changed)

    @property
    def current(self) -> Tool:
        return self.active or self._pointer

    def offers(self, tool: Tool) -> bool:
        model = self._model
        if tool is self.beat_tool:
            return self.beats.editable
        if tool is self.cut:
            return self.spans.editing and not model.is_sample and model.duration_s >= WINDOW_S
        if tool is self.adjust:
            return self.spans.adjustable is not None
        return model.lead is not None

    def use(self, tool: Tool | None) -> None:
        last, self.active = self.current, tool if tool and self.offers(tool) else None
        last.stop()
        self.current.start()
        self._model.marks_changed()

    def toggle(self, tool: Tool) -> None:
        self.use(None if tool is self.active else tool)

    def _changed(self, change: Change) -> None:
        if change & Change.SUBJECT:
            self.spans.index, self.spans.selected_key = SpanIndex(), None
            self.use(None)
        elif self.active and not self.offers(self.active):
            self.use(None)

    def binding(self, event: QKeyEvent) -> Callable[[], object] | None:
        """What the active tool does with this key; None if the key is not the tool's."""
        if not self.active:
            return None
        key = Qt.Key.Key_Return if event.key() == Qt.Key.Key_Enter else event.key()
        modifiers = event.modifiers() & ~Qt.KeyboardModifier.KeypadModifier  # a Mac's arrows carry it
        name = QKeySequence(int(key) | modifiers.value).toString()
        if name == "Esc":
            return lambda: self.use(None)
        return self.active.keys().get(name, (lambda: None) if name in _ALWAYS_KEPT else None)

    def set_spans(self, spans: Sequence[Span]) -> None:
        self.spans.index = SpanIndex(spans)
        self._model.marks_changed()

    def select_span(self, key: str | None) -> None:
        if key != self.spans.selected_key:
            self.spans.selected_key = key
            if self.active is self.adjust:
                self.use(None)
            self._model.marks_changed()

    def step_span(self, by: int) -> None:
        """Pick the span after or before the selected one, or else the window."""
        index, span = self.spans.index, self.spans.selected
        after = int(index.starts.searchsorted(self._model.window_start_s))
        at = index.position[span.key] + by if span else after - (by < 0)
        if 0 <= at < len(index.spans):
            self._model.go_to(index.spans[at].start_s)
            self._pick(index.spans[at].key)

    def _pick(self, key: str) -> None:
        self.select_span(key)
        self.span_picked.emit(key)

    def _cut(self, span: Span) -> None:
        self.use(None)
        self.span_cut.emit(span.start_s, span.end_s)

    def _adjusted(self, span: Span) -> None:
        self.use(None)
        old = self.spans.index.by_key.get(span.key)
        if old and max(abs(old.start_s - span.start_s), abs(old.end_s - span.end_s)) > 1e-6:
            self.span_adjusted.emit(span.key, span.start_s, span.end_s)

    def _large_curves(self) -> tuple[Curve, ...]:
        return self._model.curves(self.dots_per_mm)[: self._model.row_count]

    def draw(self, paper: Paper) -> None:
        model, c = self._model, paper.colours
        draw_spans(paper, model, self.spans)
        if self.beats.shown and not model.sheet.zoom_s:
            ink = c.muted if self.beats.corrected is None else c.accent
            draw_beats(paper, self._large_curves(), self.beats.times, ink)
        if self.active:
            self.active.draw(paper)
            paper.fill(0, 0, model.sheet.width, paper.line_mm, c.accent)
            paper.label(paper.shortened(self.active.hint(), model.sheet.width), 0.5, 0, c.on_accent)
