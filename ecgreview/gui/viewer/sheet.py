"""Where time lies on a sheet of ECG paper. Lengths are millimetres from the top left corner."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

SPEEDS = (12.5, 25.0, 50.0, 100.0)
USUAL_SPEED = 25.0
GAINS = (2.5, 5.0, 10.0, 20.0, 40.0)
ZOOMS_S = (60, 120, 300, 600, 1800, 3600, 10_800, 21_600, 43_200, 86_400, 172_800, 432_000, 864_000)
BOX_MM = 5.0  # one large square
LEAST_ROW_MM = 30.0  # at 10 mm/mV; a higher gain needs taller rows
_TICKS_S = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200, 86_400)
_CLOCK = re.compile(r"(?:(?:([0-9]{1,5}):)?([0-9]{1,7}):)?([0-9]{1,9}(?:[.,][0-9]*)?) ?s?")


@dataclass(frozen=True)
class Row:
    """One strip of trace, to the right of its calibration pulse."""

    start_s: float
    end_s: float
    left: float
    top: float
    height: float
    speed: float  # mm/s
    gain: float  # mm/mV

    @property
    def right(self) -> float:
        return self.x(self.end_s)

    @property
    def bottom(self) -> float:
        return self.top + self.height

    @property
    def middle(self) -> float:
        return self.top + self.height / 2

    def x(self, time_s: float) -> float:
        return self.left + (time_s - self.start_s) * self.speed

    def time(self, x: float) -> float:
        return self.start_s + (x - self.left) / self.speed


@dataclass(frozen=True)
class Sheet:
    width: float
    height: float
    speed: float
    gain: float
    zoom_s: float = 0.0  # the length of a row when zoomed out; 0 on ECG paper

    @property
    def margin(self) -> float:
        """Room for a calibration pulse of 0.2 s."""
        return BOX_MM + max(BOX_MM, 0.2 * self.speed)

    @property
    def _boxes(self) -> int:
        return max(1, math.floor((self.width - self.margin) / BOX_MM))

    @property
    def box_s(self) -> float:
        return self.zoom_s / self._boxes if self.zoom_s else BOX_MM / self.speed

    @property
    def row_s(self) -> float:
        """Whole large squares, so that seconds fall on heavy lines in every row."""
        return self._boxes * self.box_s

    @property
    def most_rows(self) -> int:
        return max(1, int(self.height // max(LEAST_ROW_MM, 2 * self.gain)))

    def scales(self, whole_s: float) -> list[tuple[float, float]]:
        """Each (speed, zoom_s) on offer, from the fastest paper out to the whole recording."""
        paper = [(speed, 0.0) for speed in reversed(SPEEDS)]
        slowest_s = replace(self, speed=SPEEDS[0], zoom_s=0.0).row_s
        if whole_s <= slowest_s and not self.zoom_s:
            return paper
        zooms = [s for s in ZOOMS_S if s == self.zoom_s or slowest_s < s < whole_s / 1.2]
        return paper + [(SPEEDS[0], s) for s in sorted({*zooms, whole_s})]

    def lanes(self, large: Row, count: int) -> list[Row]:
        """Rows that fill the paper under `large`. A thin one has a lower gain, whatever its signal."""
        height = (self.height - large.height) / count
        gain = min(self.gain, max(g for g in GAINS if g == GAINS[0] or 2.5 * g <= height))
        return [replace(large, top=large.bottom + i * height, height=height, gain=gain) for i in range(count)]

    def rows(self, start_s: float, count: int) -> tuple[Row, ...]:
        height = self.height / count
        speed = BOX_MM / self.box_s if self.zoom_s else self.speed
        starts = [start_s + i * self.row_s for i in range(count)]
        return tuple(
            Row(start, start + self.row_s, self.margin, i * height, height, speed, self.gain)
            for i, start in enumerate(starts)
        )


def spans(rows: tuple[Row, ...], start_s: float, end_s: float) -> Iterator[tuple[Row, float, float]]:
    """The row, left and right of each visible part of a stretch of time."""
    for row in rows:
        first, last = max(start_s, row.start_s), min(end_s, row.end_s)
        if last - first > 1e-6:
            yield row, row.x(first), row.x(last)


def row_at(rows: tuple[Row, ...], y: float) -> Row:
    """Above or below the sheet, the nearest row counts."""
    return next((row for row in rows if y < row.bottom), rows[-1])


def time_at(rows: tuple[Row, ...], x: float, y: float) -> float:
    return row_at(rows, y).time(x)


def clock(time_s: float, decimals: int = 0) -> str:
    """Such as "12 s", "4:05" or "26:00:00"."""
    size = round(abs(time_s), decimals)
    sign = "−" if time_s < 0 and size else ""
    if size < 60:
        return f"{sign}{size:.{decimals}f} s"
    minutes, seconds = divmod(size, 60)
    hours, minutes = divmod(int(minutes), 60)
    tail = f"{seconds:0{3 + decimals if decimals else 2}.{decimals}f}"
    return f"{sign}{hours}:{minutes:02}:{tail}" if hours else f"{sign}{minutes}:{tail}"


def read_clock(text: str) -> float | None:
    """Seconds from "h:mm:ss", "m:ss" or plain seconds; None for anything else."""
    if not (match := _CLOCK.fullmatch(text.strip())):
        return None
    hours, minutes, seconds = (float((part or "0").replace(",", ".")) for part in match.groups())
    if (match[2] and seconds >= 60) or (match[1] and minutes >= 60):
        return None
    return 3600 * hours + 60 * minutes + seconds


def ticks(row: Row, least_mm: float) -> range:
    """The round times in a row that lie at least so far apart."""
    least_s = least_mm / row.speed
    every = next((s for s in _TICKS_S if s >= least_s), 86_400 * math.ceil(least_s / 86_400))
    return range(math.ceil(row.start_s / every - 1e-9) * every, math.ceil(row.end_s - 1e-9), every)
