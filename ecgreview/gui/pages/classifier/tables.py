"""The results broken down, and the AHA table."""

from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from ecgreview.actions.classifier.bench import Bench, Part
from ecgreview.evaluation import aha
from ecgreview.evaluation.intervals import Proportion
from ecgreview.evaluation.metrics import SHARES
from ecgreview.gui.table import Column, RowTable
from ecgreview.gui.widgets import ShortLabel, column, combo, label, row
from ecgreview.study.grouping import EVERY_GROUPING


def _share(title: str) -> list[Column]:
    def of(part: Part) -> Proportion:
        return getattr(part.counts, title.lower())

    def text(part: Part) -> str:
        share = of(part)
        return f"{share.percent} ({share.interval_text})" if share.total else share.percent

    return [
        Column(f"{title} (95 % CI)", text, lambda part: of(part).value),
        Column("Of", lambda part: f"{of(part).total:,}", lambda part: of(part).total),
    ]


def _brief(name: str, title: str) -> Column:
    def text(part: Part) -> str:
        share = getattr(part.counts, name)
        low, high = share.interval()
        return f"{100 * share.value:.0f} % ({100 * low:.0f}–{100 * high:.0f})" if share.total else "–"

    return Column(title, text, lambda part: getattr(part.counts, name).value)


class Breakdown(QWidget):
    chosen = Signal(str, str)  # a grouping and a group; both empty for all samples

    def __init__(self, of_shocks: bool = False) -> None:
        super().__init__()
        shares = [*_share("Sensitivity"), *_share("Specificity")]
        if of_shocks:
            number = Column("Of", lambda p: f"{p.counts.accuracy.total:,}", lambda p: p.counts.accuracy.total)
            shares = [number, *(_brief(name, title) for name, title in SHARES.items())]
        columns = [
            Column("Group", lambda part: f"{EVERY_GROUPING.get(part.grouping, 'All')}: {part.group}"),
            *shares,
            Column("No score", lambda p: f"{p.counts.unanalysable:,}", lambda p: p.counts.unanalysable),
        ]
        self.table = RowTable("Results by group", columns, lambda part: (part.grouping, part.group))
        self.table.activated.connect(self._activated)
        hint = label("Double-click a row, or press Enter, to show only that group.", "small")
        self.setLayout(column(self.table, hint, grow=self.table, spacing=3))

    def _activated(self) -> None:
        part = self.table.current
        self.chosen.emit(part.grouping, part.group if part.grouping else "")

    def display(self, bench: Bench) -> None:
        self.table.set_rows(bench.breakdown())


def _cell(at: int, found: aha.Row) -> str:
    return found.cells()[at].removesuffix(" the goal")  # so that it fits a laptop


class AhaPanel(QWidget):
    def __init__(self) -> None:
        super().__init__()
        scopes = {"all_samples": "All samples", "one_per_patient": "One a patient and rhythm"}
        self.scope = combo("Samples in the AHA table", scopes, self._fill)
        columns = [Column(title, partial(_cell, at)) for at, title in enumerate(aha.COLUMNS)]
        self.table = RowTable("AHA goals", columns, lambda found: found.goal)
        self.table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 3)
        self.footnote = ShortLabel(role="small")
        self._tables: dict[str, aha.Table] = {}
        foot = row(self.footnote, self.scope, grow=self.footnote)
        self.setLayout(column(self.table, foot, grow=self.table, spacing=3))

    def display(self, bench: Bench) -> None:
        self._tables = bench.aha()
        self._fill()

    def _fill(self) -> None:
        if table := self._tables.get(self.scope.currentData()):
            self.table.set_rows([*table.rows, *table.intermediate])
            self.footnote.setText(table.footnote)
