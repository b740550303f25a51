"""The cardioversion predictor's figures: by energy group, and over the paper's random draws."""

import hashlib
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ecgreview.errors import EcgReviewError
from ecgreview.evaluation.intervals import Proportion
from ecgreview.evaluation.metrics import SHARES, Counts, per_sample
from ecgreview.evaluation.text_table import INDENT, TextTable
from ecgreview.evaluation.validation import fit_cases, score_cases
from ecgreview.progress import Progress, silent, tracked
from ecgreview.signal.sample import SampleSignal
from ecgreview.study.minutes import ENERGY_GROUPS
from ecgreview.study.records import Draw, Score
from ecgreview.study.truth import Case

if TYPE_CHECKING:
    from ecgreview.methods.base import Method

DRAWS = 200
QUANTILES = {"min": 0, "q1": 25, "median": 50, "q3": 75, "max": 100}
SIDES = {"unseen": "unseen patients", "whole": "all shocks"}


def by_energy(scores: Iterable[Score], threshold: float) -> dict[str, Counts]:
    scores = list(scores)
    groups = {group: [score for score in scores if score.group == group] for group in ENERGY_GROUPS}
    return {group: per_sample(own, threshold) for group, own in groups.items() if own}


def _cell(share: Proportion) -> str:
    return f"{share.percent}, {share.hits}/{share.total} ({share.interval_text})" if share.total else "–"


def results_table(scores: Mapping[str, Score], threshold: float) -> TextTable:
    """One column a group, since a cell with its interval is wide."""
    groups = by_energy(scores.values(), threshold)
    if len(groups) > 1:
        groups = {"all shocks": per_sample(scores.values(), threshold), **groups}
    rows = [(title, *(_cell(getattr(c, name)) for c in groups.values())) for name, title in SHARES.items()]
    rows.append(("Not analysable", *(f"{counts.unanalysable:,}" for counts in groups.values())))
    note = (
        "Positive is a successful shock. In brackets is the 95 % interval (adjusted Wald). It takes shocks "
        "as independent, so it is too narrow where a patient gives several."
    )
    header = ("", *(group[0].upper() + group[1:] for group in groups))
    return TextTable("Prediction of the outcome, by energy", header, rows, note)


def _drawn(cases: Sequence[Case], seed: int, number: int) -> list[int]:
    """Half of the successes and a quarter of the failures of each energy group, rounded up."""
    sizes, taken, drawn = Counter((c.group, c.positive) for c in cases), Counter[Any](), []
    turns = [hashlib.sha256(f"{seed}:{number}:{case.sample.id}".encode()).digest() for case in cases]
    for at in sorted(range(len(cases)), key=turns.__getitem__):
        kind = cases[at].group, cases[at].positive
        if taken[kind] < sizes[kind] / (2 if cases[at].positive else 4):
            taken[kind] += 1
            drawn.append(at)
    return sorted(drawn)


def random_draws(
    method: "Method",
    cases: Sequence[Case],
    signals: Sequence[SampleSignal],
    seed: int = 0,
    progress: Progress = silent,
) -> tuple[Draw, ...]:
    """The 2010 protocol, of which the paper keeps only the best draw. Here every one is kept."""
    judged = fit_cases(method, cases, signals).assess(signals)
    usable = [at for at, found in enumerate(judged) if found.probability is not None]
    if not usable:
        raise EcgReviewError("No shock is analysable, so there is nothing to draw from.")
    cases, signals, draws = [cases[at] for at in usable], [signals[at] for at in usable], []
    for number in tracked(range(DRAWS), progress, "Drawing at random"):
        drawn = _drawn(cases, seed, number)
        fitted = fit_cases(method, [cases[at] for at in drawn], [signals[at] for at in drawn])
        scores = score_cases(fitted, cases, signals).values()
        seen = {(cases[at].group, cases[at].sample.patient) for at in drawn}  # each group has its own model
        unseen = by_energy((s for s in scores if (s.group, s.patient) not in seen), method.threshold)
        for group, whole in by_energy(scores, method.threshold).items():
            draws.append(Draw(group, unseen.get(group, Counts()).cells, whole.cells))
    return tuple(draws)


def _quantiles(shares: Iterable[Proportion]) -> dict[str, float] | None:
    values = [share.value for share in shares if share.value is not None]
    found = np.percentile(values, list(QUANTILES.values())).tolist() if values else None
    return (found and dict(zip(QUANTILES, found, strict=True))) or None


def spread(draws: Sequence[Draw]) -> dict[str, Any]:
    """By energy group, then by side: each share's quantiles, and every draw's (tp, fn, tn, fp)."""
    found: dict[str, Any] = {}
    for group in dict.fromkeys(draw.group for draw in draws):
        for side in SIDES:
            cells = [getattr(draw, side) for draw in draws if draw.group == group]
            shares = {name: _quantiles(getattr(Counts(*each), name) for each in cells) for name in SHARES}
            found.setdefault(group, {})[side] = {**shares, "counts": cells}
    return found


def spread_table(draws: Sequence[Draw]) -> TextTable:
    rows, number = [], 0
    for group, sides in spread(draws).items():
        for side, found in sides.items():
            number = len(found["counts"])
            rows.append((f"{group[0].upper()}{group[1:]}, on {SIDES[side]}", *[""] * len(QUANTILES)))
            for name, title in SHARES.items():
                cells = (f"{100 * found[name][at]:.1f}" if found[name] else "–" for at in QUANTILES)
                rows.append((INDENT + title, *cells))
    note = (
        "Each draw trains on half of the successes and a quarter of the failures. The paper reports its best "
        "draw, seemingly on all shocks, those trained on too. Both flatter it: read the median on unseen "
        "patients."
    )
    header = ("Percent", "Worst", "25th", "Median", "75th", "Best")
    return TextTable(f"The paper's protocol, over {number} random draws", header, rows, note)
