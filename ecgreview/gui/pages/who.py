"""Choosing who you are."""

from itertools import pairwise

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QGridLayout, QPushButton

from ecgreview.gui.pages.page import Page
from ecgreview.gui.session import Session
from ecgreview.gui.widgets import button, centred, column, empty_layout, label, literal, row
from ecgreview.study.blind import reader_progress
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
        """The buttons stay, so that progress arriving from elsewhere does not move the focus."""
        state = self.study.state
        readers = state.active_readers
        if list(self.people) != [reader.name for reader in readers]:
            empty_layout(self._grid)
            self.people = {reader.name: self._choice(reader.id, "") for reader in readers}
            for place, choice in enumerate(self.people.values()):
                self._grid.addWidget(choice, place // 3, place % 3)
            order = [*self.people.values(), self.coordinator]
            for first, second in pairwise(order):
                self.setTabOrder(first, second)
            self.setFocusProxy(order[0])
        for reader in readers:
            done, total = reader_progress(state, reader.id)
            self.people[reader.name].setText(literal(f"{reader.name}\n{done:,} of {total:,} labelled"))
        self.coordinator.setVisible(not self.study.is_packet)
