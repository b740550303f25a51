"""Coefficients of agreement on nominal categories, in the form that the bootstrap can resample.

`codes` has a row a sample and a column a reader. It holds category numbers, and MISSING for no label.
"""

import numpy as np

from ecgreview.evaluation.bootstrap import Statistic

MISSING = -1
_NO_SAMPLE = "No sample has every reader's label yet."
_ONE_CATEGORY = "Every label is the same, so agreement beyond chance is undefined."


def tally(codes: np.ndarray, categories: int) -> np.ndarray:
    """How many readers put each sample in each category."""
    counts = np.zeros((len(codes), categories))
    for column in codes.T:
        counts += column[:, None] == np.arange(categories)
    return counts


def _paired(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The samples with two labels or more: rows, counts, labels, and the share of pairs that match."""
    rows = np.flatnonzero(counts.sum(1) >= 2)
    counts = counts[rows]
    labels = counts.sum(1)
    return rows, counts, labels, (counts * (counts - 1)).sum(1) / (labels * (labels - 1))


def _ratio(top: np.ndarray, bottom: np.ndarray, defined: np.ndarray) -> np.ndarray:
    return np.divide(top, bottom, out=np.full(len(top), np.nan), where=defined)


def _varied(totals: np.ndarray) -> np.ndarray:
    """Judged by the categories in use, which rounding cannot blur."""
    return np.count_nonzero(totals, axis=1) > 1


def _mean(rows: np.ndarray, values: np.ndarray, if_empty: str) -> Statistic:
    def formula(sums: np.ndarray) -> np.ndarray:
        return _ratio(sums[:, 0], sums[:, 1], sums[:, 1] > 0)

    return Statistic(rows, np.column_stack([values, np.ones(len(rows))]), formula, if_empty)


def unanimous(counts: np.ndarray) -> Statistic:
    rows, counts, labels, _ = _paired(counts)
    return _mean(rows, counts.max(1, initial=0) == labels, _NO_SAMPLE)


def pairwise(counts: np.ndarray, if_empty: str = _NO_SAMPLE) -> Statistic:
    rows, _, _, matching = _paired(counts)
    return _mean(rows, matching, if_empty)


def fleiss_kappa(counts: np.ndarray) -> Statistic:
    """Each sample weighs the same, even where the number of readers varies."""

    def formula(sums: np.ndarray) -> np.ndarray:
        matching, totals = sums[:, 0], sums[:, 1:]
        samples, chance = totals.sum(1), (totals**2).sum(1)
        return _ratio(samples * matching - chance, samples**2 - chance, _varied(totals))

    rows, counts, labels, matching = _paired(counts)
    terms = np.column_stack([matching, counts / labels[:, None]])
    return Statistic(rows, terms, formula, _NO_SAMPLE, _ONE_CATEGORY)


def krippendorff_alpha(counts: np.ndarray) -> Statistic:
    def formula(sums: np.ndarray) -> np.ndarray:
        differing, totals = sums[:, 0], sums[:, 1:]
        labels = totals.sum(1)
        return 1 - _ratio((labels - 1) * differing, labels**2 - (totals**2).sum(1), _varied(totals))

    rows, counts, labels, matching = _paired(counts)
    terms = np.column_stack([labels * (1 - matching), counts])
    return Statistic(rows, terms, formula, "No sample has two readers' labels yet.", _ONE_CATEGORY)


def cohen_kappa(codes: np.ndarray, categories: int, if_empty: str) -> Statistic:
    """`codes` has two columns."""

    def formula(sums: np.ndarray) -> np.ndarray:
        matching, first, second = sums[:, 0], sums[:, 1 : 1 + categories], sums[:, 1 + categories :]
        samples, chance = first.sum(1), (first * second).sum(1)
        return _ratio(samples * matching - chance, samples**2 - chance, _varied(first + second))

    rows = np.flatnonzero((codes != MISSING).all(1))
    first, second = codes[rows].T
    each = np.arange(categories)
    terms = np.column_stack([first == second, first[:, None] == each, second[:, None] == each])
    return Statistic(rows, terms, formula, if_empty, _ONE_CATEGORY)


def confusion(codes: np.ndarray, categories: int) -> tuple[tuple[int, ...], ...]:
    """Rows are the first column's categories."""
    first, second = codes[(codes != MISSING).all(1)].T
    cells = np.bincount(first * categories + second, minlength=categories**2)
    return tuple(map(tuple, cells.reshape(categories, categories).tolist()))
