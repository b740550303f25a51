"""The spectrum of the window that a view model shows, or the reason why it has none."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ecgreview.gui.viewer.model import Change, ViewModel
from ecgreview.signal.harmonics import HARMONICS
from ecgreview.signal.recording import Array
from ecgreview.signal.sample import FS, MAX_MISSING, WINDOW, WINDOW_S, prepare, shortest_sample
from ecgreview.signal.spectrum import TOP_HZ, SlidingSpectrum

# A longer sample is filtered a piece at a time, from far enough back for the filter to have settled.
PIECE_S = 40 * WINDOW_S
RUN_IN_S = 10 * WINDOW_S


@dataclass(frozen=True)
class Reading:
    power: Array | None = None  # percent in each bin
    f0_hz: float = math.nan
    pf0: float = math.nan
    phf: float = math.nan
    reason: str = ""  # why the window is not analysable


@dataclass(frozen=True)
class Cardiac:
    hz: float
    source: str  # for the reader: "the beats" or "f0"


def cardiac_frequency(beats_s: Sequence[float] | Array, start_s: float, f0_hz: float) -> Cardiac:
    """From the beats in the window that begins at `start_s`; with fewer than two, f0 stands in."""
    first, stop = np.searchsorted(beats_s, (start_s, start_s + WINDOW_S))
    if stop - first < 2 or beats_s[stop - 1] == beats_s[first]:
        return Cardiac(f0_hz, "f0")
    return Cardiac(float((stop - first - 1) / (beats_s[stop - 1] - beats_s[first])), "the beats")


def harmonic_bands(cardiac_hz: float) -> list[tuple[float, float]]:
    """Band k is [k - 1/2, k + 1/2) times the cardiac frequency, as far as the spectrum goes."""
    orders = range(1, min(HARMONICS + 1, math.ceil(TOP_HZ / cardiac_hz + 0.5)))
    return [((k - 0.5) * cardiac_hz, min((k + 0.5) * cardiac_hz, TOP_HZ)) for k in orders]


def decibels(percent: Array) -> Array:
    """0 dB is all of the window's power."""
    return 10 * np.log10(np.maximum(percent / 100, 1e-20))


class WindowAnalysis:
    def __init__(self, model: ViewModel) -> None:
        self._model = model
        self._stretch: tuple[int, int] | None = None
        model.listen(self._changed)

    def _changed(self, change: Change) -> None:
        if change & Change.SIGNAL:
            self._stretch = None

    def reading(self) -> Reading:
        lead = self._model.lead
        if lead is None:
            return Reading()
        start, stop, offset_s = self._locate(shortest_sample(lead.fs))
        if min(stop, lead.length) - start < shortest_sample(lead.fs):
            return Reading(reason=f"the signal is shorter than one window of {WINDOW_S} s")
        if self._stretch != (start, stop):
            self._signal = prepare(lead.read(start, stop), lead.fs)
            self._sliding = SlidingSpectrum(self._signal)
            self._stretch = (start, stop)
        found = self._sliding.at(offset_s)
        if np.isfinite(found.f0_hz[0]):
            return Reading(100 * found.power[0], found.f0_hz.item(), found.pf0.item(), found.phf.item())
        if not self._signal.usable(round(offset_s * FS), WINDOW):
            return Reading(reason=f"over {100 * MAX_MISSING:.0f} % of the window is missing")
        return Reading(reason="the trace is flat")

    def _locate(self, shortest: int) -> tuple[int, int, float]:
        """The stretch of the lead to filter, and the window's offset in it."""
        model = self._model
        at_s, end = model.window_start_s, model.index(model.duration_s)
        if not model.is_sample:
            length = max(shortest, model.index(WINDOW_S))
            start = max(0, min(model.index(at_s), end - length))
            return start, min(end, start + length), 0.0
        piece_s = at_s // PIECE_S * PIECE_S
        from_s = max(0.0, piece_s - RUN_IN_S)
        return model.index(from_s), min(end, model.index(piece_s + PIECE_S + RUN_IN_S)), at_s - from_s
