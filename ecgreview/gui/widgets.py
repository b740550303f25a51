"""Small builders that keep the pages short. Every label that they make shows plain text."""

from collections.abc import Callable
from itertools import pairwise

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction, QKeySequence, QPainter, QPaintEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QComboBox,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from ecgreview.gui.theme import restyle

Item = QWidget | QLayout | None  # None is a stretch


def label(text: str = "", role: str = "", wrap: bool = False) -> QLabel:
    made = QLabel()
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setText(text)
    made.setWordWrap(wrap)
    made.setProperty("role", role)
    return made


class ShortLabel(QLabel):
    """One line that ends in an ellipsis rather than widen the window."""

    def __init__(self, text: str = "", role: str = "") -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setProperty("role", role)
        self.setText(text)

    def minimumSizeHint(self) -> QSize:
        return QSize(20, super().minimumSizeHint().height())

    def paintEvent(self, event: QPaintEvent) -> None:
        area = self.contentsRect()
        text = self.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideRight, area.width() + 1)
        with QPainter(self) as painter:
            painter.setPen(self.palette().color(self.foregroundRole()))
            painter.drawText(area, self.alignment(), text)


def literal(text: str) -> str:
    """For a button, tab or menu, where "&" would mark a shortcut."""
    return text.replace("&", "&&")


def button(text: str, slot: Callable[[], object], role: str = "") -> QPushButton:
    made = QPushButton(text)
    made.setProperty("role", role)
    made.setAutoDefault(False)
    made.setFocusPolicy(Qt.FocusPolicy.TabFocus)  # a click leaves the keyboard where it was
    made.clicked.connect(lambda: slot())
    return made


def combo(name: str, choices: dict[str, str], slot: Callable[[], object] | None = None) -> QComboBox:
    """`choices` maps each value, which `currentData` returns, to its text."""
    made = QComboBox()
    made.setAccessibleName(name)
    for value, text in choices.items():
        made.addItem(text, value)
    if slot:
        made.activated.connect(lambda: slot())
    return made


def key_name(key: str) -> str:
    """As this system writes it: Ctrl is ⌘ on a Mac."""
    return QKeySequence(key).toString(QKeySequence.SequenceFormat.NativeText)


def key_action(page: QWidget, text: str, keys: str | list[str], slot: Callable[[], object]) -> QAction:
    """A key that works anywhere on `page`. Holding it down does not repeat it."""
    action = QAction(text, page)
    action.setShortcuts([QKeySequence(key) for key in ([keys] if isinstance(keys, str) else keys)])
    action.setShortcutContext(Qt.ShortcutContext.WidgetWithChildrenShortcut)
    action.setAutoRepeat(False)
    action.triggered.connect(lambda: slot())
    page.addAction(action)
    return action


def _filled(box: QBoxLayout, items: tuple[Item, ...], grow: Item, margin: int, spacing: int) -> None:
    box.setContentsMargins(margin, margin, margin, margin)
    box.setSpacing(spacing)
    for item in items:
        if item is None:
            box.addStretch(1)
        elif isinstance(item, QLayout):
            box.addLayout(item, item is grow)
        else:
            box.addWidget(item, item is grow)


def row(*items: Item, grow: Item = None, margin: int = 0, spacing: int = 6) -> QHBoxLayout:
    box = QHBoxLayout()
    _filled(box, items, grow, margin, spacing)
    return box


def column(*items: Item, grow: Item = None, margin: int = 0, spacing: int = 6) -> QVBoxLayout:
    box = QVBoxLayout()
    _filled(box, items, grow, margin, spacing)
    return box


def framed(layout: QLayout, role: str = "") -> QFrame:
    frame = QFrame()
    frame.setProperty("role", role)
    frame.setLayout(layout)
    return frame


def centred(*items: Item) -> QFrame:
    """The middle of a page that has nothing else to show."""
    for item in items:
        if isinstance(item, QLabel):
            item.setAlignment(Qt.AlignmentFlag.AlignCenter)
    return framed(column(None, *items, None, margin=24, spacing=12))


def empty_layout(layout: QLayout) -> None:
    while item := layout.takeAt(0):
        if widget := item.widget():
            widget.hide()
            widget.deleteLater()


def follow_in_tab_order(*widgets: QWidget) -> None:
    """For controls made after their page, which Tab would otherwise reach last."""
    for first, second in pairwise(widgets):
        QWidget.setTabOrder(first, second)


class Notice(QFrame):
    """A line of explanation that takes no room while it has nothing to say."""

    def __init__(self, *buttons: QPushButton) -> None:
        super().__init__()
        self.setProperty("role", "notice")
        self._label = label(wrap=True)
        box = row(self._label, *buttons, grow=self._label)
        box.setContentsMargins(10, 6, 10, 6)
        self.setLayout(box)
        self.hide()

    def text(self) -> str:
        return self._label.text()

    def say(self, text: str, level: str = "info") -> None:
        self._label.setText(text)
        if level != self.property("level"):
            restyle(self, level=level)
        self.setVisible(bool(text))
