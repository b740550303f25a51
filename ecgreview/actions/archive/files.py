"""Looking at one file, with no study."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from ecgreview.actions.classifier.models import SCOPE, estimator, find_model
from ecgreview.errors import EcgReviewError
from ecgreview.importers import ReadOptions, read_recording
from ecgreview.importers.tables.cells import MAX_AGE_YEARS
from ecgreview.methods import task_of
from ecgreview.signal.features import EPOCH_FEATURES, WINDOW_FEATURES, epoch_features, window_features
from ecgreview.signal.plausibility import doubts
from ecgreview.signal.recording import Array, Lead, Recording
from ecgreview.signal.sample import WINDOW_S, SampleSignal, prepare
from ecgreview.study.records import LeadInfo
from ecgreview.study.samples import bounds
from ecgreview.study.truth import CARDIOVERSION_TASK, TASKS, VT_TASK

MAX_ANALYSED = 100_000_000  # values; a day at 1 kHz, and about 3 GB of memory


def _lead_info(lead: Lead) -> dict[str, Any]:
    missing, low, high = 0, math.inf, -math.inf
    for block in lead.blocks():
        present = block[~np.isnan(block)]
        missing += len(block) - len(present)
        low, high = min(low, present.min(initial=low)), max(high, present.max(initial=high))
    known = missing < lead.length
    return {
        "name": lead.name,
        "kind": lead.kind,
        "unit": lead.unit,
        "fs": lead.fs,
        "length": lead.length,
        "missing": missing,
        "min_mv": float(low) if known else None,
        "max_mv": float(high) if known else None,
    }


def file_info(path: Path, options: ReadOptions) -> dict[str, Any]:
    recording = read_recording(path, options)
    leads = [_lead_info(lead) for lead in recording.leads]
    has_ecg = any(lead.kind == "ecg" for lead in recording.leads)
    doubted = doubts(recording.leads[recording.choose_lead()]) if has_ecg else ["It has no surface ECG lead."]
    return {
        "analysis_lead": leads[recording.choose_lead()] if has_ecg else None,
        "leads": leads,
        "duration_s": recording.duration_s,
        "age_years": recording.age_years,
        "sex": recording.sex,
        "annotations": [asdict(annotation) for annotation in recording.annotations],
        "warnings": [*recording.warnings, *doubted],
    }


def read_stretch(
    path: Path, options: ReadOptions, lead: str | None, start_s: float | None, end_s: float | None
) -> tuple[Recording, Lead, int, int]:
    recording = read_recording(path, options)
    try:
        chosen = recording.leads[recording.choose_lead(lead)]
        start, stop = bounds(LeadInfo(chosen.name, chosen.fs, chosen.length), start_s, end_s)
        if stop - start > MAX_ANALYSED:
            hours = MAX_ANALYSED / chosen.fs / 3600
            raise EcgReviewError(
                f"At most {hours:.0f} hours of it are analysed at once. Give a start and an end."
            )
    except EcgReviewError as error:
        raise EcgReviewError(f"{path}: {error}") from None
    return recording, chosen, start, stop


def _named(names: Sequence[str], values: Array) -> dict[str, float | None]:
    return {name: None if math.isnan(v) else v for name, v in zip(names, values.tolist(), strict=True)}


def analyze_file(
    path: Path,
    options: ReadOptions,
    lead: str | None = None,
    start_s: float | None = None,
    end_s: float | None = None,
    model_name: str = "spectral-2008",
    age_years: float | None = None,
) -> dict[str, Any]:
    """Treat a stretch of a file as one sample. `age_years` wins over the file's own."""
    if age_years is not None and not 0 <= age_years <= MAX_AGE_YEARS:
        raise EcgReviewError(f"The age must lie between 0 and {MAX_AGE_YEARS} years, not {age_years:g}.")
    model = find_model(model_name)
    if task_of(model.method) == CARDIOVERSION_TASK.name:
        raise EcgReviewError(f"{model.name} predicts a shock's outcome. Score it on a study with shocks.")
    recording, chosen, start, stop = read_stretch(path, options, lead, start_s, end_s)
    prepared = prepare(chosen.read(start, stop), chosen.fs)
    sample = SampleSignal(lambda: prepared, recording.age_years if age_years is None else age_years)
    method, task = estimator(model), TASKS[task_of(model.method)]
    found = method.assess([sample])[0]
    windows = []
    for number, row in enumerate(window_features(sample)):
        p = found.windows[number] if number < len(found.windows) else None
        at_s = round(start / chosen.fs + number * WINDOW_S, 6)
        chances = {"p_vt": p} if task == VT_TASK else {"p_vt": None, "p_shock": p}
        windows.append({"start_s": at_s, **_named(WINDOW_FEATURES, row), **chances})
    verdict = "not analysable"
    if found.probability is not None:
        verdict = task.positive if found.probability >= method.threshold else task.negative
    return {
        "verdict": verdict,
        "scope": SCOPE if task == VT_TASK else "",
        "reason": found.reason,
        "model": model.name,
        "lead": chosen.name,
        "age_years": sample.age_years,
        "probability": found.probability,
        "shares": method.explain(sample),
        "windows": windows,
        "bands": _named(EPOCH_FEATURES, epoch_features(sample)),
        "warnings": [*recording.warnings, *doubts(chosen)],
    }
