"""What the commands share: arguments, output and exit codes."""

import json
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ecgreview.errors import EcgReviewError
from ecgreview.progress import Progress, silent

if TYPE_CHECKING:
    from ecgreview.actions.study import Study

BAD_INPUT = 2

StudyPath = Annotated[Path, typer.Argument(metavar="STUDY", help="The study's folder.")]
FilePath = Annotated[Path, typer.Argument(metavar="FILE", help="A recording.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace the file if it exists.")]
Fs = Annotated[float | None, typer.Option(help="Sampling rate in Hz, where a file does not say.")]
Unit = Annotated[str | None, typer.Option(help="Unit (mV, uV or V), where a file does not say.")]


def warn(messages: Iterable[str]) -> None:
    for message in messages:
        typer.echo(message, err=True)


def show(as_json: bool, data: dict[str, Any], *lines: str) -> None:
    typer.echo(json.dumps(data, allow_nan=False) if as_json else "\n".join(lines))


@contextmanager
def explained(as_json: bool = False) -> Iterator[None]:
    """Bad input ends in its sentence and exit code 2."""
    try:
        yield
    except EcgReviewError as error:
        warn([f"ecgreview: {error}"])
        if as_json:
            show(True, {"error": str(error)})
        raise typer.Exit(BAD_INPUT) from None


@contextmanager
def opened(path: Path, as_json: bool) -> Iterator["Study"]:
    from ecgreview.actions.study import Study

    with explained(as_json), Study.open(path) as study:
        warn(study.folder.warnings)
        yield study


@contextmanager
def progress_bar() -> Iterator[Progress]:
    if not sys.stderr.isatty():
        yield silent
        return
    from rich import progress
    from rich.console import Console

    columns = (progress.TextColumn("{task.description}", markup=False), progress.BarColumn())
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("")
        yield lambda done, total, message: bar.update(
            task, completed=done, total=total or 1, description=message
        )
