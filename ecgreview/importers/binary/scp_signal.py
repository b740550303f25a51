"""Rebuilds an SCP-ECG's leads from its sections 2 to 6."""

import struct
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgreview.errors import EcgReviewError
from ecgreview.importers.binary.scp_huffman import (
    Counts,
    Damaged,
    Table,
    decode,
    read_tables,
    undo_differences,
)
from ecgreview.signal.recording import Array

MAX_VALUES = 4_000_000  # the format gives a lead at most 64 kB
MAX_CODED_BYTES = 1 << 20

Span = tuple[int, int]  # [start, stop) from 0


class Place(NamedTuple):
    code: int  # which lead
    start: int
    length: int


@dataclass(frozen=True)
class Coded:
    """Section 5 (the reference beat) or 6 (the rhythm, or what is left of it without that beat)."""

    step_nv: int
    interval_us: int
    differences: int
    bimodal: bool
    leads: list[bytes]


@dataclass(frozen=True)
class Beats:
    """Section 4."""

    subtracted: list[tuple[int, int, int]]  # start and stop in the lead, and start in the reference beat
    protected: list[Span]


@dataclass(frozen=True)
class Signal:
    interval_us: int
    step_nv: int
    leads: list[tuple[int, Array]]  # each one's code and nanovolts


def rebuild(sections: dict[int, bytes], warnings: list[str]) -> Signal:
    places, subtraction = _places(sections[3])
    tables = read_tables(sections[2]) if 2 in sections else []
    rhythm = _coded(sections[6], len(places))
    beats = _beats(sections[4]) if 4 in sections and (subtraction or rhythm.bimodal) else None
    if beats is None and (subtraction or rhythm.bimodal):
        raise Damaged("it is compressed around its beats, but does not say where they are")
    subtraction = bool(subtraction and beats and beats.subtracted)
    if not (beats and (subtraction or rhythm.bimodal)):
        reference = rhythm
    elif 5 in sections:
        reference = _coded(sections[5], len(places))
    else:
        raise Damaged("it is compressed with a reference beat that it does not hold")
    if tables and max(sum(map(len, coded.leads)) for coded in (rhythm, reference)) > MAX_CODED_BYTES:
        raise EcgReviewError("Its compressed signal is beyond the limit of 1 MB. Export it as EDF.")
    factor = 1
    if rhythm.interval_us != reference.interval_us:
        factor, rest = divmod(rhythm.interval_us, reference.interval_us or 1 << 16)
        if rest or not factor or not rhythm.bimodal:
            raise Damaged("its reference beat and its rhythm have sampling rates that do not fit")
    if factor > 1:
        warnings.append(
            f"Between its QRS complexes only {1e6 / rhythm.interval_us:g} values a second were kept "
            "(bimodal compression), so fine detail there is lost."
        )

    leads = []
    for i, place in enumerate(places):
        if beats and factor > 1:
            values = _bimodal(rhythm, i, tables, place, beats.protected, factor)
        else:
            values = _values(rhythm, i, tables, place.length, warnings)
        values = np.pad(values * rhythm.step_nv, (place.start, 0), constant_values=np.nan)
        if beats and subtraction:
            if factor == 1 and rhythm.step_nv > reference.step_nv:
                _smooth(values, beats, reference.step_nv)
            _add_reference(values, reference, i, tables, beats)
        leads.append((place.code, values))
    return Signal(reference.interval_us, min(rhythm.step_nv, reference.step_nv), leads)


def _places(section: bytes) -> tuple[list[Place], bool]:
    count, flags = struct.unpack_from("<2B", section)
    rows = [struct.unpack_from("<2IB", section, 2 + 9 * i) for i in range(count)]
    if not rows or any(last < first for first, last, _ in rows):
        raise Damaged("its list of leads makes no sense")
    origin = min(1, *(first for first, _, _ in rows))  # the standard counts from 1, some devices from 0
    if sum(last for _, last, _ in rows) > MAX_VALUES:
        raise EcgReviewError(f"It claims more than the limit of {MAX_VALUES:,} values. Export it as EDF.")
    return [Place(code, first - origin, last - first + 1) for first, last, code in rows], bool(flags & 1)


