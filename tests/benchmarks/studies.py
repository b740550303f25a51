"""The reference study for the benchmarks of accuracy, and large synthetic ones for those of scale."""

import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ecgreview.actions.recordings.importing import Importer, import_manifest
from ecgreview.actions.study import Study
from ecgreview.signal.recording import Lead, Recording
from ecgreview.signal.sample import FS
from ecgreview.signal.synthetic import synthetic_rhythm
from ecgreview.study.samples import cut_sample
from tests.support import agree_with_source

PER_RECORDING = 50
SAMPLE_S = 9.6


@contextmanager
def reference_study(data):
    with tempfile.TemporaryDirectory() as folder, Study.create(Path(folder) / "study") as study:
        if failures := import_manifest(study, data / "samples.csv").failures:
            sys.exit(f"The data are incomplete: {failures[0][1]}")
        yield study


def large_study(path, samples, distinct=None):
    """A closed study of SVT and VT samples, on each of which three simulated readers agree.

    With `distinct`, an even number, the recordings after that many repeat the samples of the first.
    """
    signals = []
    rng = np.random.default_rng(0)
    with Study.create(path, synthetic=True) as study:
        importer = Importer(study)
        for number in range(samples // PER_RECORDING):
            rhythm = ("SVT", "VT")[number % 2]
            seconds = SAMPLE_S + PER_RECORDING
            if distinct and number >= distinct:
                # No sample reaches the end, and without a difference it would be the same recording.
                values = np.append(signals[number % distinct], number / 1000)
            else:
                values, _ = synthetic_rhythm(rhythm.lower(), rng.uniform(150, 260), seconds, FS, seed=number)
                signals.append(values)
            recording = Recording((Lead.from_values("II", FS, values),))
            age = float(rng.choice([0.5, 4, 12, 50]))
            info = importer.store(recording, f"{number}", patient=f"patient-{number}", age_years=age)
            source = {"diagnosis": rhythm, "shock": rhythm == "VT"}
            importer.add(
                info,
                [
                    cut_sample(info, 0, at, at + SAMPLE_S, id=f"s{number}-{at}", **source)
                    for at in range(PER_RECORDING)
                ],
            )
        agree_with_source(study)
    return path
