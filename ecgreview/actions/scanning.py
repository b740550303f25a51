"""Finding beats and candidate samples in files, with no study."""

import os
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from ecgreview.errors import EcgReviewError, cause
from ecgreview.exporters.csv_tables import write_csv
from ecgreview.importers import ReadOptions, find_recordings, read_recording
from ecgreview.progress import Progress, silent
from ecgreview.signal.beats import MIN_FS, heart_rate, lead_beats
from ecgreview.signal.recording import Recording
from ecgreview.signal.scan import Finding, scan_lead
from ecgreview.storage.files import written_whole
from ecgreview.study.records import LeadInfo
from ecgreview.study.samples import bounds
from ecgreview.study.tables import table

MIN_BPM_RANGE = (30, 400)


@dataclass(frozen=True)
class ScannedFile:
    file: Path
    lead: str
    lead_number: int  # from 1; unlike a name, it is never ambiguous
    duration_s: float
    findings: tuple[Finding, ...]


@dataclass
class ScanResult:
    files: list[ScannedFile] = field(default_factory=list)
    failures: list[tuple[str, str]] = field(default_factory=list)  # file, and a sentence that names it
    warnings: list[str] = field(default_factory=list)

    @property
    def candidates(self) -> list[tuple[ScannedFile, Finding]]:
        return [(file, found) for file in self.files for found in file.findings if found.kind == "fast"]

    def to_data(self) -> dict[str, Any]:
        return {
            "files": [asdict(scanned) | {"file": str(scanned.file)} for scanned in self.files],
            "candidates": len(self.candidates),
            "failed": len(self.failures),
            "failures": [{"file": file, "reason": reason} for file, reason in self.failures],
            "warnings": self.warnings,
        }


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


def scan_files(
    paths: Iterable[Path],
    options: ReadOptions,
    lead: str | None = None,
    min_bpm: float = 120,
    progress: Progress = silent,
) -> ScanResult:
    """Files, or folders of them. A bad file is reported, and the rest are scanned."""
    lowest, highest = MIN_BPM_RANGE
    if not lowest <= min_bpm <= highest:
        raise EcgReviewError(f"{min_bpm:g} bpm is no heart rate. Give one from {lowest} to {highest}.")
    paths, result = list(paths), ScanResult()
    files = find_recordings(paths)
    if not files:
        raise EcgReviewError(f"There is no recording in {', '.join(map(str, paths))}. Choose another folder.")
    for number, file in enumerate(files):

        def within(done: int, total: int, _: str, number: int = number, name: str = file.name) -> None:
            progress(100 * number + 100 * done // total, 100 * len(files), f"Scanning {name}")

        try:
            recording, position, _, _ = _open_lead(file, options, lead)
            chosen = recording.leads[position]
            findings = scan_lead(chosen, min_bpm, within).findings
        except EcgReviewError as error:
            result.failures.append((str(file), str(error)))
            continue
        result.warnings += [f"{file.name}: {warning}" for warning in recording.warnings]
        result.files.append(ScannedFile(file, chosen.name, position + 1, chosen.duration_s, findings))
    return result


def check_manifest_path(out: Path, overwrite: bool) -> None:
    """Call it before a scan too, which may take minutes."""
    if out.suffix.lower() != ".csv":
        raise EcgReviewError(f"{out} would be a CSV table. Give it a name that ends in .csv.")
    if os.path.lexists(out) and not overwrite:
        raise EcgReviewError(f"{out} already exists. Choose another name, or ask to overwrite it.")


def write_manifest(result: ScanResult, out: Path, overwrite: bool = False) -> None:
    """The candidates, as a table to import. It gives no diagnosis: a rate is not one."""
    check_manifest_path(out, overwrite)
    rows = (
        (
            _path_from(out.parent, scanned.file),
            found.sample_start_s,
            found.sample_end_s,
            scanned.lead_number,
            round(found.rate_bpm or 0),
            found.start_s,
            found.end_s,
            " ".join(found.flags),
        )
        for scanned, found in result.candidates
    )
    columns = (
        "file start_s:float end_s:float lead:int rate_bpm:int episode_start_s:float episode_end_s:float flags"
    )
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        with written_whole(out.absolute()) as partial:
            write_csv(partial, table(columns, rows))
    except (OSError, UnicodeError) as error:
        why = cause(error) if isinstance(error, OSError) else "a recording's name is not valid text"
        raise EcgReviewError(f"{out} cannot be written: {why}. Correct that, and scan again.") from None


def _path_from(folder: Path, file: Path) -> str:
    """Relative where the file lies under the table's folder, so that the two can move together."""
    folder, file = folder.resolve(), file.parent.resolve() / file.name
    # With "./" in front, no name is taken for a spreadsheet's formula.
    return f"./{file.relative_to(folder).as_posix()}" if file.is_relative_to(folder) else file.as_posix()
