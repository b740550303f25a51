"""The command that measures the readers' agreement."""

from typing import Annotated

import typer

from ecgreview.cli.common import Json, StudyPath, opened, progress_bar, show

app = typer.Typer()


@app.command()
def agreement(
    path: StudyPath,
    seed: Annotated[int, typer.Option(help="For the bootstrap intervals.")] = 0,
    as_json: Json = False,
) -> None:
    """Measure how far the readers agree, and count what became of the samples."""
    from ecgreview.actions.reading.agreement import summarise

    with opened(path, as_json) as study, progress_bar() as progress:
        summary = summarise(study, seed, progress)
    show(as_json, summary.to_data(), "\n\n".join(map(str, summary.tables())))
