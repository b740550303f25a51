"""Commands for cardioversion shocks."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from ecgreview.cli.common import Fs, Json, StudyPath, Unit, opened, progress_bar, show, warn

app = typer.Typer()
shocks = typer.Typer(help="Cardioversion shocks, with their energy and outcome.", no_args_is_help=True)
app.add_typer(shocks, name="shocks")


@shocks.command("import")
def import_shocks(
    path: StudyPath,
    table: Annotated[Path, typer.Argument(metavar="TABLE", help="file,time_s,outcome[,energy_j,patient]")],
    fs: Fs = None,
    unit: Unit = None,
    as_json: Json = False,
) -> None:
    """Import a table of shocks and the recordings that it names: all of it, or nothing."""
    from ecgreview.actions.recordings import shocks as actions
    from ecgreview.importers import ReadOptions

    with opened(path, as_json) as study:
        with progress_bar() as progress:
            result = actions.import_shocks(study, table, ReadOptions(fs, unit), progress)
        warn(result.warnings)
        show(as_json, asdict(result), str(result))
