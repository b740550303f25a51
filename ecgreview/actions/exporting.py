"""Taking the labelled dataset out of a study."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from ecgreview.actions.study import Study
from ecgreview.errors import EcgReviewError, cause
from ecgreview.exporters import FORMATS
from ecgreview.exporters.dataset import Dataset
from ecgreview.progress import Progress, silent, tracked
from ecgreview.signal.bands import rules_verdict
from ecgreview.signal.features import EPOCH_FEATURES, WINDOW_FEATURES, epoch_features, window_features
from ecgreview.signal.sample import WINDOW_S
from ecgreview.storage.files import written_whole
from ecgreview.study.events import now
from ecgreview.study.records import Sample
from ecgreview.study.tables import Table, decisions_table, labels_table, samples_table, table
from ecgreview.study.text import yes_no
from ecgreview.version import DISCLAIMER, VERSION


@contextmanager
def new_output(study: Study, out: Path, overwrite: bool) -> Iterator[Path]:
    """A place to write that becomes `out` only once it is whole. Only a file is ever replaced."""
    out = out.absolute()
    try:
        inside = out.resolve().parts[len(study.path.resolve().parts) :]
        if out.resolve().is_relative_to(study.path.resolve()) and inside[:1] in (
            (),
            ("study.h5",),
            ("signals",),
            ("journal",),
        ):
            raise EcgReviewError(f"{out} is part of the study itself. Choose another place.")
        if out.is_dir() and any(out.iterdir()):
            raise EcgReviewError(f"{out} is a folder that is not empty. Choose a new name.")
        if out.is_file() and not overwrite:
            raise EcgReviewError(f"{out} already exists. Choose another name, or ask to overwrite it.")
        out.parent.mkdir(parents=True, exist_ok=True)
        with written_whole(out) as partial:
            yield partial
            if out.is_dir():
                out.rmdir()
    except OSError as error:
        raise EcgReviewError(f"{out} cannot be written: {cause(error)}. Choose another place.") from None


def exportable(study: Study, everything: bool = False) -> list[Sample]:
    """Those with a consensus; with `everything`, the pending, disputed and discarded too."""
    return [sample for sample in study.state.samples if everything or study.state.consensus(sample).rhythm]


def _feature_tables(study: Study, samples: Sequence[Sample], progress: Progress) -> dict[str, Table]:
    windows, epochs = [], []
    for sample in tracked(samples, progress, "Analysing samples"):
        signal = study.sample_signal(sample)
        rows = window_features(signal).tolist()
        windows += [(sample.id, number, round(number * WINDOW_S, 6), *row) for number, row in enumerate(rows)]
        features = epoch_features(signal)
        epochs.append((sample.id, *features.tolist(), rules_verdict(features)))
    study.features.save()
    return {
        "windows": table("sample window:int start_s:float " + _floats(WINDOW_FEATURES), windows),
        "bands": table(f"sample {_floats(EPOCH_FEATURES)} rules", epochs),
    }


def _floats(names: Sequence[str]) -> str:
    return " ".join(f"{name}:float" for name in names)


def _dataset(study: Study, samples: list[Sample], progress: Progress) -> Dataset:
    state = study.state
    anonymous = [replace(sample, patient=state.pseudonym(sample.patient)) for sample in samples]
    synthetic = yes_no(state.identity.synthetic)
    tables = {
        "samples": samples_table(state, anonymous).with_column("synthetic", str, [synthetic] * len(samples)),
        "labels": labels_table(state, samples),
        "decisions": decisions_table(state, samples),
        **_feature_tables(study, samples, progress),
    }
    about = {
        "study": state.identity.name,
        "synthetic": synthetic,
        "exported": now(),
        "written_by": f"ecgreview {VERSION}",
        "notice": DISCLAIMER,
    }
    return Dataset(about, samples, tables, study.lead)


def export(
    study: Study,
    out: Path,
    format_name: str,
    everything: bool = False,
    overwrite: bool = False,
    progress: Progress = silent,
) -> int:
    """Returns how many samples went out."""
    study.require_coordinator()
    if format_name not in FORMATS:
        raise EcgReviewError(f"There is no export format “{format_name}”. Choose {' or '.join(FORMATS)}.")
    samples = exportable(study, everything)
    if not samples:
        raise EcgReviewError(
            "No sample has a consensus yet. Label some first, or export all samples (--all)."
            if study.state.samples
            else "The study has no samples to export. Import recordings first."
        )
    with new_output(study, out, overwrite) as partial:
        FORMATS[format_name].write(_dataset(study, samples, progress), partial, progress)
    return len(samples)
