"""The study's rhythms as buttons with keys."""

import html
from collections.abc import Sequence

from PySide6.QtCore import Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QGridLayout, QPushButton, QWidget

from ecgreview.gui.widgets import button, empty_layout, follow_in_tab_order, key_action, literal
from ecgreview.study.records import Rhythm

PER_ROW = 4


class RhythmPad(QWidget):
    chosen = Signal(str)

    def __init__(self, page: QWidget) -> None:
        """The keys work anywhere on `page`."""
        super().__init__()
        self.buttons: dict[str, QPushButton] = {}
        self.tab_after: QWidget | None = None
        self._page = page
        self._rhythms: tuple[Rhythm, ...] = ()
        self._actions: list[QAction] = []
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setSpacing(6)
        for place in range(PER_ROW):
            self._grid.setColumnStretch(place, 1)

    def set_rhythms(self, rhythms: Sequence[Rhythm]) -> None:
        if tuple(rhythms) == self._rhythms:
            return
        self._rhythms = tuple(rhythms)
        empty_layout(self._grid)
        for action in self._actions:
            self._page.removeAction(action)
            action.deleteLater()
        self.buttons, self._actions = {}, []
        for place, rhythm in enumerate(rhythms):

            def choose(code: str = rhythm.code) -> None:
                if self.isVisible() and self.isEnabled():
                    self.chosen.emit(code)

            choice = self.buttons[rhythm.code] = button("", choose, "choice")
            choice.setCheckable(True)
            choice.setToolTip(f"<p>{html.escape(rhythm.name)}</p>")
            choice.setAccessibleName(rhythm.name)
            self._grid.addWidget(choice, place // PER_ROW, place % PER_ROW)
            self._actions.append(key_action(self._page, literal(rhythm.name), rhythm.key, choose))
        if self.tab_after:
            follow_in_tab_order(self.tab_after, *self.buttons.values())
        self.display("")

    def display(self, checked: str, notes: dict[str, str] | None = None) -> None:
        """`notes` gives each rhythm a second line."""
        for rhythm in self._rhythms:
            choice, note = self.buttons[rhythm.code], f"\n{notes[rhythm.code]}" if notes else ""
            choice.setText(literal(f"{rhythm.key}  {rhythm.code}{note}"))
            choice.setChecked(rhythm.code == checked)
