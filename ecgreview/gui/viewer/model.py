"""What the viewer shows, with no Qt in it. Widgets call its methods and listen for changes.

Times are seconds from the start of the sample, or of the recording when there is no sample,
so nothing drawn from here can tell a blind reader where in a recording a sample lies.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from enum import Flag, auto

from ecgreview.gui.viewer.curves import Curve, read_curve
from ecgreview.gui.viewer.sheet import Row, Sheet
from ecgreview.signal.recording import Lead, Recording
from ecgreview.signal.sample import WINDOW_S

SPEEDS = (12.5, 25.0, 50.0, 100.0)
GAINS = (2.5, 5.0, 10.0, 20.0, 40.0)
CONTEXT_S = 4.0
STEP_S = 0.2


class Change(Flag):
    SIGNAL = auto()  # another sample, recording or lead
    PAPER = auto()  # size, speed, gain or filter
    SCROLL = auto()
    WINDOW = auto()
    MARKS = auto()  # whatever else is drawn over the trace


class ViewModel:
    """Read its attributes freely; change them only through its methods."""

    def __init__(self) -> None:
        self.recording: Recording | None = None
        self.is_sample = False
        self.analysis_lead = 0
        self.shown_lead = 0
        self.duration_s = 0.0
        self.caption = ""
        self.message = ""
        self.notes: tuple[str, ...] = ()
        self.sheet = Sheet(width=300.0, height=60.0, speed=25.0, gain=10.0)
        self.filtered = False
        self.window_shown = True
        self.window_start_s = 0.0
        self.position = 0  # in scroll steps
        self._origin_s = 0.0
        self._centre_mv: float | None = None
        self._curves: dict[float, tuple[Curve, ...]] = {}
        self._listeners: list[Callable[[Change], None]] = []

    def listen(self, listener: Callable[[Change], None]) -> None:
        self._listeners.append(listener)

    def _tell(self, change: Change) -> None:
        if change & (Change.SIGNAL | Change.PAPER):
            self._centre_mv = None
        if change & (Change.SIGNAL | Change.PAPER | Change.SCROLL):
            self._curves.clear()
        for listener in self._listeners:
            listener(change)

    # What is shown

    def show(
        self, recording: Recording, lead: int, bounds: tuple[int, int] | None = None, caption: str = ""
    ) -> None:
        """Show the sample whose `bounds` are indices in `lead`, or else the whole recording."""
        source = recording.leads[lead]
        start, stop = bounds or (0, source.length)
        self.recording, self.analysis_lead, self.shown_lead = recording, lead, lead
        self.is_sample = bounds is not None
        self._origin_s, self.duration_s = start / source.fs, (stop - start) / source.fs
        self._begin(caption, "")

    def clear(self, message: str = "") -> None:
        self.recording, self.is_sample = None, False
        self._origin_s = self.duration_s = 0.0
        self._begin("", message)

    def _begin(self, caption: str, message: str) -> None:
        self.caption, self.message, self.notes = caption, message, ()
        self.window_start_s, self.position = 0.0, 0
        self._tell(Change.SIGNAL)

    @property
    def lead(self) -> Lead | None:
        return self.recording.leads[self.shown_lead] if self.recording else None

    @property
    def lead_choices(self) -> list[int]:
        """Pressure and the like have no place on paper ruled in millivolts."""
        leads = self.recording.leads if self.recording else ()
        return [i for i, lead in enumerate(leads) if lead.kind != "other" or i == self.analysis_lead]

    def index(self, time_s: float) -> int:
        """The position of a time in the shown lead."""
        return self.lead.index(self._origin_s + time_s) if self.lead else 0

    def set_lead(self, lead: int) -> None:
        if lead != self.shown_lead and lead in self.lead_choices:
            self.shown_lead = lead
            self._tell(Change.SIGNAL)

    def step_lead(self, by: int) -> None:
        if choices := self.lead_choices:
            self.set_lead(choices[(choices.index(self.shown_lead) + by) % len(choices)])

    def set_notes(self, notes: Sequence[str]) -> None:
        self.notes = tuple(notes)
        self._tell(Change.MARKS)

    # The paper

    def resize(self, width_mm: float, height_mm: float) -> None:
        self._set_sheet(replace(self.sheet, width=width_mm, height=height_mm))

    def set_speed(self, speed: float) -> None:
        self._set_sheet(replace(self.sheet, speed=speed))

    def set_gain(self, gain: float) -> None:
        self._set_sheet(replace(self.sheet, gain=gain))

    def step_speed(self, by: int) -> None:
        self.set_speed(_neighbour(SPEEDS, self.sheet.speed, by))

    def step_gain(self, by: int) -> None:
        self.set_gain(_neighbour(GAINS, self.sheet.gain, by))

    def set_filtered(self, filtered: bool) -> None:
        if filtered != self.filtered:
            self.filtered = filtered
            self._tell(Change.PAPER)

    def _set_sheet(self, sheet: Sheet) -> None:
        if sheet != self.sheet:
            start_s = self.position * self.scroll_step_s
            self.sheet = sheet
            self.position = self._limit(round(start_s / self.scroll_step_s))
            self._reveal_window()
            self._tell(Change.PAPER)

    @property
    def _rows_needed(self) -> int:
        # A sample starts at least one large square in, so that its bound is seen.
        return _ceil((self.duration_s + self.sheet.box_s) / self.sheet.row_s)

    @property
    def row_count(self) -> int:
        return min(self._rows_needed, self.sheet.most_rows) if self.is_sample else 1

    @property
    def _first_s(self) -> float:
        """The time at the left edge before any scrolling: the spare paper is shared out as context."""
        if not self.is_sample:
            return 0.0
        spare_s = self._rows_needed * self.sheet.row_s - self.duration_s
        before_s = min(spare_s / 2, CONTEXT_S, self._origin_s)
        return -max(1, math.floor(before_s / self.sheet.box_s + 1e-9)) * self.sheet.box_s

    @property
    def rows(self) -> tuple[Row, ...]:
        return self.sheet.rows(self._first_s + self.position * self.scroll_step_s, self.row_count)

    def curves(self, columns_per_mm: float) -> tuple[Curve, ...]:
        if self.lead and columns_per_mm not in self._curves:
            self._curves[columns_per_mm] = tuple(self._curve(self.lead, r, columns_per_mm) for r in self.rows)
        return self._curves.get(columns_per_mm, ())

    def _curve(self, lead: Lead, row: Row, columns_per_mm: float) -> Curve:
        origin, end = self._origin_s, self._origin_s + self.duration_s
        curve = read_curve(
            lead,
            replace(row, start_s=origin + row.start_s, end_s=origin + row.end_s),
            shown_s=(origin - CONTEXT_S, end + CONTEXT_S),
            sample_s=(origin, end),
            columns_per_mm=columns_per_mm,
            filtered=self.filtered,
            last_centre_mv=None if self.is_sample else self._centre_mv,
        )
        self._centre_mv = curve.centre_mv
        return replace(curve, row=row)

    # Scrolling

    @property
    def scroll_step_s(self) -> float:
        """A row if the trace wraps, else a large square: either way the grid stays put."""
        return self.sheet.row_s if self.row_count > 1 else self.sheet.box_s

    @property
    def page_steps(self) -> int:
        return round(self.row_count * self.sheet.row_s / self.scroll_step_s)

    @property
    def last_position(self) -> int:
        return max(0, _ceil((self.duration_s - self._first_s) / self.scroll_step_s) - self.page_steps)

    def _limit(self, position: int) -> int:
        return max(0, min(position, self.last_position))

    def scroll_to(self, position: int) -> None:
        """The window rides along, so that the spectrum is always of something in sight."""
        moved = self._limit(position) - self.position
        if moved:
            self.position += moved
            self._tell(Change.SCROLL | self._place(self.window_start_s + moved * self.scroll_step_s))

    def scroll_by(self, steps: int) -> None:
        self.scroll_to(self.position + steps)

    def go_to(self, time_s: float) -> None:
        """Start the window at this time, near the left of the paper."""
        moved = self._place(time_s)
        start_s = self.window_start_s - self.sheet.row_s / 10
        self.position = self._limit(math.floor((start_s - self._first_s) / self.scroll_step_s))
        self._tell(Change.SCROLL | moved)

    # The window

    def set_window(self, start_s: float) -> None:
        if change := self._place(start_s) | self._reveal_window():
            self._tell(change)

    def step_window(self, by_s: float) -> None:
        if self.window_shown:
            self.set_window(self.window_start_s + by_s)
        else:
            self.scroll_by(int(math.copysign(_ceil(abs(by_s) / self.scroll_step_s), by_s)))

    def set_window_shown(self, shown: bool) -> None:
        self.window_shown = shown
        self._tell(Change.MARKS)

    def _place(self, start_s: float) -> Change:
        start_s = round(max(0.0, min(start_s, self.duration_s - WINDOW_S)), 6)
        moved = start_s != self.window_start_s
        self.window_start_s = start_s
        return Change.WINDOW if moved else Change(0)

    def _reveal_window(self) -> Change:
        """Scroll no further than it takes to see the window, or its start if it cannot fit."""
        start = (self.window_start_s - self._first_s) / self.scroll_step_s
        least = _ceil(start + WINDOW_S / self.scroll_step_s) - self.page_steps
        position = self._limit(min(max(self.position, least), math.floor(start + 1e-9)))
        moved = position != self.position
        self.position = position
        return Change.SCROLL if moved else Change(0)


def _ceil(value: float) -> int:
    return math.ceil(value - 1e-6)


def _neighbour(choices: tuple[float, ...], current: float, by: int) -> float:
    return choices[max(0, min(choices.index(current) + by, len(choices) - 1))]
