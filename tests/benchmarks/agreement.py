"""How often the intervals hold the true value, and what they cost: python -m tests.benchmarks.agreement"""

import time

import numpy as np

from tests.evaluation.ratings import measure, ratings

# Two simulated readers match beyond chance when neither guesses: the mean square of a Beta(4, 1).
TRUE_KAPPA = 2 / 3
STUDIES = 1000


def main():
    rng = np.random.default_rng(0)
    for patients in (10, 30, 200):
        studies = (measure(*ratings(rng, 4 * patients, patients, 3)) for _ in range(STUDIES))
        intervals = [ci for study in studies if (ci := study.rhythm.fleiss_kappa.ci)]
        held = sum(low <= TRUE_KAPPA <= high for low, high in intervals)
        print(f"{patients} patients: {held} of {len(intervals)} intervals hold the true kappa")
    for patients, readers in ((5_000, 3), (20_000, 3), (20_000, 9)):
        codes, patient = ratings(rng, 20_000, patients, readers)
        start = time.process_time()
        measure(codes, patient if patients < len(codes) else np.arange(patients))
        print(
            f"20,000 samples, {patients:,} patients, {readers} readers: {time.process_time() - start:.1f} s"
        )


if __name__ == "__main__":
    main()
