"""The speed of `spectral`: python -m tests.benchmarks.methods"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy.signal import butter, sosfilt

from ecgreview.actions.classifier.models import estimator, find_model
from ecgreview.actions.classifier.training import train
from ecgreview.actions.study import Study
from ecgreview.signal.sample import FS, WINDOW
from ecgreview.signal.synthetic import synthetic_rhythm
from tests.benchmarks.measure import Report, in_turns, machine, milliseconds
from tests.benchmarks.studies import large_study


def over_a_day(report):
    day = np.tile(synthetic_rhythm("svt", 180, 96, FS, seed=1)[0], 900)
    method = estimator(find_model("spectral-2008"))
    sections = butter(2, [0.7, 35], "bandpass", fs=FS, output="sos")
    works = {
        "ours": lambda: method.assess([day]),
        "bare": lambda: np.fft.rfft(sosfilt(sections, day).reshape(-1, WINDOW), 1024),
    }
    found = in_turns({name: lambda work=work: [milliseconds(work)] for name, work in works.items()}, 5)
    report.ratio("`spectral` over 24 h", found["ours"], "`sosfilt` and one `rfft`", found["bare"], "ms", 2)


def retraining(report, folder):
    with (
        Study.open(large_study(folder / "small", 2_000)) as small,
        Study.open(large_study(folder / "large", 20_000)) as large,
    ):
        timers = {study: lambda study=study: [milliseconds(lambda: train(study))] for study in (small, large)}
        in_turns(timers, 1)  # fills the feature cache
        found = in_turns(timers, 3)
    report.ratio("Retrain on 20,000 samples", found[large], "2,000", found[small], "ms", 12)


if __name__ == "__main__":
    print(machine(), "\n")
    report = Report()
    over_a_day(report)
    with tempfile.TemporaryDirectory() as folder:
        retraining(report, Path(folder))
    sys.exit(not report.all_met)
