"""Folds that never split a patient."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence

FOLDS = 10


def patient_folds(
    patients: Sequence[str], classes: Sequence[Hashable], folds: int = FOLDS, seed: int = 0
) -> list[int]:
    """Each sample's fold, from 1. Patients go, largest first, to the fold that has least of their classes.

    scikit-learn's StratifiedGroupKFold does much the same, but takes seconds on thousands of patients
    and may deal differently after an upgrade; a reported figure must be reproducible from its seed.
    """
    held: dict[str, Counter[Hashable]] = defaultdict(Counter)
    for patient, kind in zip(patients, classes, strict=True):
        held[patient][kind] += 1
    totals = Counter(classes)

    def turn(patient: str) -> tuple[int, bytes]:
        # Patients of like size (within a factor of two) come in the seed's order.
        return -held[patient].total().bit_length(), hashlib.sha256(f"{seed}:{patient}".encode()).digest()

    filled: list[Counter[Hashable]] = [Counter() for _ in range(min(folds, len(held)))]
    sizes = [0] * len(filled)
    fold_of = {}
    for patient in sorted(held, key=turn):
        shares = [(kind, number / totals[kind] ** 2) for kind, number in held[patient].items()]
        loads = [
            (sum(fold[kind] * share for kind, share in shares), sizes[i]) for i, fold in enumerate(filled)
        ]
        best = loads.index(min(loads))
        filled[best].update(held[patient])
        sizes[best] += held[patient].total()
        fold_of[patient] = best + 1
    return [fold_of[patient] for patient in patients]
