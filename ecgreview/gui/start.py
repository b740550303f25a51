"""The start screen."""

from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from ecgreview.actions.home import packets_folder, recent_studies
from ecgreview.gui.table import Column, RowTable
from ecgreview.gui.theme import app_icon
from ecgreview.gui.widgets import button, column, framed, label, row


def _is_packet(path: Path) -> bool:
    return path.parent == packets_folder()


def _name(path: Path) -> str:
    """An opened packet's folder ends in an id, which means nothing to its reader."""
    return path.name.rpartition(" ")[0] if _is_packet(path) else path.name


class StartScreen(QWidget):
    new_asked = Signal()
    open_asked = Signal()
    packet_asked = Signal()
    view_asked = Signal()
    demo_asked = Signal()
    path_chosen = Signal(Path)

    def __init__(self) -> None:
        super().__init__()
        self.new = button("New study…", self.new_asked.emit, "primary")
        self.open = button("Open study…", self.open_asked.emit)
        self.packet = button("Open a packet…", self.packet_asked.emit)
        self.view = button("View a recording…", self.view_asked.emit)
        self.demo = button("Try the demo", self.demo_asked.emit)
        self.fetch = button("Download real ECG…", self._fetch)
        choices = column(spacing=10)
        for choice, purpose in (
            (self.new, "Name the readers, then import recordings."),
            (self.open, "Go on labelling, or pick up where the study stands."),
            (self.packet, "Label the samples that a coordinator has sent you."),
            (self.view, "Look at one file, with no study."),
            (self.demo, "150 synthetic samples, partly labelled by simulated readers."),
            (self.fetch, "Make a study of public recordings from PhysioNet."),
        ):
            choice.setMinimumSize(190, 38)
            choice.setAutoDefault(True)  # so that Enter presses it, as it opens a recent study
            choices.addLayout(row(choice, label(purpose, "muted"), None, spacing=14))
        columns = [
            Column("Study", _name),
            Column("In", lambda path: "a packet" if _is_packet(path) else str(path.parent)),
        ]
        self.recent = RowTable("Recent studies", columns, str)
        self.recent.setFixedHeight(150)
        self.recent.activated.connect(lambda: self.path_chosen.emit(self.recent.current))
        self._recent = framed(column(label("Recent studies", "heading"), self.recent))
        icon = label()
        icon.setPixmap(app_icon().pixmap(56, 56))
        about = label(
            "Label ECG rhythms blind, agree on them, and train the classifier on the result.", "muted"
        )
        title = row(icon, column(label("ecgreview", "title"), about, spacing=2), None, spacing=14)
        card = framed(column(title, choices, self._recent, margin=28, spacing=22), "card")
        card.setMinimumWidth(700)
        self.setLayout(column(None, row(None, card, None), None))
        self.refresh()

    def _fetch(self) -> None:
        from ecgreview.gui.dialogs.fetch import FetchDialog  # keeps requests off the path to the first frame

        dialog = FetchDialog(self)
        if dialog.ask():
            self.path_chosen.emit(dialog.study)

    def refresh(self) -> None:
        paths = recent_studies()
        self.recent.set_rows([])  # so that the latest is the one selected
        self.recent.set_rows(paths)
        self._recent.setVisible(bool(paths))
        self.setFocusProxy(self.recent if paths else self.new)
