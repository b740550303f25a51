"""Bar, trace and spectrum put together, with room for a page's own controls."""

from collections.abc import Sequence

from PySide6.QtCore import QSignalBlocker, Qt, QTimer, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QHBoxLayout, QScrollBar, QSplitter, QVBoxLayout, QWidget

from ecgreview.errors import EcgReviewError
from ecgreview.gui.viewer.bar import Bar
from ecgreview.gui.viewer.commands import Commands
from ecgreview.gui.viewer.keys import Keys
from ecgreview.gui.viewer.model import Change, ViewModel
from ecgreview.gui.viewer.parameters import Parameters
from ecgreview.gui.viewer.spans import Span
from ecgreview.gui.viewer.spectrum import Spectrum
from ecgreview.gui.viewer.strip import Strip
from ecgreview.gui.viewer.toolbox import Toolbox
from ecgreview.gui.viewer.trace import Trace
from ecgreview.signal.recording import Recording

LOWER_SHARE = 0.38  # of the height, until the user drags the splitter
REST_MS = 120  # how long a recording must stand still before its beats are looked for


class Viewer(QWidget):
    window_moved = Signal(float)
    view_moved = Signal()
    beats_edited = Signal(object)
    span_picked = Signal(str)
    span_cut = Signal(float, float)
    span_adjusted = Signal(str, float, float)

    def __init__(self, side: QWidget | None = None) -> None:
        super().__init__()
        self.model = ViewModel()
        self.tools = Toolbox(self, self.model)
        self.trace = Trace(self.model, self.tools)
        self.spectrum = Spectrum(self.model, lambda: self.model.beats_s)
        self.parameters = Parameters(self.model)
        switch = self.spectrum.add_switch("Other parameters of the window", "Parameters", "P")
        self.spectrum.add_panel(self.parameters, switch)
        self._commands = commands = Commands(self, self.model, self.tools, self.strip)
        menu = [*commands.menu[:-1], self.spectrum.actions(), commands.menu[-1]]
        self.bar = Bar(self.model, self.tools.beats, commands.buttons, menu)
        self.scroll_bar = QScrollBar(Qt.Orientation.Horizontal)
        self.strip_note = ""
        self._side = side
        self._dragged = False
        self._crowded = False
        self._keys = Keys(self, self.model, self.tools, commands.actions + self.spectrum.actions())
        self._keys.bind(self)
        self._lay_out()
        self.setFocusProxy(self.trace)
        self.scroll_bar.valueChanged.connect(self.model.scroll_to)
        self._rest = QTimer(self, singleShot=True)
        self._rest.timeout.connect(self._find_beats)
        self.trace.painted.connect(self._painted)
        self.tools.beats_edited.connect(self.beats_edited)
        self.tools.span_picked.connect(self.span_picked)
        self.tools.span_cut.connect(self.span_cut)
        self.tools.span_adjusted.connect(self.span_adjusted)
        self.model.listen(self._changed)
        self._changed(Change.SIGNAL)

    def _lay_out(self) -> None:
        # The scroll bar keeps its room when hidden, so the paper is the same size for every sample.
        policy = self.scroll_bar.sizePolicy()
        policy.setRetainSizeWhenHidden(True)
        self.scroll_bar.setSizePolicy(policy)
        upper, self._lower = QWidget(), QWidget()
        column, row, whole = QVBoxLayout(upper), QHBoxLayout(self._lower), QVBoxLayout(self)
        for layout in (column, row, whole):
            layout.setContentsMargins(0, 0, 0, 0)
            layout.setSpacing(0)
        column.addWidget(self.trace, 1)
        column.addWidget(self.scroll_bar)
        row.setSpacing(10)
        row.addWidget(self.spectrum, 1)
        if self._side is not None:
            row.addWidget(self._side)
        self._splitter = QSplitter(Qt.Orientation.Vertical)
        self._splitter.setChildrenCollapsible(False)
        self._splitter.addWidget(upper)
        self._splitter.addWidget(self._lower)
        self._splitter.splitterMoved.connect(self._splitter_dragged)
        whole.addWidget(self.bar)
        whole.addWidget(self._splitter, 1)

    def show_sample(self, recording: Recording, lead: int, start: int, stop: int, caption: str = "") -> None:
        """Show values [start, stop) of a lead, with what context the recording has."""
        self.model.show(recording, lead, (start, stop), caption)

    def show_recording(self, recording: Recording, lead: int, caption: str = "") -> None:
        self.model.show(recording, lead, None, caption)

    def clear(self, message: str = "") -> None:
        self.model.clear(message)

    def go_to(self, time_s: float) -> None:
        self.model.go_to(time_s)

    @property
    def window_start_s(self) -> float:
        return self.model.window_start_s

    def set_window(self, start_s: float) -> None:
        self.model.set_window(start_s)

    def set_window_notes(self, notes: Sequence[str]) -> None:
        """A short text over each consecutive window, until something else is shown."""
        self.model.set_notes(notes)

    def set_beats(self, beats_s: Sequence[float] | None, editable: bool) -> None:
        """After `show_sample`: corrected beats in seconds from its start, or None for automatic ones."""
        self.tools.beats.set(beats_s, editable)

    @property
    def beats_s(self) -> tuple[float, ...]:
        """The beats as marked, whether corrected or automatic."""
        self.tools.beats.search()
        return tuple(self.tools.beats.times.tolist())

    def set_spans(self, spans: Sequence[Span]) -> None:
        """After `show_recording`. A cut or an adjustment is only signalled: call this again to show it."""
        self.tools.set_spans(spans)

    def select_span(self, key: str | None) -> None:
        """This neither scrolls nor signals."""
        self.tools.select_span(key)

    def set_span_editing(self, editing: bool) -> None:
        self.tools.spans.editing = editing
        self.model.marks_changed()

    def visible_range(self) -> tuple[float, float]:
        return self.model.visible_range

    def zoom_to_whole(self) -> None:
        self.model.zoom_to_whole()

    def strip(self) -> Strip:
        """What is shown, to copy, print or save."""
        self.tools.beats.search()
        return Strip(self.model, self.tools.beats, self.strip_note)

    def set_spectrum_visible(self, visible: bool) -> None:
        """The window goes with the spectrum, since it has no other use."""
        self.spectrum.setVisible(visible)
        self._lower.setVisible(visible or self._side is not None)
        self.model.set_window_shown(visible)
        self._enable_spectrum_actions()

    def _enable_spectrum_actions(self) -> None:
        for action in self.spectrum.actions():
            action.setEnabled(self.model.window_shown and self.model.lead is not None)

    def offer_samples_only(self) -> None:
        """For a page that never shows a whole recording: those commands leave the menu and the key sheet."""
        for action in self._commands.for_recordings:
            action.setVisible(False)

    def bind_keys(self, page: QWidget) -> None:
        """Make the keys work wherever the focus is on `page`, except in a text field."""
        self._keys.bind(page)

    def _changed(self, change: Change) -> None:
        model = self.model
        if change & Change.SIGNAL:
            self._keys.set_enabled(model.lead is not None)
            self._enable_spectrum_actions()
        if change & (Change.SIGNAL | Change.PAPER) and self._crowded != (len(model.other_leads) > 3):
            self._crowded = not self._crowded
            QTimer.singleShot(0, self, self._share_height)
        if change & (Change.SIGNAL | Change.PAPER | Change.SCROLL):
            with QSignalBlocker(self.scroll_bar):
                self.scroll_bar.setRange(0, model.last_position)
                self.scroll_bar.setPageStep(model.page_steps)
                self.scroll_bar.setValue(model.position)
            self.scroll_bar.setVisible(model.last_position > 0)
            self.view_moved.emit()
        if change & Change.WINDOW:
            self.window_moved.emit(model.window_start_s)

    def _painted(self) -> None:
        """Beats are looked for after the frame, so that neither a new sample nor a scroll waits for them."""
        if not self.model.is_sample:
            self._rest.start(REST_MS)
        elif self.tools.beats.pending:
            self._rest.start(0)

    def _find_beats(self) -> None:
        try:
            self.tools.beats.search()
        except EcgReviewError:
            return  # the damage lies out of view; the trace reports it on getting there
        self.bar.show_rate()

    def _splitter_dragged(self) -> None:
        self._dragged = True

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._share_height()

    def _share_height(self) -> None:
        """Many stacked leads take what room the spectrum can spare."""
        if not self._dragged:
            height = self._splitter.height()
            lower = max(
                0 if self._crowded else round(LOWER_SHARE * height), self._lower.minimumSizeHint().height()
            )
            self._splitter.setSizes([height - lower, lower])
