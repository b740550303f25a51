"""The filter, and the figures beside the published model's."""

import html
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFrame, QMenu, QPushButton, QSizePolicy, QWidget

from ecgreview.actions.classifier.bench import Bench
from ecgreview.actions.classifier.bench_models import describe
from ecgreview.actions.classifier.models import SCOPE
from ecgreview.actions.classifier.result import Result
from ecgreview.evaluation.intervals import Proportion
from ecgreview.evaluation.metrics import Counts
from ecgreview.gui.widgets import ShortLabel, column, label, literal, row
from ecgreview.study.grouping import EVERY_GROUPING
from ecgreview.study.text import count
from ecgreview.study.truth import VT_TASK


class Filter(QPushButton):
    chosen = Signal(object)  # a group for each grouping that matters

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Filter")
        self.setToolTip("Show only some samples. Every figure on the page follows.")
        self.setProperty("role", "filter")
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.setMenu(QMenu(self))
        self._submenus = {by: self.menu().addMenu(title) for by, title in EVERY_GROUPING.items()}
        self.menu().addSeparator()
        self._clear = self.menu().addAction("All samples", partial(self._choose, {}))

    def _choose(self, wanted: dict[str, str]) -> None:
        self.chosen.emit(wanted)

    def display(self, bench: Bench) -> None:
        total, groups = count(len(bench.ids), bench.task.noun), ", ".join(bench.wanted.values())
        self.setText(
            " " + literal(f"{bench.mask.sum():,} of {total}: {groups}" if groups else f"Filter: all {total}")
        )
        self._clear.setEnabled(bool(groups))
        self._clear.setText(f"All {bench.task.noun}s")
        for by, menu in self._submenus.items():
            menu.menuAction().setVisible(by in bench.groups)
            for old in menu.actions():  # one of them may be what called this
                menu.removeAction(old)
                old.deleteLater()
            others = {each: group for each, group in bench.wanted.items() if each != by}
            choices = [("Any", None)] + [
                (f"{g} ({mask.sum():,})", g) for g, mask in bench.groups.get(by, {}).items()
            ]
            for text, group in choices:
                wanted = others if group is None else others | {by: group}
                action = menu.addAction(literal(text), partial(self._choose, wanted))
                action.setCheckable(True)
                action.setChecked(bench.wanted.get(by) == group)


def _how(result: Result) -> str:
    if result.cross_validated and result.model.protocol == "leave-one-out":
        return "one patient left out"
    return f"{result.model.folds} folds by patient" if result.cross_validated else result.how


def _detail(share: Proportion) -> str:
    return f"{share.hits}/{share.total} ({share.interval_text})" if share.total else "no samples"


class Figures(QWidget):
    """One model's sensitivity and specificity."""

    def __init__(self, role: str) -> None:
        super().__init__()
        self._name, self._how = ShortLabel(role="strong"), ShortLabel(role="small")
        self._columns = [
            (ShortLabel(role="muted"), label(role=role), ShortLabel(role="small")) for _ in range(2)
        ]
        shares = row(spacing=8)
        for parts in self._columns:
            shares.addLayout(column(*parts, spacing=0), 1)
        self.setLayout(column(row(self._name, self._how, grow=self._how), shares, spacing=1))

    def display(self, result: Result, counts: Counts, how: str = "", titled: bool = False) -> None:
        self._name.setText(result.model.name)
        self._how.setText(how or _how(result))
        titles = f"Sensitivity ({result.task.positive})", f"Specificity ({result.task.negative})"
        for parts, title, share in zip(
            self._columns, titles, (counts.sensitivity, counts.specificity), strict=True
        ):
            parts[0].setVisible(titled)
            for part, text in zip(parts, (title, share.percent, _detail(share)), strict=True):
                part.setText(text)


class Scorecard(QFrame):
    def __init__(self) -> None:
        super().__init__()
        self.setProperty("role", "card")
        self.own, self.published = Figures("title"), Figures("strong")
        self.settings, self.note = label(role="small", wrap=True), label(role="small", wrap=True)
        own = column(self.own, self.settings, spacing=3)
        self.setLayout(column(own, self.published, self.note, margin=9, spacing=6))

    def display(self, bench: Bench) -> None:
        counts, beside = bench.counts, bench.published_counts
        self.own.display(bench.result, counts, "trial settings: optimistic" * bench.is_trial, titled=True)
        self.settings.setText(describe(bench))
        self.settings.setToolTip(
            bench.stored.model.created and f"Made {html.escape(bench.stored.model.created)}"
        )
        self.published.setVisible(beside is not None)
        if bench.published and beside:
            flattered = "flattered: trained on these data" * bool(bench.published.notes)
            self.published.display(bench.published, beside, flattered)
            self.published.setToolTip(" ".join(bench.published.notes))
        notes = [f"Per {bench.task.noun}, with 95 % intervals."]
        if bench.stored.of_shocks:
            shares = {"Accuracy": counts.accuracy, "PPV": counts.ppv}
            notes[0] = "".join(f"{n} {s.percent}, {_detail(s)}\n" for n, s in shares.items()) + notes[0]
        notes += [f"Verdicts are given {SCOPE}."] if bench.task == VT_TASK else []
        notes += [f"Not analysable: {counts.unanalysable:,}."] if counts.unanalysable else []
        notes += [f"Intermediate, counted apart: {counts.intermediate:,}."] if counts.intermediate else []
        self.note.setText(" ".join(notes))
