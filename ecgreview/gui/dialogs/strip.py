"""Tracing paper strips from a picture, and adding them to the study."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QImage, QKeyEvent
from PySide6.QtWidgets import QButtonGroup, QCheckBox, QDialogButtonBox, QSpinBox, QSplitter, QWidget

from ecgreview.actions.recordings.digitizing import (
    Box,
    Picture,
    as_recording,
    read_picture,
    scale_from_clicks,
)
from ecgreview.actions.recordings.strips import Draft, add_strip
from ecgreview.errors import Cancelled, EcgReviewError
from ecgreview.gui.dialogs.strip_canvas import StripCanvas, Tool
from ecgreview.gui.dialogs.strip_panel import StripPanel
from ecgreview.gui.dialogs.wide import WideDialog, trace_preview
from ecgreview.gui.session import Session
from ecgreview.gui.tasks import confirm, run_task
from ecgreview.gui.widgets import ShortLabel, button, column, framed, key_action, key_name, row
from ecgreview.signal.recording import Array

_TOOLS: dict[Tool, tuple[str, str]] = {
    "box": ("&Box", "Drag a box around one strip. Leave names outside it: what is inside is kept."),
    "scale": ("&Scale", "Click two points on the paper that lie as far apart as “Two clicks span” says."),
    "redraw": ("&Redraw", "Drag along the ink, or click its corners and end with Enter."),
}
_KEYS = (
    "The wheel or + and − zoom, and 0 fits. The right button or the arrows pan.\n"
    "Ctrl with an arrow moves the box, and Shift with an arrow sizes it."
)


class StripDialog(WideDialog):
    def __init__(self, parent: QWidget, session: Session, picture: Picture) -> None:
        super().__init__(parent, f"Trace a paper strip in {picture.path.name[:70]}", "Add and close")
        self._session, self._picture = session, picture
        self.draft = Draft()
        self._past: list[Draft] = []
        self._added: dict[int, list[Box]] = {}  # by page
        self._doubt = -1
        self._said = ""
        self.canvas, self.panel, self.viewer = StripCanvas(), StripPanel(), trace_preview()
        self.canvas.setAccessibleDescription(_KEYS)
        self.hint = ShortLabel(role="muted")
        self.next_strip = button("&Add, then the next strip", self._add_and_stay)
        self.buttons.addButton(self.next_strip, QDialogButtonBox.ButtonRole.ActionRole)
        self.buttons.button(QDialogButtonBox.StandardButton.Cancel).setText("Close")
        splitter = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        splitter.addWidget(self.canvas)
        splitter.addWidget(self.viewer)
        splitter.setStretchFactor(0, 1)
        splitter.setSizes([1000, 100])
        left = column(self._bar(), self.hint, splitter, grow=splitter)
        self.set_body(framed(row(left, self.panel, grow=left, spacing=14)), 1700, 980)
        self.canvas.box_drawn.connect(lambda box: self._change(box=box))
        self.canvas.measured.connect(self._measured)
        self.canvas.stroke_drawn.connect(self._redraw)
        self.panel.paper_changed.connect(lambda speed, gain: self._change(speed=speed, gain=gain))
        self.panel.grid_asked.connect(lambda: self._change(px_per_mm=None))
        key_action(self, "Undo", "Ctrl+Z", self.undo.click)
        self._show_page()

    def _bar(self) -> QWidget:
        self.tools = {tool: button(text, partial(self._use, tool)) for tool, (text, _) in _TOOLS.items()}
        group = QButtonGroup(self)
        for each in self.tools.values():
            each.setCheckable(True)
            group.addButton(each)
        self.whole = button("&Whole picture", self._take_whole)
        self.next_doubt = button("&Next doubt", self._next_doubt)
        self.undo = button("Undo", self._undo)
        self.undo.setToolTip(key_name("Ctrl+Z"))
        self.show_trace = QCheckBox("&Trace")
        self.show_trace.setToolTip("Show the trace over the picture")
        self.show_trace.setChecked(True)
        self.show_trace.toggled.connect(self._trace_toggled)
        self.page = QSpinBox(prefix="Page ", suffix=f" of {self._picture.pages}", minimum=1)
        self.page.setMaximum(self._picture.pages)
        self.page.setKeyboardTracking(False)
        self.page.setAccessibleName("Page")
        self.page.valueChanged.connect(self._turn_page, Qt.ConnectionType.QueuedConnection)
        self.turn = button("Turn", self._turn)
        self.turn.setToolTip("Turn the picture clockwise, until time runs from left to right")
        zooms = [button(text, partial(self.canvas.zoom_by, by)) for text, by in (("−", -1), ("+", 1))]
        zooms.append(button("Fit", self.canvas.fit))
        for each, name in zip(zooms, ("Zoom out", "Zoom in", "Fit the picture"), strict=True):
            each.setAccessibleName(name)
            each.setToolTip(_KEYS)
        editing = (self.whole, self.next_doubt, self.undo, self.show_trace)
        pages = [self.page] * (self._picture.pages > 1)
        return framed(row(*self.tools.values(), None, *editing, None, *pages, self.turn, *zooms, spacing=4))

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except Cancelled:
            self._show()
        except EcgReviewError as error:
            self.notice.say(str(error), "bad")

    # The picture

    def _show_page(self) -> None:
        pixels = self._picture.pixels
        height, width = pixels.shape[:2]
        image = QImage(pixels.data, width, height, 3 * width, QImage.Format.Format_RGB888)
        self.canvas.show_image(image.convertToFormat(QImage.Format.Format_RGB32))
        self.canvas.added = self._added.setdefault(self._picture.page, [])
        self._start_afresh(px_per_mm=None)

    def _start_afresh(self, px_per_mm: float | None) -> None:
        self.draft, self._past = Draft(None, self.draft.speed, self.draft.gain, px_per_mm), []
        self._use("box")
        self._show()

    def _may_drop(self) -> bool:
        text = "This strip, with your corrections, has not been added to the study."
        return not self.draft.strokes or confirm(self, text, "Drop it")

    def _turn_page(self) -> None:
        page = self.page.value()
        with self._explained():
            if page != self._picture.page and self._may_drop():
                path = self._picture.path
                self._picture = run_task(self, "Opening the page", lambda progress: read_picture(path, page))
                self.panel.clear_patient()  # a stack of strips is often scanned as one file
                self._show_page()
        self.page.setValue(self._picture.page)

    def _turn(self) -> None:
        if self._may_drop():
            self._picture = replace(self._picture, pixels=self._picture.pixels[::-1].swapaxes(0, 1).copy())
            self._added.pop(self._picture.page)
            self._show_page()

    def _use(self, tool: Tool) -> None:
        self.tools[tool].setChecked(True)
        self.canvas.set_tool(tool)
        self.hint.setText(_TOOLS[tool][1])
        self.canvas.setFocus()

    def _trace_toggled(self, shown: bool) -> None:
        self.canvas.shows_trace = shown
        self.canvas.update()

    def _next_doubt(self) -> None:
        self._doubt = (self._doubt + 1) % len(self.canvas.doubtful)
        margin = 8 * self.draft.strip.px_per_mm if self.draft.strip else 0
        self.canvas.look_at(self.canvas.doubtful[self._doubt].adjusted(-margin, -margin, margin, margin))
        self._use("redraw")

    # The draft

    def _take_whole(self) -> None:
        self._change(box=Box(0, 0, *self._picture.pixels.shape[1::-1]))

    def _change(self, **changes: Any) -> None:
        with self._explained():
            self._keep(
                run_task(self, "Tracing", partial(replace(self.draft, **changes).traced, self._picture))
            )

    def _measured(self, points: Array) -> None:
        with self._explained():
            self._change(px_per_mm=scale_from_clicks(points[0], points[1], self.panel.span.value()))
            self._use("box")

    def _redraw(self, stroke: Array) -> None:
        with self._explained():
            self._keep(self.draft.redrawn(stroke))
            self._doubt -= self._doubt >= 0  # the one just mended has left the list

    def _keep(self, draft: Draft) -> None:
        self._past.append(self.draft)
        self.draft = draft
        self._show()

    def _undo(self) -> None:
        self.draft = self._past.pop()
        self._show()

    def _show(self) -> None:
        draft, strip = self.draft, self.draft.strip
        self.canvas.show_strip(draft.box, strip)
        self.panel.show_draft(draft, len(self.canvas.doubtful))
        for each in (self.ok, self.next_strip, self.tools["redraw"], self.show_trace):
            each.setEnabled(strip is not None)
        self.next_doubt.setEnabled(bool(self.canvas.doubtful))
        self.undo.setEnabled(bool(self._past))
        self.notice.say("")
        if strip:
            self.viewer.show_recording(as_recording(strip), 0, "As it will be in the study")
        else:
            self.viewer.clear("The straightened trace appears here.")
            if self.canvas.tool == "redraw":
                self._use("box")

    # Adding

    def submit(self) -> None:
        assert self.draft.strip
        work = partial(add_strip, self._session.study, self._picture, self.draft.strip, *self.panel.details())
        result = self._session.run(self, "Adding the strip", work)
        self._said = " ".join([str(result), *result.warnings])
        self._session.said.emit(self._said)
        self.canvas.added.append(self.draft.strip.box)

    def _add_and_stay(self) -> None:
        with self._explained():
            self.submit()
            self.panel.lead.clear()
            self._start_afresh(self.draft.px_per_mm)
            self.canvas.fit()
            self.panel.remarks.say(f"{self._said} Draw a box around the next strip.")

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """Enter ends a stroke or a number. It must not add a strip that is still being checked."""
        if event.key() not in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            super().keyPressEvent(event)

    def reject(self) -> None:
        if self._may_drop():
            super().reject()
