"""The one window: the start screen, or an open study."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtGui import QAction, QCloseEvent, QKeySequence
from PySide6.QtWidgets import QFileDialog, QMainWindow, QMenu, QStackedWidget

from ecgreview.actions.demo import demo_study
from ecgreview.actions.home import remember_study
from ecgreview.actions.study import Study
from ecgreview.gui.dialogs.export import ExportDialog
from ecgreview.gui.dialogs.new_study import NewStudyDialog
from ecgreview.gui.dialogs.report_lines import show_lines
from ecgreview.gui.importing import ImportFlow
from ecgreview.gui.session import Session
from ecgreview.gui.start import StartScreen
from ecgreview.gui.tasks import busy, confirm, explained, run_task, tell
from ecgreview.gui.theme import app_icon
from ecgreview.gui.widgets import label
from ecgreview.gui.workspace import Workspace
from ecgreview.study.readers import find_reader
from ecgreview.study.records import COORDINATOR
from ecgreview.study.text import count
from ecgreview.version import DISCLAIMER, VERSION

MESSAGE_MS = 12_000


class MainWindow(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        self.setWindowTitle("ecgreview")
        self.setWindowIcon(app_icon())
        self.workspace: Workspace | None = None
        self.start = StartScreen()
        self.start.new_asked.connect(self.new_study)
        self.start.open_asked.connect(self.choose_study)
        self.start.demo_asked.connect(self.open_demo)
        self.start.path_chosen.connect(self.open_path)
        self._stack = QStackedWidget()
        self._stack.addWidget(self.start)
        self.setCentralWidget(self._stack)
        self.statusBar().addPermanentWidget(label(DISCLAIMER + " ", "muted"))
        self.statusBar().setSizeGripEnabled(False)
        self.commands: dict[str, QAction] = {}
        self._conditions: list[tuple[QAction, Callable[[], bool]]] = []
        self._build_menus()
        self._enable_commands()
        self.start.setFocus()

    @property
    def session(self) -> Session:
        assert self.workspace
        return self.workspace.session

    def _has_study(self) -> bool:
        return self.workspace is not None

    def _coordinating(self) -> bool:
        return self.workspace is not None and self.workspace.entered and self.workspace.study.is_coordinator

    def _command(
        self,
        menu: QMenu,
        text: str,
        slot: Callable[[], object],
        key: str = "",
        when: Callable[[], bool] | None = None,
    ) -> None:
        action = menu.addAction(text)
        action.setShortcut(QKeySequence(key))
        action.triggered.connect(lambda: slot())
        self.commands[text.replace("&", "").rstrip("…")] = action
        if when:
            self._conditions.append((action, when))

    def _build_menus(self) -> None:
        add, coordinating = self._command, self._coordinating
        file = self.menuBar().addMenu("&File")
        add(file, "&New study…", self.new_study, "Ctrl+N")
        add(file, "&Open study…", self.choose_study, "Ctrl+O")
        add(file, "&Close", self.close_study, "Ctrl+W", self._has_study)
        file.addSeparator()
        add(file, "&Import files…", lambda: self._importing().choose_files(), "Ctrl+I", coordinating)
        add(file, "Import &folder…", lambda: self._importing().choose_folder(), "", coordinating)
        add(file, "Import &manifest…", lambda: self._importing().choose_manifest(), "", coordinating)
        add(file, "Import &labels…", lambda: self._importing().choose_labels(), "", coordinating)
        add(file, "&Export dataset…", lambda: ExportDialog(self, self.session).ask(), "Ctrl+E", coordinating)
        file.addSeparator()
        add(file, "&Quit", self.close, "Ctrl+Q")
        study = self.menuBar().addMenu("&Study")
        add(
            study,
            "Switch &person",
            lambda: self.workspace.ask_who() if self.workspace else None,
            "",
            self._has_study,
        )
        help_ = self.menuBar().addMenu("&Help")
        add(
            help_,
            "&About ecgreview",
            lambda: tell(self, f"ecgreview {VERSION}\n\n{DISCLAIMER}", problem=False),
        )

    def _enable_commands(self) -> None:
        for action, condition in self._conditions:
            action.setEnabled(condition())

    def _importing(self) -> ImportFlow:
        return ImportFlow(self, self.session)

    def new_study(self) -> None:
        dialog = NewStudyDialog(self)
        if dialog.ask():
            self.show_study(dialog.study, COORDINATOR)

    def choose_study(self) -> None:
        if name := QFileDialog.getExistingDirectory(self, "Open a study's folder"):
            self.open_path(Path(name))

    def open_path(self, path: Path, reader: str | None = None) -> None:
        with explained(self):
            self.show_study(run_task(self, "Opening the study", lambda progress: Study.open(path)))
            if reader and self.workspace:
                self.workspace.enter(find_reader(self.workspace.study.state, reader).id)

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
        self._stack.addWidget(self.workspace)
        self._stack.setCurrentWidget(self.workspace)
        self.setWindowTitle(f"{study.state.identity.name} – ecgreview")
        self.workspace.page.setFocus()
        if person:
            self.workspace.enter(person)
        self._enable_commands()
        if warnings := study.folder.warnings:
            show_lines(self, "Damage", "The study is open, but some of its files are damaged.", warnings)

    def _person_changed(self) -> None:
        self.statusBar().clearMessage()
        self._enable_commands()

    def close_study(self) -> bool:
        """False if the user would rather keep it open."""
        if self.workspace is None:
            return True
        self.workspace.setFocus()  # a comment still being typed is saved
        folder = self.session.study.folder
        folder.save()
        if waiting := sum(event.kind != "entry" for event in folder.unsaved):
            text = f"{count(waiting, 'change')} could not be saved: {folder.save_failure}."
            if not confirm(self, text, "Close and lose them"):
                return False
        self.session.close(self)
        self._stack.removeWidget(self.workspace)
        self.workspace.deleteLater()
        self.session.deleteLater()
        self.workspace = None
        self.setWindowTitle("ecgreview")
        self.start.refresh()
        self.start.setFocus()
        self._person_changed()
        return True

    def closeEvent(self, event: QCloseEvent) -> None:
        event.setAccepted(not busy() and self.close_study())
