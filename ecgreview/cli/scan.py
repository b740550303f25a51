"""Commands that find beats and candidate samples in files, with no study."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ecgreview.cli.common import (
    BAD_INPUT,
    FilePath,
    Fs,
    Json,
    Overwrite,
    Unit,
    explained,
    progress_bar,
    show,
    warn,
)
from ecgreview.cli.files import LeadName, Start

if TYPE_CHECKING:
    from ecgreview.actions.scanning import ScannedFile

app = typer.Typer()


def _clock(time_s: float) -> str:
    minutes, seconds = divmod(int(time_s), 60)
    return f"{minutes // 60}:{minutes % 60:02d}:{seconds:02d}"


def _lines(scanned: "ScannedFile") -> Iterator[str]:
    yield f"{scanned.file}, lead {scanned.lead}" + ("" if scanned.findings else ": nothing found")
    for found in scanned.findings:
        line = f"  {found.kind:<8}{_clock(found.start_s):>9} for {found.end_s - found.start_s:>4.0f} s"
        if found.rate_bpm is not None:
            line += (
                f"  {found.rate_bpm:.0f} bpm  sample {found.sample_start_s:.1f} to {found.sample_end_s:.1f} s"
            )
        yield line + (f"  ({', '.join(found.flags)})" if found.flags else "")


@app.command()
def scan(
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help="Files or folders.")],
    lead: LeadName = None,
    min_bpm: Annotated[float, typer.Option(help="The rate from which a rhythm is fast.")] = 120,
    out: Annotated[
        Path | None,
        typer.Option(metavar="TABLE.csv", help="Write the fast stretches, for import --manifest."),
    ] = None,
    overwrite: Overwrite = False,
    fs: Fs = None,
    unit: Unit = None,
    as_json: Json = False,
) -> None:
    """Find fast, flat, clipped and noisy stretches. A bad file is skipped, and the exit code is 2."""
    from ecgreview.actions.scanning import check_manifest_path, scan_files, write_manifest
    from ecgreview.importers import ReadOptions
    from ecgreview.study.text import count

    with explained(as_json), progress_bar() as progress:
        if out:
            check_manifest_path(out, overwrite)
        result = scan_files(paths, ReadOptions(fs, unit), lead, min_bpm, progress)
        written = out if result.files else None
        if written:
            write_manifest(result, written, overwrite)
    warn([*result.warnings, *(reason for _, reason in result.failures)])
    summary = (
        f"Found {count(len(result.candidates), 'candidate')} in {count(len(result.files), 'recording')}."
    )
    summary += f" Failed: {len(result.failures)}." if result.failures else ""
    summary += f" Wrote {written}." if written else ""
    show(as_json, result.to_data(), *(line for scanned in result.files for line in _lines(scanned)), summary)
    if result.failures:
        raise typer.Exit(BAD_INPUT)


@app.command()
def beats(
    file: FilePath,
    lead: LeadName = None,
    start: Start = None,
    end: Start = None,
    fs: Fs = None,
    unit: Unit = None,
    as_json: Json = False,
) -> None:
    """List a recording's beats, in seconds from its start."""
    from ecgreview.actions.scanning import file_beats
    from ecgreview.importers import ReadOptions
    from ecgreview.study.text import count

    with explained(as_json), progress_bar() as progress:
        data = file_beats(file, ReadOptions(fs, unit), lead, start, end, progress)
    warn(data["warnings"])
    rate = f", {data['rate_bpm']:.0f} bpm" if data["rate_bpm"] else ""
    heading = f"Lead {data['lead']}: {count(len(data['beats_s']), 'beat')}{rate}"
    show(as_json, data, heading, *(f"{time_s:.3f}" for time_s in data["beats_s"]))
