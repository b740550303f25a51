"""The audit trail."""

from typing import Annotated

import typer

from ecgreview.cli.common import Json, StudyPath, explained, progress_bar, show

app = typer.Typer()

NOT_INTACT = 1


@app.command()
def audit(
    path: StudyPath,
    sample: Annotated[str | None, typer.Option(help="List only this sample's history.")] = None,
    as_json: Json = False,
) -> None:
    """List who did what and when, and check the journals' hash chains. Exits 1 if they are not intact."""
    from ecgreview.actions.study import Study
    from ecgreview.actions.upkeep import audit as auditing
    from ecgreview.storage.folder import DATABASE, StudyFolder

    with explained(as_json), progress_bar() as progress:
        # Never closed, since closing rewrites study.h5: an audit leaves its evidence as it found it.
        folder = StudyFolder.open((path.parent if path.name == DATABASE else path).absolute())
        found = auditing.audit(Study(folder), sample, progress)
    rows = (
        (line.when, line.who, line.sample, line.text, line.note and f"[{line.note}]") for line in found.lines
    )
    lines = [*("  ".join(filter(None, row)) for row in rows), "", found.verdict, *found.faults]
    show(as_json, found.to_data(), *lines)
    if found.faults:
        raise typer.Exit(NOT_INTACT)
