"""The atrial analysis on simulated AF, and the classifier on aftdb.

python -m tests.benchmarks.atrial_accuracy DATA
"""

import argparse
import csv
import time
from itertools import product
from pathlib import Path

import numpy as np
import wfdb
from sklearn.model_selection import LeaveOneOut, cross_val_predict

from ecgreview.methods.cardioversion import DAFFS, FEATURE_SETS, CardioversionClassifier
from ecgreview.signal.atrial import CANCELLATIONS, FEATURES, MAX_RESIDUE, ShockSignal, analyse_atrial
from tests.signal.respaced import FS, respaced

CONDITIONS = {
    "No ectopics": {},
    "10 % ectopics": {"ectopics": 0.1},
    "10 % ectopics, P waves kept, 128 Hz": {"ectopics": 0.1, "p_wave": True, "fs": 128},
    "10 % ectopics, 50 µV peak to peak": {"ectopics": 0.1, "peak_mv": 0.025},
    "30 % ectopics": {"ectopics": 0.3},
    "10 % ectopics, 140–180 bpm": {"ectopics": 0.1, "rates": (140, 180)},
}


def simulated(data, seeds):
    for (title, options), cancellation in product(CONDITIONS.items(), CANCELLATIONS):
        rows = []
        for seed in seeds:
            ecg, hz, _ = respaced(data, seed, **options)
            began = time.process_time()
            found = analyse_atrial(ecg, options.get("fs", FS), cancellation=cancellation)
            errors = abs(found.daff_l_hz - hz), abs(found.daff_s_hz - hz)
            rows.append((*errors, found.residue, bool(found.warnings), time.process_time() - began))
        long, short, residue, warned, seconds = np.array(rows).T
        right = long <= 0.2
        print(
            f"{title:37}{cancellation:7} DAFF_L {right.sum():3}/{len(rows)}  "
            f"DAFF_S {np.sum(short <= 0.2):3}  "
            f"warned of {warned[~right].sum():.0f}/{np.sum(~right)} wrong, {warned[right].sum():.0f} right  "
            f"median residue {np.median(residue):.2f}, {np.median(seconds):.2f} s"
        )


def aftdb_shocks(data, lead=0):
    with (data / "aftdb" / "outcomes.csv").open(newline="") as table:
        rows = list(csv.DictReader(table))
    records = [wfdb.rdrecord(str(data / "aftdb" / row["file"].removesuffix(".hea"))) for row in rows]
    shocks = [ShockSignal(lambda record=record: record.p_signal[:, lead], record.fs) for record in records]
    return shocks, np.array([row["outcome"] == "success" for row in rows], dtype=int)


def aftdb(data):
    leads = [aftdb_shocks(data, lead) for lead in (0, 1)]
    for cancellation in CANCELLATIONS:
        found = np.array([[shock.atrial_features(cancellation) for shock in shocks] for shocks, _ in leads])
        daff, residue = (found[..., FEATURES.index(name)] for name in ("daff_l_hz", "residue"))
        print(
            f"{cancellation}: the leads agree within 0.5 Hz in {np.sum(np.ptp(daff, axis=0) <= 0.5)}/20; "
            f"median residue {np.median(residue):.2f}, too high in {np.sum(residue > MAX_RESIDUE)}/40"
        )
    for cancellation, features, daff in product(CANCELLATIONS, FEATURE_SETS, DAFFS):
        method = CardioversionClassifier(daff, features, cancellation)
        for shocks, _ in leads:
            for shock in shocks:
                method.prepare(shock)
        right = [np.sum(cross_val_predict(method, X, y, cv=LeaveOneOut()) == y) for X, y in leads]
        print(
            f"{cancellation:7}{features:5}{daff:6} leave one out: lead 1 {right[0]}/20, lead 2 {right[1]}/20"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--cases", type=int, default=100)
    parser.add_argument("--first-seed", type=int, default=1000, help="Development used seeds below 1000.")
    arguments = parser.parse_args()
    aftdb(arguments.data)
    simulated(arguments.data, range(arguments.first_seed, arguments.first_seed + arguments.cases))
