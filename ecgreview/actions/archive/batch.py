"""Running a model over many recordings, with no study."""

import hashlib
import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from functools import lru_cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import msgspec

from ecgreview.actions.archive.archives import ArchiveResult, RunOptions, path_from, run_archive
from ecgreview.actions.archive.files import read_stretch
from ecgreview.actions.classifier.models import SCOPE, estimator, find_model, model_task
from ecgreview.errors import EcgReviewError
from ecgreview.importers import ReadOptions
from ecgreview.importers.tables.cells import MAX_AGE_YEARS
from ecgreview.progress import Progress, silent
from ecgreview.signal.plausibility import doubts
from ecgreview.signal.sample import SampleSignal, prepare
from ecgreview.study.records import Model
from ecgreview.study.tables import Table, table
from ecgreview.study.truth import SHOCK_TASK, VT_TASK, Task

if TYPE_CHECKING:
    from ecgreview.methods.base import Method


@dataclass(frozen=True)
class Stretch:
    """What to take from each recording as its one sample."""

    lead: str | None = None
    start_s: float | None = None
    end_s: float | None = None
    age_years: float | None = None  # wins over a file's own

    def __post_init__(self) -> None:
        if self.age_years is not None and not 0 <= self.age_years <= MAX_AGE_YEARS:
            raise EcgReviewError(f"{self.age_years:g} years is no age. Give one from 0 to {MAX_AGE_YEARS}.")
        if not 0 <= (self.start_s or 0) < (math.inf if self.end_s is None else self.end_s):
            raise EcgReviewError("The start must be at 0 s or later, and before the end.")
        if self.end_s == math.inf:
            raise EcgReviewError(
                "The end must be a number of seconds. Omit it to go to each recording's end."
            )


@lru_cache(maxsize=1)
def _revived(content: bytes) -> tuple["Method", Task]:
    model = msgspec.json.decode(content, type=Model)
    return estimator(model), model_task(model)


def _analyze(model: bytes, options: ReadOptions, wanted: Stretch, path: Path, _: Progress) -> dict[str, Any]:
    method, task = _revived(model)
    recording, lead, start, stop = read_stretch(path, options, wanted.lead, wanted.start_s, wanted.end_s)
    signal = prepare(lead.read(start, stop), lead.fs)
    age = recording.age_years if wanted.age_years is None else wanted.age_years
    (found,) = method.assess([SampleSignal(lambda: signal, age)])
    verdict = "not analysable"
    if found.probability is not None:
        verdict = task.positive if found.probability >= method.threshold else task.negative
    return {
        "lead": lead.name,
        "start_s": start / lead.fs,
        "end_s": stop / lead.fs,
        "age_years": age,
        "verdict": verdict,
        "probability": found.probability,
        "reason": found.reason,
        "window_probabilities": list(found.windows),
        "warnings": [*recording.warnings, *doubts(lead)],
    }


def _verdicts(about: dict[str, str], result: ArchiveResult, folder: Path) -> Table:
    """A recording that failed has a row too, so that none goes missing unseen."""
    columns = table(
        "file lead start_s:float end_s:float age_years:float verdict probability:float "
        "reason model scope warnings",
        (),
    ).columns
    rows = []
    for file in (*result.files, *({**failure, "verdict": "failed"} for failure in result.failures)):
        cells = {**file, **about, "file": path_from(folder, Path(file["file"]))}
        cells["warnings"] = " ".join(file.get("warnings", ()))
        rows.append(tuple(map(cells.get, columns)))
    return Table(columns, rows)


def analyze_files(
    paths: Iterable[Path],
    options: ReadOptions,
    stretch: Stretch,
    model_name: str,
    run: RunOptions,
    progress: Progress = silent,
) -> tuple[dict[str, str], ArchiveResult]:
    """The model's name and scope, and for each recording the verdict that `analyze_file` would give."""
    model = find_model(model_name)
    # The workers get the model itself: its file may change meanwhile, or be out of their reach.
    content = msgspec.json.encode(replace(model, scores={}))
    task = _revived(content)[1]
    if task not in (VT_TASK, SHOCK_TASK):
        raise EcgReviewError(f"“{model.name}” does not classify rhythms. Choose an SVT/VT or a shock model.")
    about = {"model": model.name, "scope": SCOPE if task == VT_TASK else ""}
    settings = {"command": "batch", **about, "model_sha256": hashlib.sha256(content).hexdigest()}
    settings |= asdict(options) | asdict(stretch)
    work = partial(_analyze, content, options, stretch)
    return about, run_archive(paths, work, settings, partial(_verdicts, about), run, progress)
