"""Taking the labelled dataset, or a model, out of a study."""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path, PurePath

from ecgreview.actions.classifier.models import estimator
from ecgreview.actions.export.dataset import ExportOptions, build_dataset, chosen
from ecgreview.actions.study import Study
from ecgreview.errors import EcgReviewError, cause
from ecgreview.exporters import FORMATS
from ecgreview.exporters.linear_model import Line, c_header
from ecgreview.progress import Progress, silent
from ecgreview.storage.files import written_whole
from ecgreview.storage.folder import DATABASE, JOURNAL, SIGNALS
from ecgreview.storage.model_file import write_model
from ecgreview.study.grouping import GROUPINGS, grouped
from ecgreview.study.minutes import Minute
from ecgreview.study.records import Model, Sample
from ecgreview.study.state import StudyState

MODEL_FORMATS = {"json": "JSON: a model file", "h": "C header, with test vectors"}
_TELLING = 4  # a shorter name turns up in another by chance


def _require_free(out: Path, overwrite: bool) -> None:
    if out.is_dir() and any(out.iterdir()):
        raise EcgReviewError(f"{out} is a folder that is not empty. Choose a new name.")
    if out.exists() and not (out.is_dir() or out.is_file()):
        raise EcgReviewError(f"{out} is not an ordinary file. Choose another name.")
    if out.is_file() and not overwrite:
        raise EcgReviewError(f"{out} already exists. Choose another name, or overwrite it (--overwrite).")


@contextmanager
def new_output(study: Study | None, out: Path, overwrite: bool) -> Iterator[Path]:
    """A place to write that becomes `out` only once it is whole. Only a file is ever replaced."""
    out = out.absolute()
    try:
        if study and out.resolve().is_relative_to(study.path.resolve()):
            inside = out.resolve().relative_to(study.path.resolve()).parts
            if not inside or inside[0].casefold() in (DATABASE, SIGNALS, JOURNAL):
                raise EcgReviewError(f"{out} is part of the study itself. Choose another place.")
        _require_free(out, overwrite)
        out.parent.mkdir(parents=True, exist_ok=True)
        with written_whole(out) as partial:
            yield partial
            _require_free(out, overwrite)  # writing can take minutes
            if out.is_dir():
                out.rmdir()
    except OSError as error:
        raise EcgReviewError(f"{out} cannot be written: {cause(error)}. Choose another place.") from None


def telling_names(state: StudyState, samples: Iterable[Sample]) -> list[str]:
    """The sample names that spell out their patient or their file, and so undo the pseudonym."""

    def tells(sample: Sample) -> bool:
        recording = state.recordings.get(sample.recording)
        secrets = (sample.patient, PurePath(recording.name).stem if recording else "")
        return any(len(text) >= _TELLING and text.casefold() in sample.id.casefold() for text in secrets)

    return [sample.id for sample in samples if not isinstance(sample, Minute) and tells(sample)]


def _why_nothing(state: StudyState, options: ExportOptions) -> str:
    if not state.samples and not state.shocks:
        return "The study has no samples to export. Import recordings first."
    for by, group in options.groups.items():
        if group not in (
            known := grouped(state, [*state.samples, *state.minutes.values()], by, options.truth)
        ):
            return f"No sample's {GROUPINGS[by].lower()} is “{group}”. Choose among {', '.join(known)}."
    if not chosen(state, replace(options, everything=True)):
        return "No sample fits the filter. Widen it."
    if options.truth == "source":
        return "No sample has a source diagnosis. Export the consensus, or all samples (--all)."
    if chosen(state, replace(options, truth="source")):
        return (
            "No sample has a consensus yet. Export the source diagnoses (--truth source), "
            "or all samples (--all)."
        )
    return "No sample has a consensus yet. Label some first, or export all samples (--all)."


def export(
    study: Study,
    out: Path,
    format_name: str,
    options: ExportOptions | None = None,
    overwrite: bool = False,
    progress: Progress = silent,
) -> list[Sample]:
    """Returns the samples that went out, the shocks' minutes among them."""
    study.require_coordinator()
    if format_name not in FORMATS:
        raise EcgReviewError(
            f"There is no export format “{format_name}”. The formats are {', '.join(FORMATS)}."
        )
    form, options = FORMATS[format_name], options or ExportOptions()
    options = replace(options, signals=options.signals or not form.signals_optional)
    if not (samples := chosen(study.state, options)):
        raise EcgReviewError(_why_nothing(study.state, options))
    with new_output(study, out, overwrite) as partial:
        if not form.suffix and out.is_file():
            raise EcgReviewError(f"{out} is a file, and this export is a folder. Choose a new name.")
        try:
            form.write(build_dataset(study, samples, options, form.features, progress), partial, progress)
        finally:
            study.features.save()
    return samples


def is_linear(model: Model) -> bool:
    """Told without loading scikit-learn."""
    return "coefficients" in model.parameters


def export_model(model: Model, out: Path, overwrite: bool = False, study: Study | None = None) -> None:
    """The suffix of `out` says the format."""
    from ecgreview.methods.linear import LinearMethod

    suffix = out.suffix.lower()[1:]
    if suffix not in MODEL_FORMATS:
        raise EcgReviewError(f"{out.name} names no model format. End it in .json, or in .h for a C header.")
    method, line = estimator(model), None
    if isinstance(method, LinearMethod):
        weights = dict(zip(method.feature_names, method.coef_.tolist(), strict=True))
        line = Line(model.name, method.intercept_, weights, method.threshold)
    if suffix == "h" and not line:
        raise EcgReviewError(
            f"{model.name} is not a linear model, so it has no C header. Export it as .json."
        )
    with new_output(study, out, overwrite) as partial:
        if line and suffix == "h":
            partial.write_bytes(c_header(line).encode())
            return
        write_model(partial, model)
        if line:
            content = {**json.loads(partial.read_bytes()), "linear": line.to_data()}
            partial.write_bytes(json.dumps(content, indent=1).encode())
