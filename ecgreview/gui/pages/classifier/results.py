"""The upper part of the bench: plots or tables, beside the confusion matrix and the settings to try."""

from PySide6.QtWidgets import QTabWidget, QWidget

from ecgreview.actions.classifier.bench import Bench
from ecgreview.gui.pages.classifier.matrix import Matrix
from ecgreview.gui.pages.classifier.shocks import Draws
from ecgreview.gui.pages.classifier.tables import AhaPanel, Breakdown
from ecgreview.gui.pages.classifier.tuning import Tuning
from ecgreview.gui.widgets import column, framed, row


class Results(QWidget):
    def __init__(self) -> None:
        from ecgreview.gui.pages.classifier.plane import PlanePanel
        from ecgreview.gui.pages.classifier.roc import RocChart

        super().__init__()
        self.plane, self.roc = PlanePanel(), RocChart()
        self.breakdown, self.aha, self.draws = Breakdown(), AhaPanel(), Draws()
        self.shock_breakdown = Breakdown(of_shocks=True)
        self.matrix, self.tuning = Matrix(), Tuning()
        self.roc.heading.setMinimumHeight(self.plane.up.sizeHint().height())
        curve = column(self.roc.heading, self.roc, grow=self.roc, spacing=2)
        plots = row(self.plane, curve, spacing=12)
        plots.setStretch(0, 5)
        plots.setStretch(1, 3)
        self.tabs = QTabWidget()
        self.tabs.tabBar().setAccessibleName("Views of the results")
        for title, view in (
            ("Plane and ROC", framed(plots)),
            ("Breakdown", self.breakdown),
            ("AHA goals", self.aha),
            ("Breakdown", self.shock_breakdown),
            ("Random draws", self.draws),
        ):
            view.setContentsMargins(6, 5, 6, 3)
            self.tabs.addTab(view, title)
        self.tabs.currentChanged.connect(self._fill_table)
        counts = framed(column(self.matrix, self.tuning, grow=self.matrix, margin=10, spacing=8), "card")
        counts.setMinimumWidth(self.fontMetrics().horizontalAdvance("0") * 35)
        whole = row(framed(column(self.tabs, margin=1), "card"), counts)
        whole.setStretch(0, 3)
        whole.setStretch(1, 1)
        self.setLayout(whole)
        self._bench: Bench | None = None

    def display(self, bench: Bench, fit: bool = False) -> None:
        """What a threshold leaves as it is."""
        self._bench = bench
        for view, shown in (
            (self.aha, bench.advises_shocks),
            (self.breakdown, not bench.stored.of_shocks),
            (self.shock_breakdown, bench.stored.of_shocks),
            (self.draws, bool(bench.stored.draws)),
        ):
            self.tabs.setTabVisible(self.tabs.indexOf(view), shown)
        self.plane.display(fit)
        self.roc.display(bench)

    def show_threshold(self, bench: Bench, listed: str) -> None:
        self.plane.show_threshold()
        self.roc.show_threshold(bench)
        self.matrix.display(bench, listed)
        self._fill_table()

    def _fill_table(self) -> None:
        if self._bench and isinstance(view := self.tabs.currentWidget(), Breakdown | AhaPanel | Draws):
            view.display(self._bench)
