"""Choosing who you are."""

from itertools import pairwise

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QGridLayout, QPushButton

from ecgreview.gui.pages.page import Page
from ecgreview.gui.session import Session
from ecgreview.gui.widgets import button, centred, column, empty_layout, label, literal, row
from ecgreview.study.blind import ReadingList
from ecgreview.study.records import COORDINATOR


class WhoPage(Page):
    chosen = Signal(str)

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.people: dict[str, QPushButton] = {}
        self._grid = QGridLayout()
        self._grid.setSpacing(10)
        self.coordinator = self._choice(COORDINATOR, "Coordinator\nrecordings, panel, classifier and export")
        blind = label(
            "Each reader labels alone, and sees no one else's labels until all have finished a sample.",
            "muted",
        )
        parts = (
            label("Who are you?", "title"),
            blind,
            row(None, self._grid, None),
            row(None, self.coordinator, None),
        )
        self.setLayout(column(centred(*parts)))

    def _choice(self, person: str, text: str) -> QPushButton:
        choice = button(literal(text), lambda: self.chosen.emit(person), "choice")
        choice.setStyleSheet("min-width: 190px; min-height: 52px; padding: 4px 16px;")
        choice.setAutoDefault(True)  # so that Enter presses it
        return choice

    def refresh(self) -> None:
        state = self.study.state
        empty_layout(self._grid)
        self.people = {}
        for place, reader in enumerate(state.active_readers):
            own = ReadingList(state, reader.id)
            choice = self._choice(reader.id, f"{reader.name}\n{own.done:,} of {len(own.tokens):,} labelled")
            self.people[reader.name] = choice
            self._grid.addWidget(choice, place // 3, place % 3)
        order = [*self.people.values(), self.coordinator]
        for first, second in pairwise(order):
            self.setTabOrder(first, second)
        self.setFocusProxy(order[0])
