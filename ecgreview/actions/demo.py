"""A synthetic study, partly labelled by simulated readers, in which every page has something to do."""

import random
from pathlib import Path

from ecgreview.actions.classifier.training import train
from ecgreview.actions.home import home
from ecgreview.actions.reading.panel import decide, panel_queue
from ecgreview.actions.recordings.importing import Importer
from ecgreview.actions.recordings.shocks import save_shock
from ecgreview.actions.study import Study
from ecgreview.errors import EcgReviewError, cause
from ecgreview.progress import Progress, silent
from ecgreview.signal.synthetic import SyntheticCase, synthetic_cases
from ecgreview.signal.synthetic_shocks import synthetic_shocks
from ecgreview.storage.files import written_whole
from ecgreview.storage.folder import is_study
from ecgreview.study.events import Change
from ecgreview.study.records import Decision, Label, Sample, Shock
from ecgreview.study.samples import cut_sample

NAME = "Demo with simulated readers"
LEFT_TO_LABEL = (30, 12, 6)  # for Readers A, B and C


def demo_study(path: Path | None = None, progress: Progress = silent) -> Study:
    """Build the demo, or open it if it is there already, with whatever has been done in it since."""
    path = (path or home() / "demo").absolute()
    if not is_study(path):
        try:
            if path.exists() and (path.is_file() or any(path.iterdir())):
                raise EcgReviewError(f"{path} holds other files. Choose a new or empty folder for the demo.")
            path.mkdir(parents=True, exist_ok=True)
            # Built aside and moved in, so that a cancelled demo leaves no half study behind.
            with (
                written_whole(path / "study") as partial,
                Study.create(partial, name=NAME, synthetic=True) as study,
            ):
                _fill(study, progress)
            for part in sorted((path / "study").iterdir(), key=lambda part: part.name != "signals"):
                part.rename(path / part.name)
            (path / "study").rmdir()
        except OSError as error:
            raise EcgReviewError(
                f"{path} cannot be created: {cause(error)}. Choose another folder."
            ) from None
    study = Study.open(path)
    if not study.state.identity.synthetic:
        raise EcgReviewError(f"{path} is a real study. Choose a new or empty folder for the demo.")
    return study


def _fill(study: Study, progress: Progress) -> None:
    progress(0, 0, "Making synthetic ECG")
    cases = {f"synthetic-s{number:03d}": case for number, case in enumerate(synthetic_cases(), 1)}
    importer = Importer(study, progress)
    for name in importer.each(list(cases)):
        case = cases[name]
        info = importer.store(case.recording, name, patient=case.patient, site="synthetic")
        source = {"diagnosis": case.rhythm, "shock": case.shock, "source_label": case.description}
        sample = cut_sample(
            info, info.lead, case.start_s, case.end_s, id=name, labelled_by="simulated", **source
        )
        importer.add(info, [sample])
    for number, shock in enumerate(synthetic_shocks(), 1):
        name = f"synthetic-shock{number:02d}"
        info = importer.store(shock.recording, name, patient=shock.patient, site="synthetic")
        importer.add(info, [])
        save_shock(study, Shock("", info.id, shock.time_s, shock.energy_j, shock.success))
        progress(0, 0, "Making synthetic shocks")

    chance = random.Random(7)
    samples = study.state.samples
    for reader, left in zip(study.state.readers, LEFT_TO_LABEL, strict=True):
        changes = [
            Change(
                "label", (sample.id, sample.revision, reader.id), _simulated_label(cases[sample.id], chance)
            )
            for sample in samples[: len(samples) - left]
        ]
        study.folder.commit(changes, reader.id)
    for sample in panel_queue(study)[::2]:
        decide(study, sample, _simulated_decision(study, sample))
    train(study, progress=progress)


def _simulated_label(case: SyntheticCase, chance: random.Random) -> Label:
    rhythm, shock = case.rhythm, bool(case.shock)
    if case.borderline and chance.random() < 0.35:
        rhythm, shock = {"SVT": ("VT", True), "VT": ("SVT", False), "VF": ("ASYS", False)}[rhythm]
    elif case.shock is None and chance.random() < 0.3:
        shock = True
    elif rhythm in ("SVT", "VF") and chance.random() < 0.03:
        rhythm = "AF" if rhythm == "SVT" else "VT"
    unsure = case.borderline and chance.random() < 0.4
    return Label(rhythm, shock, unsure, "Simulated reader: a hard call." if unsure else "")


def _simulated_decision(study: Study, sample: Sample) -> Decision:
    present = tuple(reader.id for reader in study.state.readers)
    return Decision("discussion", sample.diagnosis, bool(sample.shock), "Simulated panel.", present)
