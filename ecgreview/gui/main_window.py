"""The one window: the start screen, an open study, or a recording on its own."""

from functools import partial
from pathlib import Path

from PySide6.QtGui import QCloseEvent
from PySide6.QtWidgets import QFileDialog, QMainWindow, QStackedWidget, QWidget

from ecgreview.actions.demo import demo_study
from ecgreview.actions.home import remember_study
from ecgreview.actions.reading.replies import has_unsent, open_packet
from ecgreview.actions.study import Study
from ecgreview.errors import Cancelled, EcgReviewError
from ecgreview.gui.dialogs.new_study import NewStudyDialog
from ecgreview.gui.dialogs.packets import PACKETS, ReplyDialog
from ecgreview.gui.dialogs.recovery import RestoreDialog, choose_backup, offer_repair, rescue
from ecgreview.gui.file_view import FileView
from ecgreview.gui.importing import RECORDINGS, open_to_view
from ecgreview.gui.menus import Menus
from ecgreview.gui.session import Session
from ecgreview.gui.start import StartScreen
from ecgreview.gui.tasks import busy, confirm, explained, run_task
from ecgreview.gui.theme import app_icon
from ecgreview.gui.widgets import label
from ecgreview.gui.workspace import Workspace
from ecgreview.storage.backup_file import is_backup
from ecgreview.storage.folder import DATABASE, is_study
from ecgreview.storage.packet_file import REPLY_SUFFIX, is_packet
from ecgreview.storage.version import NewerFormatError
from ecgreview.study.readers import find_reader
from ecgreview.study.records import COORDINATOR
from ecgreview.study.text import count
from ecgreview.version import DISCLAIMER

MESSAGE_MS = 12_000


class MainWindow(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        self.setWindowTitle("ecgreview")
        self.setWindowIcon(app_icon())
        self.workspace: Workspace | None = None
        self.file_view: FileView | None = None
        self.start = StartScreen()
        self.start.packet_asked.connect(self.choose_packet)
        self.start.view_asked.connect(self.choose_recording)
        self.start.new_asked.connect(self.new_study)
        self.start.open_asked.connect(self.choose_study)
        self.start.demo_asked.connect(self.open_demo)
        self.start.path_chosen.connect(self.open_path)
        self._stack = QStackedWidget()
        self._stack.addWidget(self.start)
        self.setCentralWidget(self._stack)
        self.statusBar().addPermanentWidget(label(DISCLAIMER + " ", "muted"))
        self.statusBar().setSizeGripEnabled(False)
        self.menus = Menus(self)
        self.commands = self.menus.commands
        self.start.setFocus()

    @property
    def session(self) -> Session:
        assert self.workspace
        return self.workspace.session

    def new_study(self) -> None:
        dialog = NewStudyDialog(self)
        if dialog.ask():
            self.show_study(dialog.study, COORDINATOR)

    def choose_study(self) -> None:
        if name := QFileDialog.getExistingDirectory(self, "Open a study's folder"):
            self.open_path(Path(name))

    def choose_packet(self) -> None:
        if name := QFileDialog.getOpenFileName(self, "Open a packet", "", PACKETS)[0]:
            self.open_path(Path(name))

    def choose_recording(self) -> None:
        if name := QFileDialog.getOpenFileName(self, "View a recording", "", RECORDINGS)[0]:
            self.open_path(Path(name))

    def restore_backup(self) -> None:
        if path := choose_backup(self, "Restore a backup"):
            with explained(self):
                self._restore(path)

    def _restore(self, path: Path) -> None:
        dialog = RestoreDialog(self, path)
        if dialog.ask():
            restored = dialog.restored
            self.open_path(restored.path)
            self.statusBar().showMessage(f"Restored {restored}", MESSAGE_MS)

    def open_path(self, path: Path, reader: str | None = None) -> None:
        """A study's folder or its study.h5, a packet, a backup to restore, or a recording to view."""
        with explained(self):
            if is_backup(path):
                self._restore(path)
                return
            if is_packet(path):
                if self.close_study():
                    self.show_study(run_task(self, "Opening the packet", partial(open_packet, path)))
                return
            if path.suffix == REPLY_SUFFIX:
                raise EcgReviewError(
                    f"{path.name} holds a reader's labels. Open the study, and use Merge labels."
                )
            # A record may go by its bare name, and a file's member as if the file were a folder.
            is_record = not path.is_dir() and any(
                p.is_file() for p in (path, Path(f"{path}.hea"), path.parent)
            )
            if is_record and path.name != DATABASE:
                self._view(path)
                return
            self.show_study(self._open_study(path))
            if reader and self.workspace:
                self.workspace.enter(find_reader(self.workspace.study.state, reader).id)

    def _open_study(self, path: Path) -> Study:
        opening = partial(run_task, self, "Opening the study", lambda progress: Study.open(path))
        try:
            return opening()
        except EcgReviewError as error:
            if isinstance(error, NewerFormatError) or not (path.name == DATABASE or is_study(path)):
                raise
            if not rescue(self, path, str(error)):
                raise Cancelled from None
        return opening()

    def _view(self, path: Path) -> None:
        recording, warnings = open_to_view(self, path)
        if self.close_study():
            self.file_view = FileView(recording, path.name, warnings)
            self._present(self.file_view, path.name)
            self.file_view.survey()

    def _present(self, view: QWidget, title: str) -> None:
        self._stack.addWidget(view)
        self._stack.setCurrentWidget(view)
        self.setWindowTitle(f"{title} – ecgreview")
        view.setFocus()
        self.menus.update()

    def open_demo(self) -> None:
        with explained(self):
            self.show_study(run_task(self, "Building the demo", lambda progress: demo_study(None, progress)))

    def show_study(self, study: Study, person: str | None = None) -> None:
        if not self.close_study():
            study.close()
            return
        remember_study(study.path)
        session = Session(study, self)
        self.workspace = Workspace(session)
        self.workspace.person_changed.connect(self._person_changed)
        session.said.connect(lambda text: self.statusBar().showMessage(text, MESSAGE_MS))
        self._present(self.workspace, study.state.identity.name)
        self.workspace.page.setFocus()
        if person := person or study.state.identity.packet_for:
            self.workspace.enter(person)
        if study.folder.warnings:
            offer_repair(self, session)

    def _person_changed(self) -> None:
        self.statusBar().clearMessage()
        self.menus.update()

    def close_study(self) -> bool:
        """Back to the start screen. False if the user would rather stay."""
        view = self.workspace or self.file_view
        if view is None:
            return True
        if self.workspace and not self._close_session():
            return False
        self._stack.removeWidget(view)
        view.deleteLater()
        self.workspace = self.file_view = None
        self.setWindowTitle("ecgreview")
        self.start.refresh()
        self.start.setFocus()
        self._person_changed()
        return True

    def _close_session(self) -> bool:
        self.setFocus()  # a comment still being typed is saved
        folder = self.session.study.folder
        folder.save()
        if folder.waiting:
            lost = folder.at_risk
            text = f"{count(lost or folder.waiting, 'change')} could not be saved: {folder.save_failure}."
            if not lost:
                text += " Your work is kept on this computer, and goes in when you next open the study here."
            if not confirm(self, text, "Close and lose them" if lost else "Close"):
                return False
        study = self.session.study
        finished = study.is_packet and study.state.state_counts()["pending"] == 0
        if finished and has_unsent(study):
            ReplyDialog(self, self.session).ask()
        self.session.close(self)
        self.session.deleteLater()
        return True

    def closeEvent(self, event: QCloseEvent) -> None:
        event.setAccepted(not busy() and self.close_study())
