"""A table's rate and gaps, from times that may be rounded, uneven or past midnight."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ecgreview.errors import EcgReviewError
from ecgreview.importers.base import check_extent
from ecgreview.importers.columns.numeric import Columns, Rows
from ecgreview.signal.recording import Array, Lead, LeadKind

USUAL_RATES_HZ = (50, 4000)  # narrow enough for just one unit of time to fit
JITTER_S = 0.25  # how late a computer may stamp a value
MOST_MISSING = 20_000_000  # values in gaps, where these outnumber the rest ten to one
BLANK_RUN = 3  # so many empty rows are missing values; fewer are layout


@dataclass(frozen=True)
class Timing:
    """The stretches between gaps."""

    fs: float
    rows: Rows  # where each starts in the table, and then the table's length
    places: Rows  # where each starts in the lead
    warnings: tuple[str, ...] = ()

    @property
    def length(self) -> int:
        return int(self.places[-1] + self.rows[-1] - self.rows[-2])

    def lead(
        self, columns: Columns, position: int, name: str, kind: LeadKind, unit: str, per_unit: float
    ) -> Lead:
        """`per_unit` of the column's numbers make one `unit`."""
        check_extent(self.fs, self.length)

        def source(start: int, stop: int) -> Array:
            if len(self.places) == 1:
                return columns.read(position, start, stop) / per_unit
            wanted = np.arange(start, stop)
            stretch = np.searchsorted(self.places, wanted, "right") - 1
            rows = wanted - self.places[stretch] + self.rows[stretch]
            held = rows < self.rows[stretch + 1]
            values, rows = np.full(stop - start, np.nan), rows[held]
            if len(rows):
                values[held] = columns.read(position, rows[0], rows[-1] + 1) / per_unit
            return values

        steps = columns.steps(position)
        return Lead(name, float(self.fs), self.length, source, kind, unit, steps and steps * per_unit)


def evenly(columns: Columns, fs: float) -> Timing:
    """For a table with no times, in which only empty rows can show a gap."""
    at, counts = np.unique(np.array(columns.blank, dtype=np.int64), return_counts=True)
    inside = (at > 0) & (at < columns.length)
    gaps = inside & (counts >= BLANK_RUN)
    notes = []
    if 0 < (passed := int(counts[inside & ~gaps].sum())) < columns.length - 1:  # else it is double-spaced
        notes.append(
            f"Rows with no values were passed over ({passed:,}). Write NaN where a value is missing."
        )
    return _with_gaps(fs, columns.length, at[gaps], counts[gaps], notes)


def unwrapped(times: Array) -> Array:
    """Times of day, counted on past midnight, or past the turn of a clock of 12 hours or of minutes."""
    known = np.flatnonzero(~np.isnan(times))
    steps = np.diff(times[known])
    turns = np.zeros(len(times))
    for at in np.flatnonzero(steps < -3000):
        short = [period for period in (3600, 43_200) if 0 <= steps[at] + period < 60]
        turns[known[at + 1]] = short[0] if short else 86_400 * (steps[at] < -43_200)
    times += np.cumsum(turns, out=turns)
    return times


def likely_unit(times: Sequence[float]) -> tuple[float, str] | None:
    """The one unit in which these times give an ECG's rate, as its length and name."""
    steps = np.diff(times)
    if not len(steps) or np.median(steps) == 1:  # as likely to count samples as milliseconds
        return None
    step = float(np.median(steps) if np.median(steps) > 0 else steps.mean())
    units = ((1.0, "seconds"), (1e-3, "milliseconds"), (1e-6, "microseconds"), (1e-9, "nanoseconds"))
    low, high = USUAL_RATES_HZ
    return next((unit for unit in units if 0.99 / high <= step * unit[0] <= 1.01 / low), None)


