"""Percentile intervals from resampling patients, since one patient's samples are alike.

A statistic here is a formula over sums of per-sample terms. So a resample is a weight for each patient,
and every statistic of many resamples comes from one matrix product.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ecgreview.progress import Progress, silent

RESAMPLES = 2000
MIN_PATIENTS = 5
MAX_UNDEFINED = 0.025  # of the resamples: one tail of the interval
_BATCH = 100


@dataclass(frozen=True)
class Estimate:
    """With its 95 % interval. `reason` says why the value or the interval is None."""

    value: float | None
    ci: tuple[float, float] | None
    samples: int
    patients: int
    reason: str = ""


@dataclass(frozen=True)
class Statistic:
    rows: np.ndarray  # the samples that it counts
    terms: np.ndarray  # a row for each of those
    formula: Callable[[np.ndarray], np.ndarray]  # from rows of summed terms to values; NaN if undefined
    if_empty: str
    if_undefined: str = ""


class Bootstrap:
    """`add` every statistic, `run` once, then look each one up by the number that `add` gave."""

    def __init__(self, patients: Sequence[str]) -> None:
        """`patients` names each sample's patient."""
        numbers = {name: number for number, name in enumerate(sorted(set(patients)))}
        self._patient = np.array([numbers[name] for name in patients], dtype=int)
        self._total = len(numbers)
        self._estimates: list[Estimate] = []
        self._waiting: list[tuple[int, Callable[[np.ndarray], np.ndarray], np.ndarray]] = []

    def add(self, statistic: Statistic) -> int:
        patient = self._patient[statistic.rows]
        samples, patients = len(patient), np.count_nonzero(np.bincount(patient))
        value = float(statistic.formula(statistic.terms.sum(0, dtype=float)[None])[0])
        if np.isnan(value):
            reason = statistic.if_undefined if samples else statistic.if_empty
        elif patients < MIN_PATIENTS:
            reason = f"An interval needs {MIN_PATIENTS} patients or more."
        else:
            reason = ""
            sums = [np.bincount(patient, term, self._total) for term in statistic.terms.T]
            # Single precision holds counts exactly, and halves the time and memory of the product.
            self._waiting.append((len(self._estimates), statistic.formula, np.array(sums, np.float32)))
        self._estimates.append(
            Estimate(None if np.isnan(value) else value, None, samples, int(patients), reason)
        )
        return len(self._estimates) - 1

    def run(self, seed: int = 0, progress: Progress = silent) -> list[Estimate]:
        if not self._waiting:
            return self._estimates
        rng, total = np.random.default_rng(seed), self._total
        values = np.empty((len(self._waiting), RESAMPLES))
        weights = np.empty((_BATCH, total), np.float32)
        for done in range(0, RESAMPLES, _BATCH):
            progress(done, RESAMPLES, "Resampling patients")
            for weight in weights:
                weight[:] = np.bincount(rng.integers(total, size=total), minlength=total)
            for found, (_, formula, sums) in zip(values, self._waiting, strict=True):
                found[done : done + _BATCH] = formula((weights @ sums.T).astype(float))
        for found, (number, _, _) in zip(values, self._waiting, strict=True):
            self._estimates[number] = _with_interval(self._estimates[number], found)
        return self._estimates


def _with_interval(estimate: Estimate, resampled: np.ndarray) -> Estimate:
    if np.isnan(resampled).mean() > MAX_UNDEFINED:
        return replace(estimate, reason="No interval: the value rests on too few patients.")
    low, high = np.nanpercentile(resampled, [2.5, 97.5])
    if high - low < 1e-5:  # "1.00 to 1.00" would claim a certainty that no sample gives
        return replace(estimate, reason="No interval: resampling the patients does not vary the value.")
    return replace(estimate, ci=(float(low), float(high)))
