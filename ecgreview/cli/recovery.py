"""Commands that check, repair, back up and restore a study."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ecgreview.cli.common import Json, Overwrite, StudyPath, explained, opened, progress_bar, show, warn
from ecgreview.errors import EcgReviewError

if TYPE_CHECKING:
    from ecgreview.actions.upkeep.recovery import Copied

app = typer.Typer()

DAMAGED = 1


@app.command()
def check(
    path: StudyPath,
    repair: Annotated[
        bool, typer.Option("--repair", help="Rebuild what can be rebuilt. Originals go to damaged/.")
    ] = False,
    source: Annotated[
        Path | None,
        typer.Option("--from", metavar="BACKUP", help="With --repair: take what is lost from here."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Name any damage to a study's files. Exits 1 if some remains."""
    from ecgreview.actions.upkeep import recovery

    with explained(as_json), progress_bar() as progress:
        if source and not repair:
            raise EcgReviewError(f"--from {source} would change the study. Add --repair.")
        result = recovery.repair(path, source, progress) if repair else recovery.check(path, progress)
    advice = ["To repair, run this again with --repair."] if result.damage and not repair else []
    show(as_json, result.to_data(), str(result), *result.lines(), *advice)
    if result.damage:
        raise typer.Exit(DAMAGED)


def _report(verb: str, copied: "Copied", as_json: bool) -> None:
    show(as_json, copied.to_data(), f"{verb} {copied}.")
    if copied.lacking:
        warn([copied.warning])
        raise typer.Exit(DAMAGED)


@app.command()
def backup(
    path: StudyPath,
    out: Annotated[Path, typer.Argument(help="The file to write, best named *.ecgbackup.")],
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Copy a study into one file. Others may go on working meanwhile."""
    from ecgreview.actions.upkeep.recovery import back_up

    with opened(path, as_json) as study, progress_bar() as progress:
        copied = back_up(study, out, overwrite, progress)
    _report("Backed up", copied, as_json)


@app.command()
def restore(
    path: Annotated[Path, typer.Argument(metavar="BACKUP", help="A file that “backup” wrote.")],
    folder: Annotated[Path, typer.Argument(help="A new or empty folder.")],
    as_json: Json = False,
) -> None:
    """Turn a backup into a study, and verify it."""
    from ecgreview.actions.upkeep import recovery

    with explained(as_json), progress_bar() as progress:
        copied = recovery.restore(path, folder, progress)
    _report("Restored", copied, as_json)
