"""Commands that train, score and compare models, and lock a test set."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ecgreview.cli.common import Json, Overwrite, StudyPath, opened, progress_bar, show
from ecgreview.errors import EcgReviewError

if TYPE_CHECKING:
    from ecgreview.actions.classifier.result import Result
    from ecgreview.actions.study import Study
    from ecgreview.evaluation.aha import Table

app = typer.Typer()

Truth = Annotated[str, typer.Option(help="consensus, or source for the imported diagnosis and shock.")]
Locked = Annotated[bool, typer.Option("--locked", help="On the locked test set, and nothing else.")]
MODEL = "A built-in model, one of the study's, or a model file."
PROTOCOL = "folds, or half-split as in the 2012 paper. For cardioversion: folds, leave-one-out or draws."


def _of_shocks(text: str) -> Any:
    return typer.Option(help=text, rich_help_panel="Cardioversion")


def _aha_lines(table: "Table") -> list[str]:
    from ecgreview.evaluation.aha import COLUMNS

    rows = [COLUMNS, *(row.cells() for row in (*table.rows, *table.intermediate))]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    lines.insert(1 + len(table.rows), "Intermediate rhythms")
    return [f"  {table.title}", *(f"    {line}" for line in (*lines, table.footnote))]


def _shock_lines(result: "Result") -> list[str]:
    from ecgreview.evaluation.cardioversion import results_table, spread_table

    return [
        ", ".join(f"{name} {value}" for name, value in result.model.parameters.get("settings", {}).items()),
        f"\n{results_table(result.scores, result.threshold)}\n",
        *([f"{spread_table(result.draws)}\n"] if result.draws else []),
        *(f"{name}: {remark}" for name, remark in result.remarks.items()),
    ]


def result_lines(result: "Result", study: "Study | None" = None) -> list[str]:
    """With the study, a shock model's lines include the AHA tables."""
    lines = [f"{result.model.name} against {result.against}, {result.how}"]
    if result.of_shocks:
        return [*lines, *_shock_lines(result), *result.notes]
    if coefficients := result.model.parameters.get("coefficients"):
        lines.append("  " + ", ".join(f"{name} {value:.4g}" for name, value in coefficients.items()))
    units = {"sample": result.per_sample}
    if any(score.windows for score in result.scores.values()):
        units["window"] = result.per_window
    for unit, counts in units.items():
        lines += [
            f"  Per {unit}" + (f" ({counts.unanalysable} not analysable)" if counts.unanalysable else ""),
            f"    Sensitivity ({result.task.positive}): {counts.sensitivity}",
            f"    Specificity ({result.task.negative}): {counts.specificity}",
        ]
    lines += [f"  {note}" for note in result.notes]  # beside the figures that they qualify
    for table in result.aha(study).values() if study else ():
        lines += _aha_lines(table)
    return lines


