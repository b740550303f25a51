"""Train the models that ship with ecgreview: python packaging/train_public_models.py DATA [NAMES...]

DATA is the folder of the reference data, with samples.csv. NAMES are models such as ensemble-public;
without any, all are trained.
"""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path

from ecgreview.actions.classifier.models import BUILT_IN
from ecgreview.actions.classifier.training import train
from ecgreview.actions.recordings.importing import import_manifest
from ecgreview.actions.study import Study
from ecgreview.errors import EcgReviewError
from ecgreview.methods import METHODS
from ecgreview.storage.model_file import write_model

PUBLIC = {info.reference: method for method, info in METHODS.items() if info.reference.endswith("-public")}
NOTE = (
    "Trained on {samples} samples of {patients} patients from public PhysioNet databases, which hold "
    "no child's SVT or VT."
)


def train_public(study: Study, name: str, folder: Path) -> None:
    result = train(study, PUBLIC[name], truth="source")
    used = [score for score in result.scores.values() if score.truth is not None]
    note = NOTE.format(samples=len(used), patients=len({score.patient for score in used}))
    # No id or time of this run, so that the same data give the same file.
    model = replace(result.model, id=name, name=name, number=0, created="", notes=(note, *result.notes))
    write_model(folder / f"{name}.json", model)
    counts = result.per_sample
    print(
        f"{name}: cross-validated, seed 0: sensitivity {counts.tp}/{counts.tp + counts.fn}, "
        f"specificity {counts.tn}/{counts.tn + counts.fp}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--out", type=Path, default=BUILT_IN, help="the folder to write to")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(PUBLIC):
        parser.error(f"There is no public model {unknown.pop()}. They are {', '.join(PUBLIC)}.")
    try:
        with tempfile.TemporaryDirectory() as folder, Study.create(Path(folder) / "study") as study:
            if failures := import_manifest(study, arguments.data / "samples.csv").failures:
                parser.error(f"The data are incomplete, so nothing was trained: {failures[0]}")
            for name in arguments.names or PUBLIC:
                train_public(study, name, arguments.out)
    except EcgReviewError as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
