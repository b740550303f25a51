"""Commands that go through whole files and archives, with no study."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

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
from ecgreview.progress import Progress

if TYPE_CHECKING:
    from ecgreview.actions.archive.archives import ArchiveResult

app = typer.Typer()

Paths = Annotated[list[Path], typer.Argument(metavar="PATH...", help="Files or folders.")]
Jobs = Annotated[int | None, typer.Option(help="Worker processes. Default: one for each core.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster: tcp://HOST:PORT.")
]
_RESUMES = "Results are saved as they come, and the same command resumes. NAME.jsonl gives JSON lines."


def _clock(time_s: float) -> str:
    minutes, seconds = divmod(int(time_s), 60)
    return f"{minutes // 60}:{minutes % 60:02d}:{seconds:02d}"


def _findings(scanned: dict[str, Any]) -> Iterator[str]:
    yield f"{scanned['file']}, lead {scanned['lead']}" + ("" if scanned["findings"] else ": nothing found")
    for found in scanned["findings"]:
        start, end = found["start_s"], found["end_s"]
        line = f"  {found['kind']:<8}{_clock(start):>9} for {end - start:>4.0f} s"
        if found["rate_bpm"] is not None:
            line += "  {rate_bpm:.0f} bpm  sample {sample_start_s:.1f} to {sample_end_s:.1f} s".format(
                **found
            )
        yield line + (f"  ({', '.join(found['flags'])})" if found["flags"] else "")


@contextmanager
def _running(out: Path | None, as_json: bool) -> Iterator[Progress]:
    try:
        with explained(as_json), progress_bar() as progress:
            yield progress
    except KeyboardInterrupt:
        warn(
            ["Stopped. " + ("Run the same command to go on." if out else "With --out, a run can be resumed.")]
        )
        raise


def _finish(
    result: "ArchiveResult", as_json: bool, more: dict[str, Any], lines: list[str], summary: str
) -> None:
    warn([*result.warnings, *(failure["reason"] for failure in result.failures)])
    summary += f" Done earlier: {result.resumed}." if result.resumed else ""
    summary += f" Failed: {len(result.failures)}." if result.failures else ""
    summary += f" Wrote {result.written}." if result.written else ""
    show(as_json, result.to_data() | more, *lines, summary)
    if result.failures:
        raise typer.Exit(BAD_INPUT)


@app.command()
def scan(
    paths: Paths,
    lead: LeadName = None,
    min_bpm: Annotated[float, typer.Option(help="The rate from which a rhythm is fast.")] = 120,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="TABLE.csv", help=f"Write the fast stretches, for import --manifest. {_RESUMES}"
        ),
    ] = None,
    overwrite: Overwrite = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    fs: Fs = None,
    unit: Unit = None,
    as_json: Json = False,
) -> None:
    """Find fast, flat, clipped and noisy stretches. A bad file is skipped, and the exit code is 2."""
    from ecgreview.actions.archive.archives import RunOptions
    from ecgreview.actions.recordings.scanning import candidates, scan_files
    from ecgreview.importers import ReadOptions
    from ecgreview.study.text import count

    with _running(out, as_json) as progress:
        run = RunOptions(out, overwrite, jobs, scheduler)
        result = scan_files(paths, ReadOptions(fs, unit), lead, min_bpm, run, progress)
    found = len(candidates(result))
    lines = [line for scanned in result.files for line in _findings(scanned)]
    summary = f"Found {count(found, 'candidate')} in {count(len(result.files), 'recording')}."
    _finish(result, as_json, {"candidates": found}, lines, summary)


@app.command()
def batch(
    paths: Paths,
    model: Annotated[str, typer.Option(help="A built-in model or a model file.")] = "spectral-2008",
    lead: LeadName = None,
    start: Start = None,
    end: Start = None,
    age: Annotated[float | None, typer.Option(help="In years, for all. Default: each file's own.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="TABLE.csv", help=f"Write a row for each recording. {_RESUMES}")
    ] = None,
    overwrite: Overwrite = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    fs: Fs = None,
    unit: Unit = None,
    as_json: Json = False,
) -> None:
    """Classify many recordings, each as analyze does. A bad file is skipped, and the exit code is 2."""
    from ecgreview.actions.archive.archives import RunOptions
    from ecgreview.actions.archive.batch import Stretch, analyze_files
    from ecgreview.importers import ReadOptions
    from ecgreview.study.text import count

    with _running(out, as_json) as progress:
        run, stretch = RunOptions(out, overwrite, jobs, scheduler), Stretch(lead, start, end, age)
        about, result = analyze_files(paths, ReadOptions(fs, unit), stretch, model, run, progress)
    verdicts = dict(sorted(Counter(file["verdict"] for file in result.files).items()))
    lines = [
        f"{file['file']}, lead {file['lead']}: {file['reason'] or file['verdict']}" for file in result.files
    ]
    tally = ", ".join(filter(None, [*(f"{n} {verdict}" for verdict, n in verdicts.items()), about["scope"]]))
    summary = f"{about['model']} on {count(len(result.files), 'recording')}" + (
        f": {tally}." if verdicts else "."
    )
    _finish(result, as_json, {**about, "verdicts": verdicts}, lines, summary)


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
    from ecgreview.actions.recordings.scanning import file_beats
    from ecgreview.importers import ReadOptions
    from ecgreview.study.text import count

    with explained(as_json), progress_bar() as progress:
        data = file_beats(file, ReadOptions(fs, unit), lead, start, end, progress)
    warn(data["warnings"])
    rate = f", {data['rate_bpm']:.0f} bpm" if data["rate_bpm"] else ""
    heading = f"Lead {data['lead']}: {count(len(data['beats_s']), 'beat')}{rate}"
    show(as_json, data, heading, *(f"{time_s:.3f}" for time_s in data["beats_s"]))
