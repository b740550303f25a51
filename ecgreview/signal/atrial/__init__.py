"""The atrial signal of the minute before a shock, and its dominant frequency."""

from ecgreview.signal.atrial.analysis import (
    CANCELLATIONS,
    DEFAULT_CANCELLATION,
    MAX_RESIDUE,
    MIN_USABLE_S,
    STRETCH_S,
    AtrialResult,
    NotAnalysable,
    analyse_atrial,
    usable_seconds,
)
from ecgreview.signal.atrial.groups import BeatGroup
from ecgreview.signal.atrial.shock_signal import FEATURES, TITLES, ShockSignal
from ecgreview.signal.atrial.spectrum import BAND_HZ, RATE, SHORT_S

__all__ = [
    "BAND_HZ",
    "CANCELLATIONS",
    "DEFAULT_CANCELLATION",
    "FEATURES",
    "MAX_RESIDUE",
    "MIN_USABLE_S",
    "RATE",
    "SHORT_S",
    "STRETCH_S",
    "TITLES",
    "AtrialResult",
    "BeatGroup",
    "NotAnalysable",
    "ShockSignal",
    "analyse_atrial",
    "usable_seconds",
]
