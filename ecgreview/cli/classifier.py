"""Commands that train and score."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ecgreview.cli.common import Json, Overwrite, StudyPath, opened, progress_bar, show

if TYPE_CHECKING:
    from ecgreview.actions.study import Study
    from ecgreview.actions.training import Result
    from ecgreview.evaluation.aha import Table

app = typer.Typer()

Truth = Annotated[str, typer.Option(help="consensus, or source for the imported diagnosis and shock.")]


def _aha_lines(table: "Table") -> list[str]:
    from ecgreview.evaluation.aha import COLUMNS

    rows = [COLUMNS, *(row.cells() for row in (*table.rows, *table.intermediate))]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    lines.insert(1 + len(table.rows), "Intermediate rhythms")
    return [f"  {table.title}", *(f"    {line}" for line in (*lines, table.footnote))]


def result_lines(result: "Result", study: "Study | None" = None) -> list[str]:
    """With the study, a shock model's lines include the AHA tables."""
    lines = [f"{result.model.name} against the {result.truth} labels, {result.how}"]
    if coefficients := result.model.parameters.get("coefficients"):
        lines.append("  " + ", ".join(f"{name} {value:.4g}" for name, value in coefficients.items()))
    for unit, counts in (("sample", result.per_sample), ("window", result.per_window)):
        lines += [
            f"  Per {unit}" + (f" ({counts.unanalysable} not analysable)" if counts.unanalysable else ""),
            f"    Sensitivity ({result.task.positive}): {counts.sensitivity}",
            f"    Specificity ({result.task.negative}): {counts.specificity}",
        ]
    for table in result.aha(study).values() if study else ():
        lines += _aha_lines(table)
    return [*lines, *(f"  {note}" for note in result.notes)]


@app.command()
def train(
    path: StudyPath,
    method: Annotated[str, typer.Option(help="spectral, harmonic, ensemble or shock.")] = "spectral",
    truth: Truth = "consensus",
    save: Annotated[Path | None, typer.Option(help="Also write the model to this file.")] = None,
    seed: Annotated[int, typer.Option(min=0, max=2**31 - 1, help="Deals the patients into folds.")] = 0,
    protocol: Annotated[str, typer.Option(help="folds, or half-split as in the 2012 paper.")] = "folds",
    svt_weight: Annotated[float | None, typer.Option(help="The SVT class's weight against VT's 1.")] = None,
    threshold: Annotated[float | None, typer.Option(help="The probability that counts as positive.")] = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Fit a classifier, cross-validate it by patient, and store it in the study."""
    from contextlib import nullcontext

    from ecgreview.actions import training
    from ecgreview.actions.exporting import new_output
    from ecgreview.storage.model_file import write_model

    given = {"svt_weight": svt_weight, "threshold": threshold}
    settings = {name: value for name, value in given.items() if value is not None}
    with opened(path, as_json) as study:
        with new_output(study, save, overwrite) if save else nullcontext() as out, progress_bar() as progress:
            result = training.train(study, method, truth, seed, progress, protocol, **settings)
            if out:
                write_model(out, result.model)
        show(as_json, result.to_data(study), *result_lines(result, study))


@app.command()
def score(
    path: StudyPath,
    model: Annotated[str, typer.Option(help="A built-in model, one of the study's, or a model file.")],
    truth: Truth = "consensus",
    as_json: Json = False,
) -> None:
    """Score a model, as it stands, on a study's samples."""
    from ecgreview.actions import training
    from ecgreview.actions.models import find_model

    with opened(path, as_json) as study:
        with progress_bar() as progress:
            result = training.score(study, find_model(model, study.state), truth, progress)
        show(as_json, result.to_data(study), *result_lines(result, study))
