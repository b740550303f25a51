"""A min/max pyramid in memory, for a recording that is viewed straight from its file."""

from dataclasses import replace

import numpy as np

from ecgreview.progress import Progress, silent
from ecgreview.signal.envelope import bucket_extremes
from ecgreview.signal.recording import BLOCK, Lead, Pyramid, Recording

_FINEST = 256  # ten days of a lead then take 10 MB
_STEP = 8


def is_long(recording: Recording) -> bool:
    return any(lead.length > BLOCK for lead in recording.leads)


def with_pyramids(recording: Recording, progress: Progress = silent) -> Recording:
    # Block by block across the leads, since a file usually interleaves them.
    finest: list[list[np.ndarray]] = [[] for _ in recording.leads]
    longest = max(lead.length for lead in recording.leads)
    for start in range(0, longest, BLOCK):
        progress(start, longest, "Reading the whole recording")
        for lead, parts in zip(recording.leads, finest, strict=True):
            if start < lead.length:
                parts.append(bucket_extremes(lead.read(start, start + BLOCK), _FINEST))
    return replace(recording, leads=tuple(map(_topped, recording.leads, finest)))


def _topped(lead: Lead, parts: list[np.ndarray]) -> Lead:
    if not parts:
        return lead
    size, levels = _FINEST, {_FINEST: np.concatenate(parts)}
    while len(levels[size]) > 4096:
        levels[size * _STEP] = bucket_extremes(levels[size], _STEP)
        size *= _STEP
    return replace(lead, pyramid=Pyramid(tuple(levels), lambda size, first, last: levels[size][first:last]))