def from_times(times: Array, place: Callable[[int], str]) -> Timing | None:
    """None if the times, in seconds, give no steady rate. `place` names a row's time for a message."""
    length = len(times)
    rows = np.flatnonzero(~np.isnan(times)).astype(np.int32)
    if len(rows) < length:
        times = times[rows]
    if len(times) < 2:
        return None
    _check_order(times, rows, place)
    # Where a time repeats, only the row at which it changes is known well.
    changes = np.r_[True, times[1:] != times[:-1]]
    if not changes.all():
        changes[0] = times[1] != times[0]
        times, rows = times[changes], rows[changes]
    if len(times) < 2:
        return None
    apart = np.diff(rows)
    excess = np.diff(times)
    step = float(np.median(excess[:1_000_000] / apart[:1_000_000]))
    if step <= 0:
        return None
    excess -= step * apart
    del apart
    digit = _last_digit(times[:5000])
    rounding = min(digit, step)

    # At 977 Hz, times in whole milliseconds skip one now and then, though no value is missing.
    skips = np.count_nonzero((excess > step / 2) & (excess <= 1.01 * rounding)) > len(times) / 200
    trials = [(1.01 * rounding, "rounded"), (step / 2, "exact"), (max(JITTER_S, step), "uneven")]
    for least, kind in trials if skips else trials[1:]:
        breaks = np.flatnonzero(excess > least) + 1
        fit = _fit(times, rows, breaks)
        if fit is None:
            continue
        slope, offsets, worst, spread, longest = fit
        missing = np.diff(offsets) / slope
        allowed = {"rounded": 0.75 * rounding, "exact": max(slope / 2 + rounding, longest * slope / 1000)}
        if worst > allowed.get(kind, max(JITTER_S, longest * slope / 1000)):
            continue
        # Values that arrive in bursts look like short stretches with gaps; true gaps fall on the grid.
        brief = len(breaks) > 3 and length * slope / len(breaks) < 1
        if (
            brief
            and kind != "uneven"
            and (np.mean(np.abs(missing - np.rint(missing))) > 0.15 or missing.sum() > length)
        ):
            continue
        if missing.sum() > max(MOST_MISSING, 10 * length):
            raise EcgReviewError(
                f"{place(int(rows[breaks[np.argmax(missing)]]))}: The time leaps by "
                f"{missing.max() * slope / 3600:,.1f} hours. Correct it, or split the table there."
            )
        fs = _simplest(1 / slope, max(rounding / 2, spread, slope / 1000) / (longest * slope))
        uneven = f"Its times are uneven by up to {1000 * worst:.0f} ms; the rows are taken as evenly spaced."
        notes = [uneven] if kind == "uneven" else []
        if (each := length / len(times)) > 1.5 and slope * each > 1.5 * digit:
            notes.append(f"Each time stands for about {each:.0f} rows, which are read as one after another.")
        return _with_gaps(fs, length, rows[breaks], np.rint(missing).clip(0).astype(np.int64), notes)
    return None


def _check_order(times: Array, rows: Rows, place: Callable[[int], str]) -> None:
    late = np.maximum.accumulate(times)
    late -= times
    if late.max() > JITTER_S:
        raise EcgReviewError(
            f"{place(int(rows[np.argmax(late > JITTER_S)]))}: The time runs backwards. "
            "Sort the rows by time, or save each recording by itself."
        )


def _last_digit(times: Array) -> float:
    """What the times are rounded to, or 0."""
    for digit in 10.0 ** -np.arange(7):
        counts = (times - times[0]) / digit
        if np.abs(counts - np.rint(counts)).max() < 1e-3 and counts.max() >= 1:
            return float(digit)
    return 0.0


def _fit(times: Array, rows: Rows, breaks: Rows) -> tuple[float, Array, float, float, int] | None:
    """One slope for all stretches, each one's offset, the worst and usual error, and the longest's rows."""
    starts = np.r_[0, breaks]
    sizes = np.diff(np.r_[starts, len(times)])
    centres = np.add.reduceat(rows, starts, dtype=np.float64) / sizes
    means = np.add.reduceat(times, starts) / sizes
    x, y = np.repeat(-centres, sizes), np.repeat(-means, sizes)
    x += rows
    y += times
    if sizes.max() < 2 or (slope := float(x @ y / (x @ x))) < 1e-9:
        return None
    x *= slope
    y -= x
    longest = int((rows[starts + sizes - 1] - rows[starts]).max())
    return (
        slope,
        means - slope * centres,
        float(max(y.max(), -y.min())),
        float(np.sqrt(y @ y / len(y))),
        longest,
    )


def _simplest(fs: float, share: float) -> float:
    """The rate with the fewest digits that the times allow."""
    return next(
        (near for digits in range(7) if abs((near := round(fs, digits)) - fs) <= share * fs and near), fs
    )


def _with_gaps(fs: float, length: int, at: Rows, missing: Rows, notes: list[str]) -> Timing:
    at, missing = at[missing > 0], missing[missing > 0]
    if len(at):
        gaps = "1 gap" if len(at) == 1 else f"{len(at):,} gaps"
        notes = [*notes, f"It has {gaps}, {missing.sum() / fs:.3f} s in all."]
    return Timing(fs, np.r_[0, at, length], np.r_[0, at + np.cumsum(missing)], tuple(notes))
