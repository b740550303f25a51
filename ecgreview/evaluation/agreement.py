"""How far the readers agree with each other and with themselves, on rhythm and on shock."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ecgreview.evaluation import kappa
from ecgreview.evaluation.bootstrap import RESAMPLES, Bootstrap, Estimate
from ecgreview.progress import Progress, silent
from ecgreview.study.readings import Reading, patient_of
from ecgreview.study.records import Label, Reader
from ecgreview.study.text import shock_word


@dataclass(frozen=True)
class Pair:
    """Two readers; or one reader twice, for labels against their hidden repeats."""

    first: str
    second: str
    raw: Estimate
    cohen_kappa: Estimate
    confusion: tuple[tuple[int, ...], ...]  # rows are `first`, in the order of the categories


@dataclass(frozen=True)
class Measures:
    """Of one question: rhythm, or shock."""

    categories: tuple[str, ...]
    unanimous: Estimate  # the share of samples on which all match
    pairwise: Estimate  # the share of pairs of readers that match, averaged over samples
    fleiss_kappa: Estimate
    krippendorff_alpha: Estimate
    by_category: dict[str, Estimate]  # Fleiss' kappa of each category in use against the rest
    pairs: tuple[Pair, ...]
    repeats: tuple[Pair, ...]


@dataclass(frozen=True)
class Agreement:
    rhythm: Measures
    shock: Measures
    not_frozen: int  # samples that count although their labels can still change
    seed: int
    resamples: int = RESAMPLES


class _Question:
    """Puts one question's statistics to the bootstrap, and collects them after it has run."""

    def __init__(
        self,
        readings: Sequence[Reading],
        readers: Sequence[Reader],
        categories: Sequence[str],
        answer: Callable[[Label], str],
        bootstrap: Bootstrap,
    ) -> None:
        self._categories, self._add = tuple(categories), bootstrap.add
        self._readers, self._answer = readers, answer
        codes = self._codes([reading.labels for reading in readings])
        repeats = self._codes([reading.repeats for reading in readings])
        counts = kappa.tally(codes, len(categories))
        complete = counts * np.array([reading.complete for reading in readings], bool)[:, None]
        self._overall = [
            self._add(kappa.unanimous(complete)),
            self._add(kappa.pairwise(complete)),
            self._add(kappa.fleiss_kappa(complete)),
            self._add(kappa.krippendorff_alpha(counts)),
        ]
        labels = complete.sum(1)
        self._by_category = {
            name: self._add(kappa.fleiss_kappa(np.column_stack([chosen, labels - chosen])))
            for name, chosen in zip(categories, complete.T, strict=True)
            if chosen[labels >= 2].any()
        }
        # A seat gives one label a sample, so a reader and their successor are no pair.
        self._pairs = [
            self._pair(first, second, codes[:, [i, j]], "No sample has both readers' labels.")
            for (i, first), (j, second) in combinations(enumerate(readers), 2)
            if first.seat != second.seat
        ]
        repeating = {reader for reading in readings for reader in reading.repeats.keys() & reading.labels}
        self._repeats = [
            self._pair(reader, reader, np.c_[codes[:, i], repeats[:, i]], "No sample has both labels.")
            for i, reader in enumerate(readers)
            if reader.id in repeating
        ]

    def _codes(self, given: Sequence[dict[str, Label]]) -> np.ndarray:
        numbers = {name: number for number, name in enumerate(self._categories)}
        codes = np.full((len(given), len(self._readers)), kappa.MISSING)
        for column, reader in zip(codes.T, self._readers, strict=True):
            labels = (by_reader.get(reader.id) for by_reader in given)
            answers = (self._answer(label) if label else "" for label in labels)
            column[:] = [numbers.get(answer, kappa.MISSING) for answer in answers]
        return codes

    def _pair(
        self, first: Reader, second: Reader, codes: np.ndarray, if_empty: str
    ) -> Callable[[list[Estimate]], Pair]:
        size = len(self._categories)
        raw = self._add(kappa.pairwise(kappa.tally(codes, size), if_empty))
        cohen = self._add(kappa.cohen_kappa(codes, size, if_empty))
        confusion = kappa.confusion(codes, size)
        return lambda found: Pair(first.name, second.name, found[raw], found[cohen], confusion)

    def measures(self, found: list[Estimate]) -> Measures:
        unanimous, pairwise, fleiss, alpha = (found[number] for number in self._overall)
        return Measures(
            *(self._categories, unanimous, pairwise, fleiss, alpha),
            by_category={name: found[number] for name, number in self._by_category.items()},
            pairs=tuple(pair(found) for pair in self._pairs),
            repeats=tuple(pair(found) for pair in self._repeats),
        )


def in_order(used: set[str], order: Sequence[str]) -> list[str]:
    """Any that the settings no longer list come last."""
    return [name for name in order if name in used] + sorted(used.difference(order))


def measure_agreement(
    readings: Sequence[Reading],
    readers: Sequence[Reader],
    rhythms: Sequence[str],
    seed: int = 0,
    progress: Progress = silent,
) -> Agreement:
    """`rhythms` gives the order of the categories."""
    readings = [r for r in readings if len(r.labels) > 1 or r.repeats.keys() & r.labels]
    used = {label.rhythm for r in readings for label in (*r.labels.values(), *r.repeats.values())}
    labelling = {reader for reading in readings for reader in reading.labels}
    readers = [reader for reader in readers if reader.active or reader.id in labelling]
    bootstrap = Bootstrap([patient_of(reading.sample) for reading in readings])
    progress(0, 0, "Comparing rhythms")
    rhythm = _Question(readings, readers, in_order(used, rhythms), lambda label: label.rhythm, bootstrap)
    progress(0, 0, "Comparing shock decisions")
    # A decision that was not stated is in neither category, so it is a missing label.
    decisions = shock_word(True), shock_word(False)
    shock = _Question(readings, readers, decisions, lambda label: shock_word(label.shock), bootstrap)
    found = bootstrap.run(seed, progress)
    not_frozen = sum(not reading.frozen for reading in readings)
    return Agreement(rhythm.measures(found), shock.measures(found), not_frozen, seed)
