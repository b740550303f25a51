"""Cross-validated accuracy: python -m tests.benchmarks.classifier_accuracy DATA [METHODS...]"""

import argparse
from pathlib import Path

import numpy as np
from sklearn.metrics import brier_score_loss, roc_auc_score

from ecgreview.evaluation.folds import patient_folds
from ecgreview.evaluation.metrics import per_sample, per_window
from ecgreview.evaluation.validation import cross_validate, fit_cases, score_cases
from ecgreview.methods import method_class, task_of
from ecgreview.study.truth import TASKS, cases
from tests.benchmarks.alterations import ALTERATIONS, altered
from tests.benchmarks.studies import reference_study

BINS = (0.1, 0.3, 0.7, 0.9)


def figures(runs):
    """Sensitivity and specificity, as means over the runs' counts."""

    def mean(shares):
        total = np.mean([share.total for share in shares])
        return f"{100 * np.mean([s.value for s in shares]):5.1f} % of {total:3.0f}" if total else " " * 14

    return f"{mean([run.sensitivity for run in runs])}   {mean([run.specificity for run in runs])}"


def calibration(runs):
    pairs = [(s.truth, s.probability) for run in runs for s in run.values()]
    truth, said = np.array([pair for pair in pairs if None not in pair], dtype=float).T
    print(f"  AUC {roc_auc_score(truth, said):.3f}, Brier score {brier_score_loss(truth, said):.3f}")
    bins, error = np.digitize(said, BINS), 0
    for i in np.unique(bins):
        share, mean, found = np.mean(bins == i), said[bins == i].mean(), truth[bins == i].mean()
        error += share * abs(mean - found)
        print(f"    {share:4.0%} of samples: mean probability {mean:.2f}, positive {found:.2f}")
    print(f"  expected calibration error {error:.3f}")


def robustness(method, found, signals, seed):
    """Altered samples, each scored by a model that was trained without its patient."""
    folds = patient_folds([c.sample.patient for c in found], [c.positive for c in found], seed=seed)
    scores = {title: {} for title in ALTERATIONS}
    for fold in set(folds):
        train, test = ([i for i, at in enumerate(folds) if (at == fold) is held] for held in (False, True))
        fitted = fit_cases(method, [found[i] for i in train], [signals[i] for i in train])
        for title, alter in ALTERATIONS.items():
            chosen = [i for i in test if found[i].rhythm == "SVT" or not title.startswith("SVT")]
            changed = [altered(signals[i], alter) for i in chosen]
            scores[title] |= score_cases(fitted, [found[i] for i in chosen], changed)
    calls = {
        title: {name: (score.probability or 0) >= method.threshold for name, score in run.items()}
        for title, run in scores.items()
    }
    print(f"  simulated alterations, seed {seed}")
    for title, run in scores.items():
        flips = sum(call != calls["unaltered"][name] for name, call in calls[title].items())
        print(f"  {title:28}{figures([per_sample(run.values(), method.threshold)])}   {flips} calls change")


def report(study, name, seeds, alterations):
    method = method_class(name)()
    found = cases(study.state, TASKS[task_of(name)], "source")
    signals = [study.sample_signal(case.sample) for case in found]
    runs = [cross_validate(method, found, signals, seed) for seed in seeds]

    def line(title, chosen, scored=runs, count=per_sample):
        counts = [count([run[case.sample.id] for case in chosen], method.threshold) for run in scored]
        print(f"  {title:28}{figures(counts)}")

    def part(keep):
        kept = [i for i, case in enumerate(found) if keep(case.sample)]
        return [found[i] for i in kept], [signals[i] for i in kept]

    print(f"\n{name}, 10 folds by patient, seeds {seeds}\n{'':30}sensitivity      specificity")
    line("per sample", found)
    line("per window", found, count=per_window)
    for seed, run in zip(seeds, runs, strict=True):
        line(f"seed {seed}", found, [run])
    for rhythm in sorted({case.rhythm for case in found}):
        line(rhythm, [case for case in found if case.rhythm == rhythm])
    left_out = {}
    for site in sorted({case.sample.site for case in found}):
        inside = part(lambda sample, site=site: sample.site == site)
        line(site, inside[0])
        fitted = fit_cases(method, *part(lambda sample, site=site: sample.site != site))
        left_out |= score_cases(fitted, *inside)
        line("  trained without it", inside[0], [left_out])
    line("each database left out", found, [left_out])
    calibration(runs)
    if alterations:
        robustness(method, found, signals, seeds[0])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("methods", nargs="*", default=["spectral", "harmonic", "ensemble", "shock"])
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2, 3, 4], help="explore from 100 up")
    parser.add_argument("--altered", action="store_true", help="also try other rates, hum and polarity")
    arguments = parser.parse_args()
    with reference_study(arguments.data) as study:
        for name in arguments.methods:
            report(study, name, arguments.seeds, arguments.altered)


if __name__ == "__main__":
    main()
