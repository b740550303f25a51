"""The published models, as they stand: python -m tests.benchmarks.published_accuracy DATA"""

import argparse
from pathlib import Path

from ecgreview.actions.classifier.models import find_model
from ecgreview.actions.classifier.training import score
from tests.benchmarks.studies import reference_study

MODELS = ("spectral-2008", "harmonic-2012", "bands")


def share(right, wrong):
    return f"{100 * right / (right + wrong):.1f} % ({right}/{right + wrong})"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    with reference_study(parser.parse_args().data) as study:
        for name in MODELS:
            n = score(study, find_model(name), "source").per_sample
            print(f"{name:15}sensitivity {share(n.tp, n.fn)}, specificity {share(n.tn, n.fp)}")


if __name__ == "__main__":
    main()
