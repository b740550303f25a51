"""The command that writes a study's report."""

from pathlib import Path
from typing import Annotated

import typer

from ecgreview.cli.common import Json, Overwrite, StudyPath, opened, progress_bar, show, warn

app = typer.Typer()


@app.command()
def report(
    path: StudyPath,
    out: Annotated[Path, typer.Argument(metavar="OUT", help="The file to write: .html or .pdf.")],
    model: Annotated[
        str | None, typer.Option(help="A model's name or file. By default the latest, else spectral-2008.")
    ] = None,
    truth: Annotated[
        str | None,
        typer.Option(help="consensus or source. By default the model's own, else consensus if there is any."),
    ] = None,
    locked: Annotated[bool, typer.Option("--locked", help="Report on the locked test set.")] = False,
    strips: Annotated[
        int | None, typer.Option(min=0, help="The most misclassified strips to show; 60 by default.")
    ] = None,
    sample_names: Annotated[
        bool,
        typer.Option("--sample-names", help="Show sample names that contain a patient's or a file's name."),
    ] = False,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Write the study's report as one HTML file or a PDF."""
    from ecgreview.actions.classifier.models import find_model
    from ecgreview.actions.classifier.report import MAX_STRIPS, write_report

    with opened(path, as_json) as study:
        with progress_bar() as progress:
            result, document = write_report(
                study,
                out,
                None if model is None else find_model(model, study.state),
                truth,
                locked=locked,
                sample_names=sample_names,
                strips=MAX_STRIPS if strips is None else strips,
                overwrite=overwrite,
                progress=progress,
            )
        warn(document.warnings)
        data = {
            "report": str(out),
            "model": result.model.name,
            "truth": result.truth,
            "cross_validated": result.cross_validated,
            "per_sample": result.per_sample.to_data(),
            "per_window": result.per_window.to_data(),
            "warnings": list(document.warnings),
        }
        show(as_json, data, f"Wrote the report to {out}")
