"""Cutting samples from recordings."""

import math
from dataclasses import replace
from typing import Any

from ecgreview.errors import EcgReviewError
from ecgreview.signal.sample import WINDOW_S, shortest_sample
from ecgreview.study.records import NOISE, LeadInfo, RecordingInfo, Sample, Settings

SHORT_RECORDING_S = 60.0  # up to here a recording becomes one sample
EPISODE_SAMPLE_S = 10.0
MAX_SAMPLE_S = 600.0


def bounds(lead: LeadInfo, start_s: float | None, end_s: float | None) -> tuple[int, int]:
    """Indices for a stretch of at least one window. Length is judged in values, not in seconds."""
    if not all(math.isfinite(time * lead.fs) for time in (start_s, end_s) if time is not None):
        raise EcgReviewError("The start and the end must be numbers of seconds.")
    start = round((start_s or 0) * lead.fs)
    stop = lead.length if end_s is None else round(end_s * lead.fs)
    span = f"The stretch from {start / lead.fs:g} s to {stop / lead.fs:g} s"
    if start < 0 or start > lead.length or stop > lead.length:
        raise EcgReviewError(f"{span} lies outside the recording, which lasts {lead.length / lead.fs:g} s.")
    if stop <= start:
        raise EcgReviewError(f"{span} does not end after it starts.")
    needed = shortest_sample(lead.fs)
    if stop - start == needed - 1 and stop < lead.length:
        stop += 1  # at an odd rate, rounding both ends of a full 3.2 s can lose one value
    if stop - start < needed:
        raise EcgReviewError(f"{span} is shorter than one window of {WINDOW_S:g} s.")
    return start, stop


def cut_sample(
    recording: RecordingInfo, lead: int, start_s: float | None, end_s: float | None, **details: Any
) -> Sample:
    """`details` override the recording's. Without an id the sample gets one that says nothing about it."""
    info = recording.leads[lead]
    start, stop = bounds(info, start_s, end_s)
    if stop - start > MAX_SAMPLE_S * info.fs:
        raise EcgReviewError(f"A sample can last {MAX_SAMPLE_S / 60:g} minutes at most. Cut a shorter one.")
    inherited = {name: getattr(recording, name) for name in ("patient", "age_years", "sex", "site")}
    given = {name: value for name, value in details.items() if value is not None and value != ""}
    sample = Sample(
        **{"id": "", **inherited, **given},
        recording=recording.id,
        lead=lead,
        fs=info.fs,
        start=start,
        stop=stop,
    )
    return sample if sample.id else replace(sample, id="S-" + sample.stretch[:10])


def episode_samples(recording: RecordingInfo, settings: Settings) -> list[Sample]:
    """One sample from the middle of each annotated rhythm, where it is least likely to be changing."""
    lead = recording.leads[recording.lead]
    samples = []
    for episode in recording.annotations:
        start_s, end_s = max(episode.start_s, 0), min(episode.end_s, lead.length / lead.fs)
        long_enough = round(end_s * lead.fs) - round(start_s * lead.fs) >= shortest_sample(lead.fs)
        if long_enough and episode.rhythm in settings.rhythm_names and episode.rhythm != NOISE:
            margin = max(end_s - start_s - EPISODE_SAMPLE_S, 0) / 2
            samples.append(
                cut_sample(
                    recording,
                    recording.lead,
                    start_s + margin,
                    end_s - margin,
                    diagnosis=episode.rhythm,
                    shock=settings.preset(episode.rhythm),
                    source_label=episode.text,
                    labelled_by="source",
                )
            )
    return samples
