"""Why the model said what it said: its reason, and each feature's share of the score."""

from PySide6.QtCore import QRect, QSize, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QFrame, QSizePolicy, QWidget

from ecgreview.actions.classifier.bench_sample import Shares
from ecgreview.gui.theme import colours
from ecgreview.gui.widgets import ShortLabel, column, label, row
from ecgreview.study.truth import Task

_ALIGN = Qt.AlignmentFlag


def _signed(share: float) -> str:
    return f"{share:+.2f}".replace("-", "−")


class Bars(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.shares: dict[str, float] = {}
        self.setAccessibleName("Each feature's share of the score")
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    def minimumSizeHint(self) -> QSize:
        return QSize(200, 3 * self.fontMetrics().height())

    def display(self, shares: dict[str, float]) -> None:
        self.shares = shares
        text = "\n".join(f"{_signed(share)}  {name}" for name, share in shares.items())
        self.setToolTip(text)
        self.setAccessibleDescription(text)
        self.update()

    @property
    def rows(self) -> list[tuple[str, float]]:
        """As many as fit. The rest are added up, so that the bars still sum to the score."""
        rows, fitting = list(self.shares.items()), max(2, self.height() // self.fontMetrics().height())
        if len(rows) <= fitting:
            return rows
        rest = rows[fitting - 1 :]
        return [*rows[: fitting - 1], (f"The other {len(rest)}", sum(share for _, share in rest))]

    def paintEvent(self, event: QPaintEvent) -> None:
        if not (rows := self.rows):
            return
        c, metrics = colours(), self.fontMetrics()
        step = min(self.height() // len(rows), round(1.5 * metrics.height()))
        names = min(max(metrics.horizontalAdvance(name) for name, _ in rows) + 2, self.width() // 2)
        numbers = metrics.horizontalAdvance("−00.00") + 8
        reach = (self.width() - names - numbers - 10) // 2
        zero, largest = self.width() - reach - 1, max(abs(share) for _, share in rows) or 1
        with QPainter(self) as painter:
            painter.setPen(QColor(c.text))
            for at, (name, share) in enumerate(rows):
                top, length = at * step, max(1, round(reach * abs(share) / largest))
                name = metrics.elidedText(name, Qt.TextElideMode.ElideRight, names)
                painter.drawText(QRect(0, top, names, step), _ALIGN.AlignVCenter, name)
                painter.drawText(
                    QRect(names, top, numbers, step), _ALIGN.AlignVCenter | _ALIGN.AlignRight, _signed(share)
                )
                bar = QRect(zero if share > 0 else zero - length, top + step // 4, length, step - step // 2)
                painter.fillRect(bar, QColor(c.series_a if share > 0 else c.series_b))
            painter.fillRect(zero, 0, 1, step * len(rows), QColor(c.outline))


class Why(QFrame):
    def __init__(self) -> None:
        super().__init__()
        self.setProperty("role", "card")
        self.title, self.sides = ShortLabel(role="muted"), label(role="small")
        self.bars, self.note = Bars(), label(role="small", wrap=True)
        box = column(
            row(self.title, self.sides, grow=self.title), self.bars, self.note, grow=self.bars, spacing=2
        )
        box.setContentsMargins(10, 5, 10, 5)
        self.setLayout(box)

    def display(self, task: Task, shares: Shares) -> None:
        self.title.setText("Shares of the log-odds")
        self.sides.setText(f"◂ {task.negative} | {task.positive} ▸" if shares.values else "")
        self.bars.display(shares.values)
        self.note.setText(shares.note)
        self.note.setVisible(bool(shares.note))
