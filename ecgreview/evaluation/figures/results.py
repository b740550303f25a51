"""The figures of a model's scores: the feature plane and the ROC curves."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ecgreview.evaluation.figures.measured import ADULTS, AGES, CHILDREN, Measured, age_class, window_rows
from ecgreview.evaluation.figures.plots import Line, Plot, Roc, Scatter
from ecgreview.evaluation.intervals import Proportion
from ecgreview.evaluation.roc import roc as roc_of
from ecgreview.evaluation.text_table import TextTable
from ecgreview.signal.features import TITLES, WINDOW_FEATURES
from ecgreview.study.records import Model, Sample, Score
from ecgreview.study.truth import Task

PLANE, ROC, ROC_BY_AGE = (
    ("plane", "Feature plane"),
    ("roc", "ROC curve"),
    ("roc-by-age", "ROC curves for adults and children"),
)
_Pairs = list[tuple[bool, float]]


@dataclass(frozen=True)
class Scored:
    """A model's scores, and how to read them."""

    model: Model
    task: Task
    truth: str
    scores: Mapping[str, Score]
    threshold: float
    how: str
    locked: bool = False  # they are of the locked test set

    @property
    def title(self) -> str:
        return f"{self.model.name}, {self.how}"


def feature_plane(scored: Scored, measured: Sequence[Measured]) -> Plot:
    weights = dict(scored.model.parameters.get("coefficients", {}))
    intercept = weights.pop("intercept", 0.0)
    is_linear = len(weights) == 2 and set(weights) <= set(WINDOW_FEATURES)
    x, y = sorted(weights, key=("pf0", "p1").__contains__, reverse=True) if is_linear else ("pf0", "phf")
    groups = {}
    for name, truth in ((scored.task.negative, False), (scored.task.positive, True)):
        stretches = {score.stretch for score in scored.scores.values() if score.truth is truth}
        xs, ys = window_rows((m for m in measured if m.sample.stretch in stretches), x, y)
        if len(xs):
            groups[name] = xs, ys
    if not groups:
        return Plot(*PLANE, "No scored sample has an analysable window, so there is nothing to draw.")
    caption = "One point a window, by its sample's label; a sample gives at most three."
    if not is_linear:
        caption += (
            f" {scored.model.name} does not decide by these two features, so there is no decision line."
        )
        return Plot(*PLANE, caption, [Scatter(TITLES[x], TITLES[y], groups)])
    edge = math.log(scored.threshold / (1 - scored.threshold))
    line = Line("Decision line", weights[x], weights[y], intercept - edge)
    caption += f" On the line, {scored.model.name} gives P({scored.task.positive}) = {scored.threshold:g}."
    if scored.model.folds:
        caption += " It is the final model's line; each fold of the cross-validation had its own."
    rows = [("Intercept", f"{intercept:.4g}"), *((TITLES[n], f"{weights[n]:.4g}") for n in (x, y))]
    note = "P = 1 / (1 + exp(−Y)), where Y is the intercept plus each feature times its coefficient."
    table = TextTable(f"Coefficients of {scored.model.name}", ("Term", "Coefficient"), rows, note)
    return Plot(*PLANE, caption, [Scatter(TITLES[x], TITLES[y], groups, line)], [table])


def _pairs(scores: Iterable[Score], windows: bool = False) -> _Pairs:
    return [
        (score.truth, p)
        for score in scores
        for p in (score.windows if windows else [score.probability])
        if score.truth is not None and p is not None
    ]


def _has_both(pairs: _Pairs) -> bool:
    return len({truth for truth, _ in pairs}) == 2


def area(scores: Iterable[Score]) -> float | None:
    """Under the ROC curve per sample. None unless both classes are there."""
    pairs = _pairs(scores)
    curve = roc_of(np.array([truth for truth, _ in pairs], bool), np.array([p for _, p in pairs]))
    return curve.area if curve else None


def _roc(name: tuple[str, str], scored: Scored, groups: dict[str, _Pairs], caption: str) -> Plot:
    panels, rows = [], []
    for group, pairs in groups.items():
        truths, probabilities = map(np.array, zip(*pairs, strict=True))
        curve = roc_of(truths, probabilities)
        assert curve
        right = (probabilities >= scored.threshold) == truths
        shares = [Proportion(int(right[side].sum()), int(side.sum())) for side in (truths, ~truths)]
        point = 100 * (1 - right[~truths].mean()), 100 * right[truths].mean()
        under = f"{curve.area:.3f}"
        panels.append(Roc(group, f"AUC {under}", (100 * curve.false, 100 * curve.true), point))
        rows.append((group, *(f"{s.total:,}" for s in shares), under, *(s.percent for s in shares)))
    classes = [word[0].upper() + word[1:] for word in (scored.task.positive, scored.task.negative)]
    table = TextTable("Area under the ROC curve", ("", *classes, "AUC", "Sensitivity", "Specificity"), rows)
    caption = f"{scored.title}. The ring marks its threshold, {scored.threshold:g}. {caption}"
    return Plot(*name, caption.strip(), panels, [table])


def _needs(task: Task) -> str:
    return f"a curve needs analysable samples of both classes, {task.positive} and {task.negative}"


def roc(scored: Scored) -> Plot:
    scores = scored.scores.values()
    groups = {f"Per {scored.task.noun}": _pairs(scores), "Per window": _pairs(scores, windows=True)}
    if not (groups := {name: pairs for name, pairs in groups.items() if _has_both(pairs)}):
        return Plot(*ROC, f"There is nothing to draw: {_needs(scored.task)}.")
    return _roc(ROC, scored, groups, "")


def roc_by_age(scored: Scored, samples: Mapping[str, Sample]) -> Plot:
    ages = {name: age_class(samples[name]) for name in scored.scores if name in samples}
    groups = {age: _pairs(scored.scores[name] for name in ages if ages[name] == age) for age in AGES}
    lacking = [age.lower() for age in (ADULTS, CHILDREN) if not _has_both(groups[age])]
    why = f"There is no curve for {' or '.join(lacking)}: {_needs(scored.task)}." * bool(lacking)
    if len(lacking) == 2:
        return Plot(*ROC_BY_AGE, why)
    groups = {age: pairs for age, pairs in groups.items() if _has_both(pairs)}
    return _roc(ROC_BY_AGE, scored, groups, f"Per sample; children are 20 or younger. {why}")
