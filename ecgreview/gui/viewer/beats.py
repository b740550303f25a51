"""The beats that the viewer marks: found automatically, or as someone has corrected them."""

from collections.abc import Callable, Iterable

import numpy as np

from ecgreview.gui.viewer.model import Change, ViewModel
from ecgreview.signal.beats import detect_beats, heart_rate
from ecgreview.signal.recording import Array

Times = tuple[float, ...]
AROUND_S = 30.0  # searched on each side of the view of a recording
SETTLE_S = 5.0  # the ends of a search are not trusted


class Beats:
    def __init__(self, model: ViewModel, edited: Callable[[Times | None], None]) -> None:
        self._model = model
        self._edited = edited
        self.shown = True
        self._forget()
        model.listen(lambda change: self._forget() if change & Change.SUBJECT else None)

    def _forget(self) -> None:
        self.corrected: Times | None = None
        self.editable = False
        self._found: Array = np.empty(0)
        self._searched: tuple[float, float] | None = None
        self._past: list[Times | None] = []
        self._future: list[Times | None] = []

    def set(self, beats_s: Iterable[float] | None, editable: bool) -> None:
        """Being handed back the beats as they stand keeps the history."""
        beats = None if beats_s is None else _tidy(beats_s)
        if beats != self.corrected:
            self.corrected, self._past, self._future = beats, [], []
        self.editable = editable and self._model.is_sample
        self._publish()

    def _publish(self) -> None:
        self._model.set_beats(self._found if self.corrected is None else np.array(self.corrected, np.float64))

    def set_shown(self, shown: bool) -> None:
        self.shown = shown
        self._model.marks_changed()

    @property
    def _wanted(self) -> tuple[float, float]:
        model = self._model
        return (0.0, model.duration_s) if model.is_sample else model.visible_range

    @property
    def pending(self) -> bool:
        """Whether something in view has not been searched yet."""
        if self._model.lead is None or self._model.sheet.zoom_s or self.corrected is not None:
            return False
        start_s, end_s = self._wanted
        return not (self._searched and self._searched[0] <= start_s and end_s <= self._searched[1])

    def search(self) -> None:
        """A sample is searched alone, without its context, so the marks are what the methods get."""
        if not self.pending:
            return
        start_s, end_s = self._wanted[0] - AROUND_S, self._wanted[1] + AROUND_S
        self._searched = (start_s + SETTLE_S, end_s - SETTLE_S)
        values, first_s, fs = self._model.analysis_values(start_s, end_s)
        self._found = first_s + detect_beats(values, fs) / fs
        self._publish()

    @property
    def times(self) -> Array:
        """As far as they are known; this never searches."""
        return self._model.beats_s

    @property
    def rate(self) -> float | None:
        """Of the whole sample, or of what is in view of a recording."""
        if self.pending or self._model.sheet.zoom_s:
            return None
        times, (start_s, end_s) = self.times, self._wanted
        return heart_rate(times[(times >= start_s) & (times <= end_s)])

    def change(self, remove: float | None = None, add: float | None = None) -> None:
        self.search()
        kept = [time_s for time_s in self.times.tolist() if time_s != remove]
        self._record(_tidy(kept if add is None else [*kept, add]))

    def back_to_automatic(self) -> None:
        self._record(None)

    def undo(self) -> None:
        self._travel(self._past, self._future)

    def redo(self) -> None:
        self._travel(self._future, self._past)

    def _record(self, beats: Times | None) -> None:
        if self.editable and beats != self.corrected:
            self._future = [beats]
            self.redo()

    def _travel(self, source: list[Times | None], left: list[Times | None]) -> None:
        if self.editable and source:
            left.append(self.corrected)
            self.corrected = source.pop()
            self.search()
            self._publish()
            self._edited(self.corrected)


def _tidy(beats_s: Iterable[float]) -> Times:
    return tuple(sorted({float(time_s) for time_s in beats_s}))
