"""The commands that open the window. Only they load Qt."""

from pathlib import Path
from typing import Annotated

import typer

from ecgreview.cli.common import Json, explained, progress_bar, show, warn
from ecgreview.errors import EcgReviewError
from ecgreview.version import DISCLAIMER, VERSION

app = typer.Typer()

NO_DISPLAY = "There is no display here, so the window cannot open."


def _obstacle() -> str | None:
    """Why Qt would abort if it were started."""
    from ecgreview.gui.display import has_display, missing_libraries_message

    return missing_libraries_message() if has_display() else NO_DISPLAY


def _open_window(path: Path | None = None, reader: str | None = None) -> None:
    if obstacle := _obstacle():
        advice = " Run this on a desktop; “ecgreview --help” lists what works without one."
        raise EcgReviewError(obstacle + (advice if obstacle == NO_DISPLAY else ""))
    from ecgreview.gui.app import run

    run(path, reader)


def _check_path(path: Path, reader: str | None) -> None:
    """So that a script gets exit code 2, rather than a dialog that no one will close."""
    if not path.exists() and not Path(f"{path}.hea").exists():
        raise EcgReviewError(f"{path}: There is no such study or file. Check its name and folder.")
    if not path.is_dir():
        return
    from ecgreview.actions.study import Study
    from ecgreview.storage.folder import is_study
    from ecgreview.study.readers import find_reader

    if reader or not is_study(path):
        find_reader(Study.open(path).state, reader or "")


def start(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    if version:
        typer.echo(f"ecgreview {VERSION}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        with explained():
            _open_window()


@app.command("open")
def open_(
    path: Annotated[Path, typer.Argument(metavar="STUDY_OR_FILE")],
    reader: Annotated[str | None, typer.Option(help="Enter as this reader.")] = None,
    in_window: Annotated[bool, typer.Option("--explain-in-window", hidden=True)] = False,
) -> None:
    """Open a study, a packet or a recording in the window."""
    with explained():
        if not in_window:  # after a double click there is no terminal to explain in
            _check_path(path, reader)
        _open_window(path, reader)


@app.command()
def demo(
    folder: Annotated[Path | None, typer.Argument(metavar="[DIR]", help="Where to keep it.")] = None,
    as_json: Json = False,
) -> None:
    """Open a synthetic study with simulated readers. With no display, print its results."""
    from ecgreview.actions.demo import demo_study

    obstacle = NO_DISPLAY if as_json else _obstacle()
    with explained(as_json):
        with progress_bar() as progress:
            study = demo_study(folder, progress)
        if not obstacle:
            study.close()
            _open_window(study.path)
            return
        from ecgreview.actions.classifier import training
        from ecgreview.actions.classifier.models import find_model
        from ecgreview.actions.study import status
        from ecgreview.cli.classifier import result_lines
        from ecgreview.cli.study import status_lines

        with study:
            latest = study.state.models[-1]
            stale = training.model_drift(study, latest)
            retrained = training.train(study) if stale else training.Result.of_training(latest)
            published = training.score(study, find_model("spectral-2008"))
            data = status(study)
            show(
                as_json,
                {**data, "path": str(study.path), **retrained.to_data(study)},
                *status_lines(data),
                *("", *result_lines(retrained), "", *result_lines(published), ""),
                f"The ECG is synthetic, so these figures say nothing about patients. {DISCLAIMER}",
                f'To see it in the window, run on a desktop: ecgreview open "{study.path}"',
            )
    if not as_json:
        warn([obstacle])