@app.command()
def train(
    path: StudyPath,
    method: Annotated[
        str, typer.Option(help="spectral, harmonic, ensemble, shock or cardioversion.")
    ] = "spectral",
    truth: Truth = "consensus",
    save: Annotated[Path | None, typer.Option(help="Also write the model to this file.")] = None,
    seed: Annotated[int, typer.Option(min=0, max=2**31 - 1, help="Deals the patients into folds.")] = 0,
    protocol: Annotated[str, typer.Option(help=PROTOCOL)] = "folds",
    svt_weight: Annotated[float | None, typer.Option(help="The SVT class's weight against VT's 1.")] = None,
    threshold: Annotated[float | None, typer.Option(help="The probability that counts as positive.")] = None,
    daff: Annotated[str | None, _of_shocks("long (the default) for DAFF_L, or short for DAFF_S.")] = None,
    features: Annotated[str | None, _of_shocks("all (the default), or daff for DAFF alone.")] = None,
    cancellation: Annotated[str | None, _of_shocks("fitted (the default), or paper for RLS.")] = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Fit a classifier, cross-validate it by patient, and store it in the study."""
    from contextlib import nullcontext

    from ecgreview.actions.classifier import training
    from ecgreview.actions.export.exporting import new_output
    from ecgreview.storage.model_file import write_model

    given: dict[str, float | str | None] = {"svt_weight": svt_weight, "threshold": threshold}
    given |= {"daff": daff, "features": features, "cancellation": cancellation}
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
    model: Annotated[str | None, typer.Option(help=MODEL)] = None,
    predictions: Annotated[
        Path | None,
        typer.Option(help="An outside algorithm's table of sample,prediction. The study keeps it."),
    ] = None,
    truth: Truth = "consensus",
    locked: Locked = False,
    task: Annotated[str | None, typer.Option(help="What the table predicts: vt or shock.")] = None,
    name: Annotated[str | None, typer.Option(help="The name to keep the table under.")] = None,
    threshold: Annotated[
        float | None, typer.Option(help="For the table's probabilities; 0.5 by default.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Score a model as it stands, or an outside algorithm's predictions, on a study's samples."""
    from ecgreview.actions.classifier import training
    from ecgreview.actions.classifier.models import find_model
    from ecgreview.actions.classifier.outside import score_predictions, some

    with opened(path, as_json) as study:
        if (model is None) == (predictions is None):
            raise EcgReviewError("Give either --model or --predictions.")
        if predictions:
            cut = 0.5 if threshold is None else threshold
            result = score_predictions(study, predictions, truth, task, name or "", cut, locked)
        elif (task, name, threshold) != (None, None, None):
            raise EcgReviewError("--task, --name and --threshold go with --predictions. A model has its own.")
        else:
            with progress_bar() as progress:
                result = training.score(study, find_model(model or "", study.state), truth, progress, locked)
        missing = [f"  No prediction: {some(result.missing)}"] * bool(result.missing)
        show(as_json, result.to_data(study), *result_lines(result, study), *missing)


def _model_lines(model: dict[str, Any]) -> list[str]:
    settings = {"protocol": model["protocol"], "seed": model["seed"], **model["settings"]}
    lines = [
        ", ".join(f"{name} {value}" for name, value in settings.items() if value is not None),
        f"{model['samples']:,} samples, {model['truth']} labels {model['labels_sha256'][:12]}",
        *[f"Out of date (samples: {model['out_of_date']})."] * bool(model["out_of_date"]),
        *["Trained on patients who are now locked."] * bool(model["trained_on_locked"]),
        *model["notes"],
    ]
    return [
        f"{model['model']} ({model['method']}, {model['created'][:10]})",
        *(f"  {line}" for line in lines),
    ]


@app.command()
def models(path: StudyPath, as_json: Json = False) -> None:
    """List a study's models, with their settings, seed and the state of their labels."""
    from ecgreview.actions.classifier.comparing import listed_models
    from ecgreview.actions.classifier.models import built_in_names

    with opened(path, as_json) as study:
        kept, built_in = listed_models(study), built_in_names()
        lines = [line for model in kept for line in _model_lines(model)] or ["The study has no model yet."]
        show(as_json, {"models": kept, "built_in": built_in}, *lines, f"Built in: {', '.join(built_in)}")


@app.command()
def compare(
    path: StudyPath,
    first: Annotated[str, typer.Argument(help=MODEL)],
    second: Annotated[str, typer.Argument(help="Another.")],
    truth: Annotated[
        str | None, typer.Option(help="consensus or source. By default that of the study's own model.")
    ] = None,
    locked: Locked = False,
    as_json: Json = False,
) -> None:
    """Show the samples on which two models differ, with an exact McNemar test."""
    from dataclasses import replace

    from ecgreview.actions.classifier import comparing, training
    from ecgreview.actions.classifier.models import find_model

    with opened(path, as_json) as study:
        a, b = find_model(first, study.state), find_model(second, study.state)
        truth = truth or next((m.truth for m in (a, b) if m in study.state.models), "consensus")
        with progress_bar() as progress:
            result = replace(training.result_of(study, a, truth, progress, locked), truth=truth)
            found = comparing.compare(study, result, b, progress)
        flips = [
            f"  {pair.case.sample.id}: {found.word(pair.case.positive)}, "
            f"only {(a if pair.right[0] else b).name} is right"
            for pair in found.flipped
        ]
        show(as_json, found.to_data(), str(found.table()), *found.notes, f"Flipped: {len(flips):,}", *flips)


@app.command()
def lock(
    path: StudyPath,
    patient: Annotated[
        list[str] | None, typer.Option(help="A name or pseudonym; repeat it for more.")
    ] = None,
    percent: Annotated[float | None, typer.Option(help="Draw this share of each rhythm's patients.")] = None,
    seed: Annotated[int, typer.Option(min=0, max=2**31 - 1, help="Decides the draw.")] = 0,
    truth: Annotated[
        str | None, typer.Option(help="Whose rhythms to draw by. By default consensus, if there is any.")
    ] = None,
    unlock: Annotated[bool, typer.Option("--unlock", help="Unlock the patients given, or else all.")] = False,
    as_json: Json = False,
) -> None:
    """Lock patients as a test set that training never sees. With no option, show the set."""
    from ecgreview.actions.classifier import locking
    from ecgreview.study.lock import locked_patients, locked_samples

    with opened(path, as_json) as study:
        if percent is not None and (patient or unlock):
            raise EcgReviewError("--percent draws a whole test set. Give it without --patient or --unlock.")
        if unlock:
            locking.change_lock(study, remove=patient or locked_patients(study.state))
        elif percent is not None:
            locking.change_lock(study, locking.draw(study, percent, seed, truth))
        elif patient:
            locking.change_lock(study, patient)
        names, locked = sorted(locked_patients(study.state)), locked_samples(study.state)
        samples = [sample.id for sample in study.state.samples if sample.id in locked]
        data = {"patients": names, "samples": samples, "trained_on_locked": locking.flagged(study)}
        data |= {"shocks": sorted(locked & study.state.shocks.keys())} if study.state.shocks else {}
        show(as_json, data, *names, locking.summary(study))
