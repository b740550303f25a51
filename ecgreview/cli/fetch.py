"""The command that downloads public data."""

from pathlib import Path
from typing import Annotated

import typer

from ecgreview.cli.common import BAD_INPUT, Json, explained, progress_bar, show, warn
from ecgreview.errors import EcgReviewError

app = typer.Typer()


@app.command()
def fetch(
    database: Annotated[
        str, typer.Argument(help="The reference data, or a PhysioNet database such as mitdb or ptb-xl/1.0.3.")
    ] = "reference",
    study: Annotated[
        Path | None, typer.Option(help="A new study, or one to add to; DATABASE-study by default.")
    ] = None,
    download_only: Annotated[bool, typer.Option("--download-only", help="Make no study.")] = False,
    records: Annotated[str, typer.Option(metavar="PATTERN", help="Only these records, such as '10*'.")] = "*",
    address: Annotated[
        str | None,
        typer.Option(
            "--from", metavar="URL", help="A mirror of PhysioNet's files; or set ECGREVIEW_PHYSIONET."
        ),
    ] = None,
    cache: Annotated[Path | None, typer.Option(help="The folder that keeps the downloads.")] = None,
    as_json: Json = False,
) -> None:
    """Download public ECG and make a study of it. If any fails, the rest go in and the exit code is 2."""
    from ecgreview.actions.recordings import fetching

    with explained(as_json), progress_bar() as progress:
        if download_only and study:
            raise EcgReviewError("Give either --study or --download-only.")
        if not download_only:
            study = study or Path(f"{fetching.name_and_version(database)[0]}-study")
        result = fetching.fetch(database, study, records, address, cache, progress)
    warn([*result.imported.warnings, *result.problems])
    show(as_json, result.to_data(), str(result), "Please cite:", *(f"  {line}" for line in result.credit))
    if result.problems:
        raise typer.Exit(BAD_INPUT)
