"""Accuracy of the strip tracer: python -m tests.benchmarks.paper_accuracy DATA [development]"""

import csv
import sys
import time
import zlib
from fractions import Fraction
from itertools import islice
from pathlib import Path

import numpy as np
from scipy.signal import resample_poly

from ecgreview.actions.classifier.models import estimator, find_model
from ecgreview.errors import EcgReviewError
from ecgreview.importers import read_recording
from ecgreview.signal.sample import SampleSignal, prepare
from ecgreview.signal.spectrum import spectral_parameters
from ecgreview.signal.strip.tracing import trace
from tests.paper import agreement, photograph, random_look

RHYTHMS = ("SVT", "VT", "VF", "NSR")
EACH = 25
WINDOW = 800


def drawable(data, rows, seed):
    """Row, mV and rate, in a seeded order. Paper has no way to show a missing value."""
    for i in np.random.default_rng(seed).permutation(len(rows)):
        row = rows[i]
        recording = read_recording(data / row["file"])
        lead = recording.leads[recording.choose_lead(row["lead"])]
        mv = lead.read(lead.index(float(row["start_s"])), lead.index(float(row["end_s"])))
        if not np.isnan(mv).any():
            yield row, mv, lead.fs


def cases(data, development):
    """Name, mV, rate, look and seed. The 100 to report share no sample or seed with development's 200."""
    with (data / "samples.csv").open() as file:
        rows = list(csv.DictReader(file))
    for number, rhythm in enumerate(RHYTHMS):
        own = [row for row in rows if row["diagnosis"] == rhythm]
        halves = [[row for row in own if zlib.crc32(row["patient"].encode()) % 2 == half] for half in (0, 1)]
        chosen = [case for half in halves for case in islice(drawable(data, half, number), EACH)]
        if not development:
            used = {row["sample"] for row, _, _ in chosen}
            chosen = islice(drawable(data, [row for row in own if row["sample"] not in used], number), EACH)
        for row, mv, fs in chosen:
            seed = zlib.crc32(row["sample"].encode())
            yield f"{rhythm} {row['sample']}", mv, fs, random_look(np.random.default_rng(seed)), seed


def judged(mv, fs, method):
    sample = SampleSignal(lambda: prepare(mv, fs), None)
    probability = method.assess([sample])[0].probability
    return spectral_parameters(sample)[
        :, 1:
    ], None if probability is None else probability >= method.threshold


def measure(strip, mv, fs, look, method):
    """The traced signal is judged as it comes, with no alignment to the truth."""
    ratio = Fraction(250 / fs).limit_denominator(1000)
    true = resample_poly(mv, ratio.numerator, ratio.denominator, padtype="line")
    (ours, verdict), (theirs, truth) = judged(strip.mv, 250, method), judged(mv, fs, method)
    shared = min(len(ours), len(theirs))
    pf0, phf = np.abs(ours[:shared] - theirs[:shared]).mean(axis=0) if shared else (np.inf, np.inf)
    return {
        "correlation": agreement(strip.mv, true)[0],
        "time scale error, %": 100 * abs(strip.px_per_mm * 25.4 / look.dpi - 1),
        "length error, %": 100 * abs(len(strip.mv) / len(true) - 1),
        "%Pf0 error": pf0,
        "%PHF error": phf,
        "doubtful, %": 100 * strip.doubt.mean(),
        "same verdict": verdict == truth,
        "same windows": len(ours) == len(theirs),
    }


def summarise(results, total):
    print(f"{len(results)} of {total} traced")
    for name in results[0]:
        values = np.array([result[name] for result in results])
        if values.dtype == bool:
            print(f"{name:22} {values.sum()}")
        else:
            low, p5, median, p95, high = np.nanquantile(values, [0, 0.05, 0.5, 0.95, 1], method="nearest")
            print(f"{name:22} median {median:.4f}, 5–95 % {p5:.3f} to {p95:.3f}, all {low:.3f} to {high:.3f}")


def main(data, development):
    method = estimator(find_model("spectral-2008"))
    results, total = [], 0
    for name, mv, fs, look, seed in cases(data, development):
        total += 1
        pixels = np.asarray(photograph([mv], fs, look, seed))
        began = time.process_time()
        try:
            strip = trace(pixels)
        except EcgReviewError as error:
            print(f"{name}: {error}")
            continue
        result = {"seconds": time.process_time() - began, **measure(strip, mv, fs, look, method)}
        results.append(result)
        if result["correlation"] < 0.95 or not result["same verdict"]:
            print(name, {key: round(float(value), 3) for key, value in result.items()}, strip.warnings)
    summarise(results, total)


if __name__ == "__main__":
    main(Path(sys.argv[1]), "development" in sys.argv[2:])
