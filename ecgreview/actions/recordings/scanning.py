"""Finding beats and candidate samples in files, with no study."""

from collections.abc import Iterable
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

from ecgreview.actions.archive.archives import ArchiveResult, RunOptions, path_from, run_archive
from ecgreview.errors import EcgReviewError
from ecgreview.importers import ReadOptions, read_recording
from ecgreview.progress import Progress, silent
from ecgreview.signal.beats import MIN_FS, heart_rate, lead_beats
from ecgreview.signal.recording import Recording
from ecgreview.signal.scan import scan_lead
from ecgreview.study.records import LeadInfo
from ecgreview.study.samples import bounds
from ecgreview.study.tables import Table, table

MIN_BPM_RANGE = (30, 400)


def _open_lead(
    path: Path,
    options: ReadOptions,
    lead: str | None,
    start_s: float | None = None,
    end_s: float | None = None,
) -> tuple[Recording, int, int, int]:
    """The recording, the lead's position, and the indices of the stretch."""
    recording = read_recording(path, options)
    try:
        position = recording.choose_lead(lead)
        chosen = recording.leads[position]
        if chosen.fs < MIN_FS:
            raise EcgReviewError(
                f"Lead {chosen.name} has {chosen.fs:g} values a second, and finding beats needs {MIN_FS:g}. "
                "Check the sampling rate, or choose another lead."
            )
        return recording, position, *bounds(LeadInfo(chosen.name, chosen.fs, chosen.length), start_s, end_s)
    except EcgReviewError as error:
        raise EcgReviewError(f"{path}: {error}") from None


def file_beats(
    path: Path,
    options: ReadOptions,
    lead: str | None = None,
    start_s: float | None = None,
    end_s: float | None = None,
    progress: Progress = silent,
) -> dict[str, Any]:
    """The beats of a stretch, in seconds from the recording's start."""
    recording, position, start, stop = _open_lead(path, options, lead, start_s, end_s)
    chosen = recording.leads[position]
    beats_s = lead_beats(chosen, start, stop, progress) / chosen.fs
    return {
        "beats_s": beats_s.round(6).tolist(),
        "rate_bpm": heart_rate(beats_s),
        "lead": chosen.name,
        "warnings": list(recording.warnings),
    }


def _scan(
    options: ReadOptions, lead: str | None, min_bpm: float, path: Path, progress: Progress
) -> dict[str, Any]:
    recording, position, _, _ = _open_lead(path, options, lead)
    chosen = recording.leads[position]
    return {
        "lead": chosen.name,
        "lead_number": position + 1,  # unlike a name, it is never ambiguous
        "duration_s": chosen.duration_s,
        "findings": [asdict(found) for found in scan_lead(chosen, min_bpm, progress).findings],
        "warnings": recording.warnings,
    }


def scan_files(
    paths: Iterable[Path],
    options: ReadOptions,
    lead: str | None,
    min_bpm: float,
    run: RunOptions,
    progress: Progress = silent,
) -> ArchiveResult:
    """Files, or folders of them. A bad file is reported, and the rest are scanned."""
    lowest, highest = MIN_BPM_RANGE
    if not lowest <= min_bpm <= highest:
        raise EcgReviewError(f"{min_bpm:g} bpm is no heart rate. Give one from {lowest} to {highest}.")
    settings = {"command": "scan", "lead": lead, "min_bpm": float(min_bpm), **asdict(options)}
    return run_archive(paths, partial(_scan, options, lead, min_bpm), settings, _manifest, run, progress)


def candidates(result: ArchiveResult) -> list[tuple[dict[str, Any], dict[str, Any]]]:
    """Each fast stretch, after its recording."""
    return [(file, found) for file in result.files for found in file["findings"] if found["kind"] == "fast"]


def _manifest(result: ArchiveResult, folder: Path) -> Table:
    """The candidates, as a table to import. It gives no diagnosis: a rate is not one."""
    return table(
        "file start_s:float end_s:float lead:int rate_bpm:int "
        "episode_start_s:float episode_end_s:float flags",
        (
            (
                path_from(folder, Path(scanned["file"])),
                found["sample_start_s"],
                found["sample_end_s"],
                scanned["lead_number"],
                round(found["rate_bpm"] or 0),
                found["start_s"],
                found["end_s"],
                " ".join(found["flags"]),
            )
            for scanned, found in candidates(result)
        ),
    )
