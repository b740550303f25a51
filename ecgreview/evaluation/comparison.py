"""Two models on the same samples."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from ecgreview.evaluation.metrics import Counts, per_sample
from ecgreview.study.records import Score
from ecgreview.study.truth import Case


def mcnemar(only_first: int, only_second: int) -> float:
    """The exact two-sided p: were the models equally good, each flip would be the toss of a coin."""
    from scipy.special import bdtr

    flips = only_first + only_second
    return min(1.0, 2 * float(bdtr(min(only_first, only_second), flips, 0.5))) if flips else 1.0


@dataclass(frozen=True)
class Pair:
    """One sample, and each model's probability and verdict."""

    case: Case
    probabilities: tuple[float, float]
    called: tuple[bool, bool]

    @property
    def right(self) -> tuple[bool, bool]:
        return self.called[0] == self.case.positive, self.called[1] == self.case.positive


@dataclass(frozen=True)
class Agreement:
    """How many samples each model got right."""

    both: int
    only_first: int
    only_second: int
    neither: int

    @classmethod
    def of(cls, pairs: Iterable[Pair]) -> "Agreement":
        right = [pair.right for pair in pairs]
        return cls(*(right.count((a, b)) for a in (True, False) for b in (True, False)))

    @property
    def p(self) -> float:
        return mcnemar(self.only_first, self.only_second)


def paired(
    cases: Iterable[Case], scores: tuple[Mapping[str, Score], ...], thresholds: tuple[float, float]
) -> list[Pair]:
    """The cases on which both gave a verdict, with the bounds that they have now."""
    pairs = []
    for case in cases:
        own = (each.get(case.sample.id) for each in scores)
        a, b = (s.probability if s and s.stretch == case.sample.stretch else None for s in own)
        if case.positive is not None and a is not None and b is not None:
            pairs.append(Pair(case, (a, b), (a >= thresholds[0], b >= thresholds[1])))
    return pairs


def counts_of(pairs: Iterable[Pair], which: int) -> Counts:
    return per_sample((Score("", "", pair.case.positive, float(pair.called[which])) for pair in pairs), 0.5)
