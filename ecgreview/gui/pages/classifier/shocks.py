"""The parts of the bench that only a cardioversion model has."""

from collections.abc import Callable

from PySide6.QtWidgets import QFrame, QWidget

from ecgreview.actions.classifier.bench import Bench
from ecgreview.evaluation.cardioversion import spread_table
from ecgreview.gui.table import Column, RowTable
from ecgreview.gui.widgets import ShortLabel, button, column, combo, key_name, label, row
from ecgreview.signal.atrial import CANCELLATIONS

CHOICES = {
    "daff": ("Atrial frequency", {"long": "DAFF_L", "short": "DAFF_S"}),
    "features": ("Features", {"all": "with RR", "daff": "alone"}),
    "cancellation": ("QRST cancellation", {"fitted": "fitted beats", "paper": "RLS"}),
}


class Options(QWidget):
    """The method's settings, for the next training."""

    def __init__(self) -> None:
        super().__init__()
        self.boxes = {name: combo(title, choices) for name, (title, choices) in CHOICES.items()}
        self.boxes["daff"].setToolTip("DAFF_L is of the whole minute, and DAFF_S of its last 10 s")
        self.boxes["features"].setToolTip(
            "With the mean and SD of RR, as in the paper, or the frequency alone"
        )
        self.boxes["cancellation"].setToolTip("QRST cancellation:\n" + "\n".join(CANCELLATIONS.values()))
        self.setLayout(row(*self.boxes.values()))

    @property
    def settings(self) -> dict[str, str]:
        return {name: box.currentData() for name, box in self.boxes.items()}

    def follow(self, settings: dict[str, str]) -> None:
        for name in settings.keys() & self.boxes.keys():
            self.boxes[name].setCurrentIndex(max(self.boxes[name].findData(settings[name]), 0))


class Draws(QWidget):
    def __init__(self) -> None:
        super().__init__()
        titles = spread_table(()).header
        columns = [Column(title, lambda r, at=at: r[1][at]) for at, title in enumerate(titles)]  # type: ignore[misc]
        self.table = RowTable("The spread over the random draws", columns, lambda numbered: numbered[0])
        self.table.horizontalHeader().setSectionsClickable(False)
        self.table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 3)
        self.note = ShortLabel(role="small")
        self.setLayout(column(self.table, self.note, grow=self.table, spacing=3))

    def display(self, bench: Bench) -> None:
        found = spread_table(bench.stored.draws)
        self.table.set_rows(list(enumerate(found.rows)))
        self.table.resizeColumnToContents(0)
        self.note.setText(f"{found.title}, whatever the filter. Read the median on unseen patients.")
        self.note.setToolTip(f"<p>{found.note}</p>")


class Measures(QFrame):
    """What the model was given for the shock in view."""

    def __init__(self, open_atrial: Callable[[], object]) -> None:
        super().__init__()
        self.setProperty("role", "card")
        self.names, self.values = label(role="muted"), label()
        self.atrial = button("Atrial view…", open_atrial, "compact")
        self.atrial.setToolTip(
            f"The atrial signal and its spectrum ({key_name('Shift+A')}, or double-click a row)"
        )
        figures = row(self.names, self.values, None, spacing=14)
        self.setLayout(row(column(figures, None), column(self.atrial, None), margin=8))

    def display(self, measures: dict[str, float]) -> None:
        self.names.setText("\n".join(measures))
        self.values.setText(
            "\n".join("–" if value != value else f"{value:.2f}" for value in measures.values())
        )
        self.atrial.setEnabled(bool(measures))