def _coded(section: bytes, count: int) -> Coded:
    step_nv, interval_us, differences, bimodal, *sizes = struct.unpack_from(f"<2H2B{count}H", section)
    at, leads = 6 + 2 * count, []
    for size in sizes:
        leads.append(section[at : at + size])
        at += size
    if at > len(section):
        raise Damaged("its leads are longer than the section that holds them")
    if not step_nv:
        raise Damaged("it gives no amplitude scale")
    return Coded(step_nv, interval_us, differences, bimodal == 1, leads)


def _beats(section: bytes) -> Beats:
    _, fiducial, count = struct.unpack_from("<3H", section)
    zones = [struct.unpack_from("<H3I", section, 6 + 14 * i) for i in range(count)]
    rest = section[6 + 14 * count :]
    protected = list(struct.iter_unpack("<2I", rest[: 8 * count])) if len(rest) >= 8 * count else []
    subtracted = [(a - 1, b, fiducial - 1 - (at - a)) for kind, a, at, b in zones if kind == 0 and b > a]
    if sum(stop - start for start, stop, _ in subtracted) > MAX_VALUES:
        raise Damaged("its beats are longer than any recording")
    return Beats(subtracted, [(a - 1, b) for a, b in protected if b > a])


def _counts(coded: Coded, lead: int, tables: list[Table], count: int) -> tuple[Counts, int]:
    stored, spare = decode(coded.leads[lead], tables, count)
    return undo_differences(stored, coded.differences), spare


def _values(coded: Coded, lead: int, tables: list[Table], count: int, warnings: list[str]) -> Array:
    counts, spare = _counts(coded, lead, tables, count)
    # A wrong reading of the coding shows in the length, long before it does in the trace.
    if len(counts) < 0.98 * count or spare > 4 + 0.02 * len(coded.leads[lead]):
        raise Damaged(f"lead {lead + 1} does not decode to the length that the file gives for it")
    if len(counts) < count:
        warnings.append("The last few values of a lead are missing, and are left as a gap.")
    wrapped = counts.astype(np.int16)
    if coded.differences and (wrapped != counts).any():
        warnings.append("A lead overflows the format's 16 bits. Check its trace.")
        counts = wrapped.astype(np.int64)
    return np.pad(counts.astype(np.float64), (0, count - len(counts)), constant_values=np.nan)


def _bimodal(
    coded: Coded, lead: int, tables: list[Table], place: Place, protected: list[Span], factor: int
) -> Array:
    """Outside the protected stretches, each stored value is the mean of `factor` values."""
    times: list[NDArray[np.floating]] = []
    at, end = place.start, place.start + place.length
    for start, stop in protected:
        if not at <= start < stop <= end or (start - at) % factor:
            raise EcgReviewError(
                "Its bimodal compression is of a kind that cannot be undone safely. "
                "Export it again without compression."
            )
        times += [np.arange(at, start, factor) + (factor - 1) / 2, np.arange(start, stop, dtype=float)]
        at = stop
    times.append(np.arange(at, end - factor + 1, factor) + (factor - 1) / 2)
    known = np.concatenate(times)
    counts, spare = _counts(coded, lead, tables, len(known))
    if not len(known) or len(counts) < len(known) or spare > 2 * factor + 2:
        raise Damaged(f"lead {lead + 1} does not decode to the length that its bimodal compression needs")
    return np.interp(np.arange(place.start, end), known, counts)


def _smooth(values: Array, beats: Beats, step_nv: int) -> None:
    """A coarsely rounded remainder is averaged over three values, except around the subtracted beats.

    Rounding away from zero gives the same values as PhysioNet's `parsescp`.
    """
    kept = values.copy()
    mean = (kept[:-2] + kept[1:-1] + kept[2:]) / (3 * step_nv)
    values[1:-1] = np.where(np.isnan(mean), kept[1:-1], np.sign(mean) * np.ceil(np.abs(mean)) * step_nv)
    for start, stop, _ in beats.subtracted:
        values[max(start, 0) : stop + 2] = kept[max(start, 0) : stop + 2]


def _add_reference(values: Array, reference: Coded, lead: int, tables: list[Table], beats: Beats) -> None:
    needed = max(offset + stop - start for start, stop, offset in beats.subtracted)
    beat = _counts(reference, lead, tables, max(needed, 0))[0] * reference.step_nv
    for start, stop, offset in beats.subtracted:
        if start < 0 or offset < 0 or len(beat) < needed:
            raise Damaged("a beat reaches beyond the reference beat that was subtracted from it")
        part = values[start:stop]
        part += beat[offset : offset + len(part)]
