"""A recording, as every importer returns it and as storage hands it back."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ecgreview.errors import EcgReviewError

Array = NDArray[np.float64]
LeadKind = Literal["ecg", "intracardiac", "other"]

BLOCK = 1 << 20  # values handled at a time, so that memory does not grow with a recording's length

_LEAD_II = re.compile(
    r"(mdc)?(ecg|ekg)?((lead|abl(eitung)?|d[eé]riva\w+?|afleiding)?(ml|d)?ii|(ml|d)2)(ecg|ekg|ref)?"
)


@dataclass(frozen=True)
class Pyramid:
    """Precomputed extremes of a lead. `read(size, first, last)` gives those buckets' (min, max) rows."""

    sizes: tuple[int, ...]  # values per bucket at each level, ascending
    read: Callable[[int, int, int], NDArray[Any]]


@dataclass(frozen=True)
class Lead:
    """One channel. Values are read on demand, since a recording can be larger than memory."""

    name: str
    fs: float
    length: int
    source: Callable[[int, int], Array]  # values [start, stop) in `unit`; NaN where missing
    kind: LeadKind = "ecg"
    unit: str = "mV"  # always mV unless `kind` is "other"
    gain: float | None = None  # the recorder's resolution: value = (count - baseline) / gain
    baseline: float = 0.0
    pyramid: Pyramid | None = None

    @classmethod
    def from_values(cls, name: str, fs: float, values: Any, **details: Any) -> "Lead":
        array = np.asarray(values, dtype=np.float64)
        return cls(name, fs, len(array), lambda start, stop: array[start:stop].copy(), **details)

    @property
    def duration_s(self) -> float:
        return self.length / self.fs

    def index(self, time_s: float) -> int:
        return round(time_s * self.fs)

    def read(self, start: int = 0, stop: int | None = None) -> Array:
        """Values [start, stop), cut to the lead's length."""
        start = max(start, 0)
        stop = self.length if stop is None else min(stop, self.length)
        return self.source(start, stop) if start < stop else np.empty(0)

    def blocks(self) -> Iterator[Array]:
        for start in range(0, self.length, BLOCK):
            yield self.read(start, start + BLOCK)

    def cut(self, start: int, stop: int) -> "Lead":
        """A lead that holds only [start, stop) and cannot reach the rest."""
        values = self.read(start, stop)
        return replace(self, length=len(values), source=lambda a, b: values[a:b].copy(), pyramid=None)


@dataclass(frozen=True)
class Annotation:
    """A stretch that the source has marked."""

    start_s: float
    end_s: float
    text: str  # the source's own word
    rhythm: str = ""  # NSR, SVT, AF, VT, VF, ASYS, OTHER or NOISE; empty if it names no rhythm


@dataclass(frozen=True)
class Recording:
    leads: tuple[Lead, ...]
    annotations: tuple[Annotation, ...] = ()
    age_years: float | None = None
    sex: str = ""  # "F", "M" or empty
    diagnosis: str = ""  # a rhythm that the source gives for the whole recording
    identity: str = ""  # whatever names the patient in the header; only its keyed pseudonym is ever stored
    warnings: tuple[str, ...] = ()

    @property
    def duration_s(self) -> float:
        return max((lead.duration_s for lead in self.leads), default=0.0)

    def choose_lead(self, wanted: str | None = None) -> int:
        """The position of the lead named or numbered (from 1); else lead II; else the first ECG lead."""
        index = self._find(wanted) if wanted else self._default()
        if self.leads[index].kind == "other":
            raise EcgReviewError(f"Lead {self.leads[index].name} is not an ECG lead. Choose another lead.")
        return index

    def _default(self) -> int:
        surface = [i for i, lead in enumerate(self.leads) if lead.kind == "ecg"]
        if not surface:
            raise EcgReviewError(f"There is no surface ECG lead among its channels ({self._names()}).")
        return next((i for i in surface if is_lead_ii(self.leads[i].name)), surface[0])

    def _find(self, wanted: str) -> int:
        tests: list[Callable[[int, str], bool]] = [
            lambda i, name: name == wanted,
            lambda i, name: _plain(name) == _plain(wanted) != "",
            lambda i, name: wanted.strip() == str(i + 1),
            lambda i, name: is_lead_ii(name) and is_lead_ii(wanted),
        ]
        for test in tests:
            for i, lead in enumerate(self.leads):
                if test(i, lead.name):
                    return i
        raise EcgReviewError(f"There is no lead “{wanted}”. The leads are {self._names()}.")

    def _names(self) -> str:
        return ", ".join(lead.name for lead in self.leads) or "none"


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def is_lead_ii(name: str) -> bool:
    return _LEAD_II.fullmatch(_plain(name)) is not None
