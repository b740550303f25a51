"""What the viewer shows, with no Qt in it. Widgets call its methods and listen for changes.

Times are seconds from the start of the sample, or of the recording when there is no sample,
so nothing drawn from here can tell a blind reader where in a recording a sample lies.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from enum import Flag, auto

import numpy as np

from ecgreview.gui.viewer.curves import Curve, read_curve, with_pyramid
from ecgreview.gui.viewer.sheet import GAINS, USUAL_SPEED, Row, Sheet
from ecgreview.signal.recording import Array, Lead, Recording
from ecgreview.signal.sample import WINDOW_S

MOST_LEADS = 12
ROOMY_LANE_MM = 25.0
CONTEXT_S = 4.0
STEP_S = 0.2


class Change(Flag):
    SUBJECT = auto()  # another sample or recording; always comes with SIGNAL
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
        self.beats_s: Array = np.empty(0)  # as marked, in order; `Beats` keeps them up to date
        self.sheet = Sheet(width=300.0, height=60.0, speed=USUAL_SPEED, gain=10.0)
        self.filtered = False
        self.wrapped = False  # whether a recording runs on over several rows, as a sample does
        self.window_shown = True
        self.window_start_s = 0.0
        self.position = 0  # in scroll steps
        self._origin_s = 0.0
        self._stacked: bool | None = None  # None until the user chooses
        self._centres_mv: dict[int, float] = {}
        self._zoomable: dict[int, Lead] = {}
        self._curves: dict[float, tuple[Curve, ...]] = {}
        self._listeners: list[Callable[[Change], None]] = []

    def listen(self, listener: Callable[[Change], None]) -> None:
        self._listeners.append(listener)

    def _tell(self, change: Change) -> None:
        if change & (Change.SIGNAL | Change.PAPER):
            self._centres_mv.clear()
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
        if self.sheet.zoom_s:
            self.sheet = replace(self.sheet, speed=USUAL_SPEED, zoom_s=0.0)
        self._zoomable.clear()
        self.beats_s = np.empty(0)
        self._tell(Change.SUBJECT | Change.SIGNAL)

    def set_beats(self, beats_s: Array) -> None:
        self.beats_s = beats_s
        self._tell(Change.MARKS)

    def marks_changed(self) -> None:
        self._tell(Change.MARKS)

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

    def lead_name(self, index: int) -> str:
        names = [lead.name for lead in self.recording.leads] if self.recording else []
        name = names[index] or str(index + 1)
        if names[index] and names.count(name) > 1:
            name += f" {index + 1}"
        return name if name.casefold().startswith("lead") else f"Lead {name}"

    def analysis_values(self, start_s: float, end_s: float) -> tuple[Array, float, float]:
        """A stretch of the analysis lead, with the time of its first value and its rate."""
        assert self.recording
        lead = self.recording.leads[self.analysis_lead]
        origin = lead.index(self._origin_s)
        start, stop = (lead.index(self.inside(time_s)) for time_s in (start_s, end_s))
        return lead.read(origin + start, origin + stop), start / lead.fs, lead.fs

    def inside(self, time_s: float) -> float:
        return max(0.0, min(time_s, self.duration_s))

    @property
    def other_leads(self) -> list[int]:
        """Those stacked under the large one. Until the user chooses, they fill a sample's spare paper."""
        others = [i for i in self.lead_choices if i != self.shown_lead][: MOST_LEADS - 1]
        if self._stacked is None:
            roomy = self.sheet.height >= ROOMY_LANE_MM * (len(others) + 2)
            return others if self.is_sample and roomy and self._rows_needed == 1 else []
        return others if self._stacked else []

    def set_stacked(self, stacked: bool) -> None:
        with self._same_place():
            self._stacked = stacked

    def set_wrapped(self, wrapped: bool) -> None:
        with self._same_place():
            self.wrapped = wrapped

    def set_notes(self, notes: Sequence[str]) -> None:
        self.notes = tuple(notes)
        self._tell(Change.MARKS)

    # The paper

    def resize(self, width_mm: float, height_mm: float) -> None:
        self._set_sheet(replace(self.sheet, width=width_mm, height=height_mm))

    def set_speed(self, speed: float) -> None:
        self._set_sheet(replace(self.sheet, speed=speed, zoom_s=0.0))

    def set_gain(self, gain: float) -> None:
        self._set_sheet(replace(self.sheet, gain=gain))

    @property
    def scales(self) -> list[tuple[float, float]]:
        return self.sheet.scales(0.0 if self.is_sample else self.duration_s)

    @property
    def scale_index(self) -> int:
        return self.scales.index((self.sheet.speed, self.sheet.zoom_s))

    def set_scale(self, index: int, about_s: float | None = None) -> None:
        """`about_s` keeps its place on the paper; without it, the window does."""
        scales = self.scales
        speed, zoom_s = scales[max(0, min(index, len(scales) - 1))]
        sheet = replace(self.sheet, speed=speed, zoom_s=zoom_s)
        if self.is_sample or sheet == self.sheet:
            self._set_sheet(sheet)
            return
        at_s = self.inside(self.window_start_s if about_s is None else about_s)
        share = (at_s - self.rows[0].start_s) / (self.row_count * self.sheet.row_s)
        self.sheet = sheet
        start_s = at_s - share * self.row_count * sheet.row_s
        self.position = self._limit(round(start_s / self.scroll_step_s))
        first_s, last_s = self.visible_range
        moved = Change(0)
        if about_s is None:
            self._reveal_window()
        elif not first_s <= self.window_start_s <= last_s - WINDOW_S:
            moved = self._place(max(first_s, min(at_s - WINDOW_S / 2, last_s - WINDOW_S)))
        self._tell(Change.PAPER | moved)

    def step_speed(self, by: int, about_s: float | None = None) -> None:
        self.set_scale(self.scale_index - by, about_s)

    def zoom_to_whole(self) -> None:
        self.set_scale(len(self.scales) - 1)

    def step_gain(self, by: int) -> None:
        self.set_gain(_neighbour(GAINS, self.sheet.gain, by))

    def set_filtered(self, filtered: bool) -> None:
        if filtered != self.filtered:
            self.filtered = filtered
            self._tell(Change.PAPER)

    def _set_sheet(self, sheet: Sheet) -> None:
        if sheet != self.sheet:
            with self._same_place():
                self.sheet = sheet

    @contextmanager
    def _same_place(self) -> Iterator[None]:
        """Lay the paper out anew without losing the reader's place."""
        start_s = self.position * self.scroll_step_s
        yield
        self.position = self._limit(round(start_s / self.scroll_step_s))
        self._reveal_window()
        self._tell(Change.PAPER)

    @property
    def _rows_needed(self) -> int:
        # A sample starts at least one large square in, so that its bound is seen.
        return _ceil((self.duration_s + self.sheet.box_s) / self.sheet.row_s)

    @property
    def row_count(self) -> int:
        wraps = self.is_sample or (self.wrapped and not self.sheet.zoom_s)
        return min(self._rows_needed, self.sheet.most_rows) if wraps and not self.other_leads else 1

    @property
    def _first_s(self) -> float:
        """The time at the left edge before any scrolling: the spare paper is shared out as context."""
        if not self.is_sample:
            return 0.0
        spare_s = self._rows_needed * self.sheet.row_s - self.duration_s
        before_s = min(spare_s / 2, CONTEXT_S, self._origin_s)
        return -max(1, math.floor(before_s / self.sheet.box_s + 1e-9)) * self.sheet.box_s

    @property
    def bands(self) -> tuple[Row, ...]:
        """The rows at their full height, with whatever leads are stacked in them."""
        return self.sheet.rows(self._first_s + self.position * self.scroll_step_s, self.row_count)

    @property
    def rows(self) -> tuple[Row, ...]:
        """The rows of the large lead."""
        bands, others = self.bands, len(self.other_leads)
        share = max(0.3, 2 / (others + 2))
        return (replace(bands[0], height=share * bands[0].height),) if others else bands

    @property
    def lanes(self) -> list[tuple[int, Row]]:
        """Each stacked lead and its row."""
        others = self.other_leads
        return list(zip(others, self.sheet.lanes(self.rows[0], len(others)), strict=True)) if others else []

    @property
    def visible_range(self) -> tuple[float, float]:
        bands = self.bands
        return self.inside(bands[0].start_s), self.inside(bands[-1].end_s)

    def curves(self, columns_per_mm: float) -> tuple[Curve, ...]:
        """One for each row, and then one for each lane."""
        if self.lead and columns_per_mm not in self._curves:
            found = []
            for lead, row in [(self.shown_lead, row) for row in self.rows] + self.lanes:
                last_mv = None if self.is_sample else self._centres_mv.get(lead)
                found.append(self.curve(lead, row, columns_per_mm, last_mv))
                self._centres_mv[lead] = found[-1].centre_mv
            self._curves[columns_per_mm] = tuple(found)
        return self._curves.get(columns_per_mm, ())

    def curve(self, index: int, row: Row, columns_per_mm: float, last_mv: float | None = None) -> Curve:
        assert self.recording
        lead, zoomed = self.recording.leads[index], row.speed != self.sheet.speed
        if zoomed and (row.end_s - row.start_s) * lead.fs > 500_000:
            if index not in self._zoomable:
                self._zoomable[index] = with_pyramid(lead)
            lead = self._zoomable[index]
        origin, end = self._origin_s, self._origin_s + self.duration_s
        curve = read_curve(
            lead,
            replace(row, start_s=origin + row.start_s, end_s=origin + row.end_s),
            shown_s=(origin - CONTEXT_S, end + CONTEXT_S),
            sample_s=(origin, end),
            columns_per_mm=columns_per_mm,
            filtered=self.filtered and not zoomed,  # hours cannot be filtered between two frames
            last_centre_mv=last_mv,
        )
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

    def reveal(self, time_s: float) -> None:
        """Scroll no further than it takes to see this time."""
        step = (time_s - self._first_s) / self.scroll_step_s
        self.scroll_to(min(max(self.position, _ceil(step) - self.page_steps), math.floor(step + 1e-9)))

    # The window

    def set_window(self, start_s: float) -> None:
        if change := self._place(start_s) | self._reveal_window():
            self._tell(change)

    def step_window(self, by_s: float) -> None:
        if self.sheet.zoom_s:
            by_s *= self.sheet.box_s / STEP_S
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
