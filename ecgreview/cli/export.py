"""Commands that take a dataset or a model out."""

from pathlib import Path
from typing import Annotated

import typer

from ecgreview.cli.common import Json, Overwrite, StudyPath, explained, opened, progress_bar, show, warn

app = typer.Typer()

_FILTER = "Only the samples of one group"


@app.command()
def export(
    path: StudyPath,
    out: Annotated[Path, typer.Argument(help="A file for hdf5, else a new folder.")],
    format_name: Annotated[str, typer.Option("--format", help="hdf5, wfdb, edf or csv.")] = "hdf5",
    truth: Annotated[
        str, typer.Option(help="consensus, or source for the imported diagnoses.")
    ] = "consensus",
    everything: Annotated[bool, typer.Option("--all", help="Also pending, disputed and discarded.")] = False,
    resample: Annotated[
        bool, typer.Option("--resample", help="Signals at 250 Hz, not their own rate.")
    ] = False,
    signals: Annotated[bool, typer.Option("--signals", help="With csv, the signals too.")] = False,
    hide_names: Annotated[bool, typer.Option("--hide-names", help="Pseudonyms for samples too.")] = False,
    credit: Annotated[str, typer.Option(help="A line of credit for the dataset card.")] = "",
    age: Annotated[str, typer.Option(help="Such as adult or “under 1”.", rich_help_panel=_FILTER)] = "",
    site: Annotated[str, typer.Option(help="A site's name.", rich_help_panel=_FILTER)] = "",
    rhythm: Annotated[str, typer.Option(help="Such as VT.", rich_help_panel=_FILTER)] = "",
    state: Annotated[str, typer.Option(help="Such as agreed or decided.", rich_help_panel=_FILTER)] = "",
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Export the labelled dataset."""
    from ecgreview.actions.export import exporting
    from ecgreview.actions.export.dataset import ExportOptions

    given = {"age": age, "site": site, "rhythm": rhythm, "state": state}
    groups = {by: group for by, group in given.items() if group}
    options = ExportOptions(truth, everything, None, groups, resample, signals, hide_names, credit)
    with opened(path, as_json) as study, progress_bar() as progress:
        samples = exporting.export(study, out, format_name.lower(), options, overwrite, progress)
    if not hide_names and (telling := exporting.telling_names(study.state, samples)):
        warn([f"Sample names such as “{telling[0]}” give away their patient or file. See --hide-names."])
    shocks = sum(sample.id in study.state.shocks for sample in samples)
    data = {"samples": len(samples) - shocks, "out": str(out)} | ({"shocks": shocks} if shocks else {})
    show(
        as_json, data, f"Samples exported to {out}: {data['samples']}." + f" Shocks: {shocks}." * bool(shocks)
    )


@app.command("export-model")
def export_model(
    model: Annotated[str, typer.Argument(help="A built-in model, one of the study's, or a model file.")],
    out: Annotated[Path, typer.Argument(help="Ends in .json, or in .h for a linear model's C header.")],
    path: Annotated[Path | None, typer.Option("--study", help="The study that holds the model.")] = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Export a model as JSON, or as a C header with test vectors."""
    from contextlib import nullcontext

    from ecgreview.actions.classifier.models import find_model
    from ecgreview.actions.export import exporting

    with explained(as_json), opened(path, as_json) if path else nullcontext() as study:
        found = find_model(model, study.state if study else None)
        exporting.export_model(found, out, overwrite, study)
    show(as_json, {"model": found.name, "out": str(out)}, f"Exported {found.name} to {out}.")
