"""An open study: the header, and the pages of whoever is at it."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import QStackedWidget, QTabBar, QWidget

from ecgreview.actions.upkeep.conflicts import COORDINATORS, conflicts
from ecgreview.gui.dialogs.conflicts import settle_conflicts
from ecgreview.gui.dialogs.history import show_history
from ecgreview.gui.dialogs.packets import ReplyDialog
from ecgreview.gui.dialogs.passphrase import EnterDialog
from ecgreview.gui.pages.classifier import ClassifierPage
from ecgreview.gui.pages.consensus import ConsensusPage
from ecgreview.gui.pages.label import LabelPage
from ecgreview.gui.pages.page import Page
from ecgreview.gui.pages.recordings import RecordingsPage
from ecgreview.gui.pages.who import WhoPage
from ecgreview.gui.preferences import remember_dividers
from ecgreview.gui.session import Session
from ecgreview.gui.tasks import explained
from ecgreview.gui.theme import restyle
from ecgreview.gui.widgets import Notice, ShortLabel, button, column, framed, key_action, label, literal, row
from ecgreview.study.passphrase import has_passphrase
from ecgreview.study.text import count

PAGES: dict[str, Callable[[Session], Page]] = {
    "Recordings": RecordingsPage,
    "Label": LabelPage,
    "Consensus": ConsensusPage,
    "Classifier": ClassifierPage,
}
READERS_PAGES = ("Label", "Consensus")


class Workspace(QWidget):
    person_changed = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.study = session.study
        self.entered = False
        self._seen = self._upheavals()
        self._pages: dict[str, Page] = {}
        self.who = WhoPage(session)
        self.who.chosen.connect(self.enter)
        self._stack = QStackedWidget()
        self._stack.addWidget(self.who)
        self.tabs = QTabBar(drawBase=False, expanding=False, usesScrollButtons=False)
        self.tabs.setProperty("role", "pages")
        self.tabs.setAccessibleName("Pages")
        self.tabs.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self._page_keys = {}
        for number, name in enumerate(PAGES, 1):
            self.tabs.addTab(name)
            show = partial(self.show_page, name)
            self._page_keys[name] = key_action(self, f"{name} page", f"Ctrl+{number}", show)
        self.tabs.currentChanged.connect(lambda index: self.show_page(self.tabs.tabText(index)))
        self.person = button("", self.ask_who)
        self.person.setToolTip("Switch to another person")
        self.send_back = button("Send back labels…", lambda: ReplyDialog(self, session).ask(), "primary")
        self.progress, self.saved = label(), label()
        self.synthetic = label("SYNTHETIC DATA", "badge")
        title = ShortLabel(self.study.state.identity.name, "muted")
        header = row(self.tabs, None, title, spacing=14)
        header.addWidget(self.synthetic, 0, Qt.AlignmentFlag.AlignVCenter)
        header.addLayout(row(None, self.progress, self.send_back, self.person, self.saved, spacing=14), 1)
        header.setContentsMargins(8, 0, 12, 0)
        header.addStrut(self.tabs.sizeHint().height())
        self.unsaved = Notice()
        self.settle = button("Choose…", lambda: settle_conflicts(self, session))
        self.conflicts = Notice(self.settle)
        self._conflicts_seen: list[int] = []
        parts = (framed(header, "header"), self.unsaved, self.conflicts, self._stack)
        self.setLayout(column(*parts, grow=self._stack, spacing=0))
        self.synthetic.setVisible(self.study.state.identity.synthetic)
        session.changed.connect(self.refresh)
        session.status_changed.connect(self._show_status)
        self.ask_who()

    @property
    def page(self) -> Page:
        page = self._stack.currentWidget()
        assert isinstance(page, Page)
        return page

    def ask_who(self) -> None:
        """Nothing that the last person saw stays behind."""
        self.setFocus()  # a comment still being typed is saved as its author's
        self.entered = False
        self._drop_pages()
        self._show(self.who)
        self.person_changed.emit()

    def _drop_pages(self) -> None:
        for page in self._pages.values():
            self._stack.removeWidget(page)
            page.hide()
            page.deleteLater()
        self._pages = {}

    def enter(self, person: str) -> None:
        with explained(self):
            if self.entered:
                self.ask_who()
            if not has_passphrase(self.study.state, person):
                self.study.enter(person)
            elif not EnterDialog(self, self.study, person).ask():
                return
            self.entered = True
            self.person_changed.emit()
            self.show_page("Recordings" if self.study.is_coordinator else "Label")

    def _may_see(self, name: str) -> bool:
        if self.study.is_packet:
            return self.entered and name == "Label"
        return self.entered and (self.study.is_coordinator or name in READERS_PAGES)

    def show_page(self, name: str) -> None:
        if not self._may_see(name):
            return
        with QSignalBlocker(self.tabs):
            self.tabs.setCurrentIndex(list(PAGES).index(name))
        if name == "Label" and self.study.is_coordinator:
            self._show(self.who)
            return
        if name not in self._pages:
            self._pages[name] = PAGES[name](self.session)
            self._pages[name].connect_viewer()
            remember_dividers(self._pages[name], name)
            self._stack.addWidget(self._pages[name])
        self._show(self._pages[name])

    def _show(self, page: Page) -> None:
        self._stack.setCurrentWidget(page)
        with QSignalBlocker(self.tabs):
            current = self.tabs.currentIndex()
            for index, name in enumerate(PAGES):
                self.tabs.setTabEnabled(index, self._may_see(name))
                self._page_keys[name].setVisible(self._may_see(name))
            self.tabs.setCurrentIndex(current)
        self.tabs.setVisible(self.entered and not self.study.is_packet)
        self.refresh()
        page.setFocus()

    def _upheavals(self) -> int:
        return len(self.study.state.erasers) + self.study.folder.signals.mended

    def refresh(self) -> None:
        state = self.study.state
        left = not self.study.is_coordinator and self.study.person not in {r.id for r in state.active_readers}
        if self.entered and left:
            self.ask_who()
            self.session.said.emit(f"{state.person_name(self.study.person)} no longer reads for this study.")
        elif self.entered and self._seen != self._upheavals():
            # What was purged or repaired may be on screen, or held by a page that is out of view.
            self._seen = self._upheavals()
            self._drop_pages()
            self.show_page(self.tabs.tabText(self.tabs.currentIndex()))
        self.page.refresh()
        self._show_status()
        self._show_conflicts()

    def show_history(self) -> None:
        if sample := self.page.sample_in_view():
            show_history(self, self.session, sample)
        elif isinstance(self.page, LabelPage):
            self.session.said.emit("Labelling is blind. A sample's history is on the Consensus page.")
        else:
            self.session.said.emit("Choose a sample first, to see its history.")

    def _show_conflicts(self) -> None:
        coordinating = self.entered and self.study.is_coordinator
        seen = [self.study.state.versions[kind] for kind in COORDINATORS] if coordinating else []
        if seen == self._conflicts_seen:
            return
        self._conflicts_seen, text = seen, ""
        if coordinating and (found := conflicts(self.study)):
            more = f", and {count(len(found) - 1, 'other record')}" if len(found) > 1 else ""
            text = f"Two windows changed {found[0].subject}{more} at once. Choose which version stands."
        self.conflicts.say(text, "warn")

    def _show_status(self) -> None:
        folder = self.study.folder
        self.person.setVisible(self.entered)
        self.send_back.setVisible(self.entered and self.study.is_packet)
        self.person.setText(literal(self.study.state.person_name(self.study.person)) + "  ⇄")
        self.progress.setText(self.page.progress_text())
        waiting = folder.waiting
        self.saved.setText("⚠ Not saved" if waiting else "✓ Saved")
        if self.saved.property("role") != (role := "bad" if waiting else "good"):
            restyle(self.saved, role=role)
        advice = (
            "Keep this window open: it keeps them, and saves them as soon as it can."
            if folder.at_risk
            else "Your work is kept on this computer, and is saved as soon as it can be."
        )
        if not waiting and folder.recovered:
            self.unsaved.say(f"Now saved: {count(folder.recovered, 'change')} kept from last time.")
            return
        self.unsaved.say(
            f"{count(waiting, 'change')} not saved yet: {folder.save_failure}. {advice}" if waiting else "",
            "bad",
        )
