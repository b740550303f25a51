"""The shock advice by AHA row and on simulated variants: python -m tests.benchmarks.shock_advice DATA

Every sample, and every variant of it, is judged by the fold that did not train on its patient.
"""

import argparse
from collections import defaultdict
from pathlib import Path

import numpy as np

from ecgreview.evaluation.aha import aha_tables
from ecgreview.evaluation.folds import FOLDS, patient_folds
from ecgreview.evaluation.validation import cross_validate, fit_cases
from ecgreview.methods.shock import ShockClassifier
from ecgreview.signal.pace import NAMES, pace_features
from ecgreview.study.truth import SHOCK_TASK, cases
from tests.benchmarks.studies import reference_study
from tests.methods.altered import fast_svt, is_narrow_svt, played_at, recorded_otherwise, signal


def aha(found, signals, seeds):
    runs = [aha_tables(found, cross_validate(ShockClassifier(), found, signals, seed), 0.5) for seed in seeds]
    for name, table in runs[0].items():
        print(f"{table.title}; mean of seeds {seeds}")
        for rows in zip(*((*run[name].rows, *run[name].intermediate) for run in runs), strict=True):
            if total := rows[0].result.total:
                mean = np.mean([row.result.value for row in rows])
                above = sum(bool(row.above_goal) for row in rows)
                status = ", ".join(sorted({row.status for row in rows}))
                print(
                    f"  {rows[0].goal.rhythm:10}{100 * mean:6.1f} % of {total:3}; above in {above}; {status}"
                )


def variants(case, sample, model):
    """Pairs of a question and its answer."""
    values, own = sample.load().values, model.predict([sample])[0]
    if sample.load().missing is None:
        own_shock = model.predict([signal(values)])[0]  # with no age, like its variants
        for name, other in recorded_otherwise(values).items():
            yield f"advice changed, {name}", model.predict([other])[0] != own_shock
    if is_narrow_svt(case, values):
        for name, faster in fast_svt(values).items():
            which = "shocked at its own rate too" if own else "not shocked at its own rate"
            yield from ((f"SVT {which}, {name}: shocked", shock) for shock in model.predict(faster))
    if case.rhythm == "VF":
        gain = 0.35 / np.median(pace_features(sample)[:, NAMES.index("sustained_mv")])
        yield "VF scaled to 0.35 mV: shocked", model.predict([signal(gain * values)])[0]
    if case.rhythm == "VT" and case.positive and own:
        yield "rapid VT slowed to 130 bpm: shocked", model.predict([signal(played_at(values, 130))])[0]


def simulated(found, signals, seed):
    folds = patient_folds([case.sample.patient for case in found], [c.positive for c in found], FOLDS, seed)
    answers = defaultdict(list)
    for fold in set(folds):
        train = [i for i, at in enumerate(folds) if at != fold]
        model = fit_cases(ShockClassifier(), [found[i] for i in train], [signals[i] for i in train])
        for i in set(range(len(found))) - set(train):
            for question, answer in variants(found[i], signals[i], model):
                answers[question].append(answer)
    print(f"Simulated variants, seed {seed}")
    for question, given in sorted(answers.items()):
        print(f"  {question}: {sum(given)} of {len(given)}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2, 3, 4], help="explore from 100 up")
    arguments = parser.parse_args()
    with reference_study(arguments.data) as study:
        found = cases(study.state, SHOCK_TASK, "source")
        signals = [study.sample_signal(case.sample) for case in found]
        aha(found, signals, arguments.seeds)
        simulated(found, signals, arguments.seeds[0])


if __name__ == "__main__":
    main()
