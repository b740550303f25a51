"""Commands that build a study."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ecgreview.cli.common import (
    BAD_INPUT,
    Fs,
    Json,
    StudyPath,
    Unit,
    explained,
    opened,
    progress_bar,
    show,
    warn,
)
from ecgreview.errors import EcgReviewError

app = typer.Typer()
labels = typer.Typer(help="Labels that readers gave elsewhere.", no_args_is_help=True)
app.add_typer(labels, name="labels")


@app.command()
def new(
    path: StudyPath,
    readers: Annotated[
        str, typer.Option(help="Two to nine names, with commas.")
    ] = "Reader A,Reader B,Reader C",
    as_json: Json = False,
) -> None:
    """Start a study in a new or empty folder."""
    from ecgreview.actions.study import Study

    with explained(as_json), Study.create(path, readers.split(",")) as study:
        names = [reader.name for reader in study.state.readers]
        show(as_json, {"study": str(path), "readers": names}, f"Started {path}, read by {', '.join(names)}.")


@app.command("import")
def import_(
    path: StudyPath,
    sources: Annotated[list[Path] | None, typer.Argument(metavar="PATH...", help="Files or folders.")] = None,
    manifest: Annotated[Path | None, typer.Option(help="A table with a row for each sample.")] = None,
    annotations: Annotated[bool, typer.Option(help="Cut a sample from each annotated rhythm.")] = True,
    fs: Fs = None,
    unit: Unit = None,
    as_json: Json = False,
) -> None:
    """Import recordings. If any fails, the rest go in and the exit code is 2."""
    from ecgreview.actions.recordings.importing import import_files, import_manifest
    from ecgreview.importers import ReadOptions

    with opened(path, as_json) as study, progress_bar() as progress:
        if bool(sources) == bool(manifest):
            raise EcgReviewError("Give either files and folders to import, or --manifest TABLE.")
        if manifest:
            result = import_manifest(study, manifest, ReadOptions(fs, unit), progress)
        else:
            result = import_files(study, sources or [], ReadOptions(fs, unit), annotations, progress)
    warn([*result.warnings, *(reason for _, reason in result.failures)])
    show(as_json, result.to_data(), str(result))
    if result.failures:
        raise typer.Exit(BAD_INPUT)


@labels.command("import")
def labels_import(
    path: StudyPath,
    table: Annotated[
        Path, typer.Argument(help="Columns sample, reader, rhythm, and optionally shock, comment.")
    ],
    as_json: Json = False,
) -> None:
    """Import a table of labels, whole or not at all."""
    from ecgreview.actions.reading.labelling import import_labels

    with opened(path, as_json) as study:
        added, same = import_labels(study, table)
    show(
        as_json, {"labels": added, "already_there": same}, f"Labels recorded: {added}. Already there: {same}."
    )


def status_lines(status: dict[str, Any]) -> list[str]:
    def listed(counts: dict[str, int]) -> str:
        return ", ".join(f"{name} {number}" for name, number in counts.items())

    return [
        status["study"] + (" (synthetic data)" if status["synthetic"] else ""),
        f"Recordings  {status['recordings']}",
        f"Samples     {status['samples']}: {listed(status['states'])}",
        f"Labels      {status['labels']}: {listed(status['readers'])}",
        f"Models      {', '.join(status['models']) or 'none'}",
    ]


@app.command()
def status(path: StudyPath, as_json: Json = False) -> None:
    """Count a study's samples and labels."""
    from ecgreview.actions import study as actions

    with opened(path, as_json) as study:
        data = actions.status(study)
    show(as_json, data, *status_lines(data))
