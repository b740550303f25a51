"""The annotation channels of EDF+ and BDF+: when each data record starts, and what is marked."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ecgreview.errors import EcgReviewError
from ecgreview.importers import header_patient as patient
from ecgreview.importers.binary.edf_header import Header, Signal
from ecgreview.importers.binary.marks import Mark

MAX_MARKS = 100_000
MAX_RUNS = 100_000

_NUMBER = rb"(?:\d{1,12}(?:\.\d{0,40})?|\.\d{1,40})"
_ONSET = re.compile(rb"([+-]" + _NUMBER + rb")(?:\x15(" + _NUMBER + rb")?)?\x14")
_LIST = re.compile(rb"[^\0]+")
_TEXT = re.compile(rb"[^\x14]+")
_BEATS = frozenset((b"QRS", *(bytes([symbol]) for symbol in b"NLRBAaJSVrFejnE/fQ?")))  # with WFDB's codes


class Run(NamedTuple):
    """Data records that follow each other without a gap."""

    first: int
    start_s: float


def runs(header: Header, step_s: float) -> tuple[float, list[Run]]:
    """The first record's onset, and the runs, timed from it. `step_s` is the finest sampling interval."""
    if not header.notes:
        if header.discontinuous:
            raise _untimed("it has no annotation channel")
        return 0.0, [Run(0, 0.0)]
    count, record_s = header.records.count, header.record_s
    (origin,), (last,) = _onsets(header, 0, 1), _onsets(header, count - 1, count)
    # Some files that call themselves continuous are not. Others leave the onsets out, or at zero.
    if not header.discontinuous and (
        origin is None or last is None or last - origin < (count - 0.5) * record_s
    ):
        return origin or 0.0, [Run(0, 0.0)]
    slack_s = max(step_s, 1e-3) if header.discontinuous else record_s / 2
    found: list[Run] = []
    due = -np.inf
    for record, onset in enumerate(_onsets(header, 0, count)):
        if onset is None or origin is None:
            raise _untimed(f"data record {record + 1:,} does not say when it starts")
        if onset < due - record_s / 2:
            raise _untimed(f"data record {record + 1:,} starts before the one ahead of it ends")
        # An onset that is late only because the last was early is rounding, not a gap.
        on_time = found[-1].start_s + (record - found[-1].first) * record_s if found else -np.inf
        if onset > due + slack_s and onset - origin > on_time + slack_s:
            found.append(Run(record, onset - origin))
            if len(found) > MAX_RUNS:
                raise EcgReviewError(f"It has more gaps than the limit of {MAX_RUNS:,}. Export a part.")
        due = onset + record_s
    return origin or 0.0, found


def _onsets(header: Header, first: int, last: int) -> Iterator[float | None]:
    channel = header.notes[0]
    for block in header.records.rows(first, last, channel.at, min(channel.per_record * header.width, 64)):
        for row in block:
            match = _ONSET.match(row.tobytes())
            yield float(match[1]) if match else None


def marks(header: Header, origin_s: float, warnings: list[str]) -> list[Mark]:
    """Every annotation but the beats, which the app finds itself."""
    found: list[Mark] = []
    damaged = False
    for entry in (entry for channel in header.notes for entry in _lists(header, channel)):
        timing = _ONSET.match(entry)
        if timing is None:
            damaged = True
            continue
        start_s, length_s = float(timing[1]) - origin_s, float(timing[2] or 0)
        for match in _TEXT.finditer(entry, timing.end()):
            # Some writers leave out the NUL between two lists.
            if inner := _ONSET.fullmatch(match[0] + b"\x14"):
                start_s, length_s = float(inner[1]) - origin_s, float(inner[2] or 0)
            elif (length_s or match[0] not in _BEATS) and (text := patient.text(match[0])):
                if len(found) == MAX_MARKS:
                    warnings.append(f"Only its first {MAX_MARKS:,} annotations are read.")
                    return found
                found.append(Mark(start_s, length_s, text))
    if damaged:
        warnings.append("Some of its annotations are damaged, and are left out.")
    return found


def _lists(header: Header, channel: Signal) -> Iterator[bytes]:
    records = header.records
    for block in records.rows(0, records.count, channel.at, channel.per_record * header.width):
        # Most records hold only their own onset, which ends in two separators.
        separators = block == 0x14
        bare = (separators.sum(axis=1) == 2) & (separators[:, 1:] & separators[:, :-1]).any(axis=1)
        for row in block[~bare & block.any(axis=1)]:
            yield from (match[0] for match in _LIST.finditer(row.tobytes()) if match[0].strip())


def _untimed(why: str) -> EcgReviewError:
    return EcgReviewError(f"It has gaps that cannot be placed: {why}. Export it again from its source.")
