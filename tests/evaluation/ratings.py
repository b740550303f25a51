"""Simulated readers, as a matrix with a row a sample: a rhythm's number, or -1 for no label."""

import numpy as np

from ecgreview.evaluation.agreement import measure_agreement
from ecgreview.study.readings import Reading
from ecgreview.study.records import Label, Reader, Sample

RHYTHMS = ("NSR", "SVT", "VT", "VF")


def ratings(rng, samples, patients, readers, missing=0.0):
    """A patient has one rhythm, and is easy or hard to read."""
    patient = rng.integers(patients, size=samples)
    truth, clarity = rng.integers(len(RHYTHMS), size=patients), rng.beta(4, 1, size=patients)
    shape = samples, readers
    guesses = rng.integers(len(RHYTHMS), size=shape)
    codes = np.where(rng.random(shape) < clarity[patient, None], truth[patient, None], guesses)
    return np.where(rng.random(shape) < missing, -1, codes), patient


def measure(codes, patients, seed=0):
    readers = [Reader(str(seat), f"Reader {seat}", seat) for seat in range(codes.shape[1])]
    labels = [Label(rhythm, rhythm in ("VT", "VF")) for rhythm in RHYTHMS]
    readings = []
    for number, (row, patient) in enumerate(zip(codes.tolist(), patients, strict=True)):
        sample = Sample(f"s{number}", "0" * 8, 0, 250, 0, 800, f"{patient:06}")
        given = {reader.id: labels[code] for reader, code in zip(readers, row, strict=True) if code >= 0}
        readings.append(Reading(sample, given, {}, len(given) == len(readers), False))
    return measure_agreement(readings, readers, RHYTHMS, seed)
