"""The papers' figures for a study's data, and a model's."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ecgreview.actions.classifier.bench import Bench
from ecgreview.actions.classifier.bench_features import Plane
from ecgreview.actions.classifier.result import Result
from ecgreview.actions.export.exporting import new_output
from ecgreview.actions.study import Study
from ecgreview.errors import EcgReviewError
from ecgreview.evaluation.figures import results, rhythms, spectra
from ecgreview.evaluation.figures.measured import Measured
from ecgreview.evaluation.figures.plots import Plot, Scatter
from ecgreview.progress import Progress, silent, tracked
from ecgreview.study.grouping import grouped
from ecgreview.study.lock import locked_cases, locked_samples, open_cases
from ecgreview.study.minutes import UNPROVEN
from ecgreview.study.truth import SHOCK_TASK, Case, cases

PICTURES = {"png": "PNG picture", "svg": "SVG drawing", "pdf": "PDF drawing"}
OF_THE_DATA = (
    spectra.spectral_histograms,
    rhythms.heart_rates,
    spectra.dominant_against_cardiac,
    spectra.harmonic_shares,
    spectra.harmonics_against_cardiac,
    spectra.harmonic_histograms,
    rhythms.five_parameters,
    rhythms.band_map,
    rhythms.band_features,
    rhythms.peak_counts,
)
OF_A_MODEL = (results.PLANE, results.ROC, results.ROC_BY_AGE)


def best_truth(study: Study) -> str:
    """The consensus, unless the study has none and came with diagnoses."""
    has = [truth for truth in ("consensus", "source") if cases(study.state, SHOCK_TASK, truth)]
    return has[0] if has else "consensus"


def scored(result: Result) -> results.Scored:
    return results.Scored(
        result.model, result.task, result.truth, result.scores, result.threshold, result.how, result.locked
    )


def _measure(study: Study, found: list[Case], progress: Progress) -> dict[str, Measured]:
    by_file = sorted(found, key=lambda case: case.sample.recording)
    try:
        measured = {
            case.sample.id: Measured.of(case.sample, case.rhythm, study.sample_signal(case.sample))
            for case in tracked(by_file, progress, "Analysing samples")
        }
    finally:
        study.features.save()
    return dict(sorted(measured.items()))


def shock_figures(study: Study, result: Result, progress: Progress = silent) -> list[Plot]:
    """A cardioversion model's plane and ROC curve."""
    bench = Bench(study, result)
    plane = Plane(bench)
    plane.measure(axes := plane.usual_axes, progress)
    x, y = map(plane.values, axes)
    sides = {result.task.negative: bench.columns.truth == 0, result.task.positive: bench.columns.truth == 1}
    drawn = {name: at for name, side in sides.items() if (at := side & np.isfinite(x + y)).any()}
    points = Scatter(
        plane.titles[axes[0]], plane.titles[axes[1]], {n: (x[at], y[at]) for n, at in drawn.items()}
    )
    caption = "One point a shock, by its outcome." if drawn else "No shock is analysable."
    plots = Plot(*results.PLANE, caption, [points] * bool(drawn)), results.roc(scored(result))
    synthetic = study.state.identity.synthetic
    return [replace(plot, caption=f"{plot.caption} {UNPROVEN}", synthetic=synthetic) for plot in plots]


def figures(
    study: Study, result: Result | None, truth: str | None = None, progress: Progress = silent
) -> list[Plot]:
    """First the model's, then those of every labelled sample. A result brings its own truth."""
    study.require_coordinator()
    if result and result.of_shocks:
        return shock_figures(study, result, progress)
    truth = result.truth if result else truth or best_truth(study)
    # Features that are looked at get chosen, so a locked test set is seen only with its own result.
    locked = bool(result and result.locked)
    measured = _measure(
        study, (locked_cases if locked else open_cases)(study.state, SHOCK_TASK, truth), progress
    )
    progress(0, 0, "Working out the figures")
    by_rhythm = grouped(study.state, (each.sample for each in measured.values()), "rhythm", truth)
    groups = {rhythm: [measured[sample.id] for sample in found] for rhythm, found in by_rhythm.items()}
    if result:
        scores = scored(result)
        plots = [
            results.feature_plane(scores, list(measured.values())),
            results.roc(scores),
            results.roc_by_age(scores, study.state.all_samples),
        ]
    else:
        plots = [Plot(*name, "This needs a model's scores. Train or score one first.") for name in OF_A_MODEL]
    plots += [make(groups) for make in OF_THE_DATA]
    side = " Of the locked test set alone." if locked else " The locked test set is left out."
    side *= bool(locked_samples(study.state))
    synthetic = study.state.identity.synthetic
    return [replace(plot, caption=plot.caption + side, synthetic=synthetic) for plot in plots]


def save_figure(study: Study, plot: Plot, out: Path, overwrite: bool = False) -> None:
    """The name's ending chooses the format."""
    from ecgreview.evaluation.figures.drawing import picture

    kind = out.suffix.lower().removeprefix(".")
    if kind not in PICTURES:
        raise EcgReviewError(f"{out.name} does not say its format. End the name in .png, .svg or .pdf.")
    if not plot.panels:
        raise EcgReviewError(plot.caption)
    with new_output(study, out, overwrite) as partial:
        partial.write_bytes(picture(plot, kind))
