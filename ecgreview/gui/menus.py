"""The menu bar."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QMenu, QWidget

from ecgreview.gui.dialogs.agreement import show_agreement
from ecgreview.gui.dialogs.export import ExportDialog
from ecgreview.gui.dialogs.form import FormDialog
from ecgreview.gui.dialogs.history import show_audit
from ecgreview.gui.dialogs.packets import PacketDialog, ReplyDialog, merge_replies
from ecgreview.gui.dialogs.passphrase import PassphraseDialog
from ecgreview.gui.dialogs.purge import PurgeDialog
from ecgreview.gui.dialogs.recovery import back_up_study, check_study
from ecgreview.gui.dialogs.settings import SettingsDialog
from ecgreview.gui.dialogs.shortcuts import ShortcutSheet
from ecgreview.gui.importing import ImportFlow
from ecgreview.gui.pages.classifier import ClassifierPage
from ecgreview.gui.pages.recordings import RecordingsPage
from ecgreview.gui.preferences import APPEARANCES, appearance, set_appearance
from ecgreview.gui.session import Session
from ecgreview.gui.tasks import tell
from ecgreview.version import DISCLAIMER, VERSION

if TYPE_CHECKING:
    from ecgreview.gui.main_window import MainWindow

Condition = Callable[[], bool]


class Menus:
    def __init__(self, window: "MainWindow") -> None:
        self._window = window
        self.commands: dict[str, QAction] = {}
        self._conditions: list[tuple[QAction, Condition]] = []
        self._file_menu(window.menuBar().addMenu("&File"))
        self._study_menu(window.menuBar().addMenu("&Study"))
        self._view_menu(window.menuBar().addMenu("&View"))
        self._help_menu(window.menuBar().addMenu("&Help"))
        self.update()

    def update(self) -> None:
        for action, condition in self._conditions:
            action.setEnabled(condition())

    def _add(
        self,
        menu: QMenu,
        text: str,
        slot: Callable[[], object],
        keys: str = "",
        when: Condition | None = None,
    ) -> None:
        action = menu.addAction(text)
        action.setShortcuts([QKeySequence(key) for key in keys.split()])
        action.triggered.connect(lambda: slot())
        self.commands[text.replace("&", "").rstrip("…")] = action
        if when:
            self._conditions.append((action, when))

    def _has_study(self) -> bool:
        return self._window.workspace is not None

    def _entered(self) -> bool:
        return self._window.workspace is not None and self._window.workspace.entered

    def _coordinating(self) -> bool:
        return self._entered() and self._window.session.study.is_coordinator

    def _in_packet(self) -> bool:
        return self._entered() and self._window.session.study.is_packet

    def _on_panel(self) -> bool:
        return self._entered() and not self._in_packet()

    def _show_history(self) -> None:
        assert self._window.workspace
        self._window.workspace.show_history()

    def _write_report(self) -> None:
        """Of the model on the bench, if that page is in view."""
        from ecgreview.gui.dialogs.report import ReportDialog

        assert self._window.workspace
        page = self._window.workspace.page
        result = page.result if isinstance(page, ClassifierPage) else None
        ReportDialog(self._window, self._window.session, result).ask()

    def _go_to_recordings(self) -> RecordingsPage:
        assert self._window.workspace
        self._window.workspace.show_page("Recordings")
        page = self._window.workspace.page
        assert isinstance(page, RecordingsPage)
        return page

    def _importing(self) -> ImportFlow:
        return ImportFlow(
            self._window, self._window.session, lambda ids: self._go_to_recordings().show_added(ids)
        )

    def _dialog(self, dialog: Callable[[QWidget, Session], FormDialog]) -> Callable[[], object]:
        return lambda: dialog(self._window, self._window.session).ask()

    def _file_menu(self, menu: QMenu) -> None:
        window, add, coordinating = self._window, self._add, self._coordinating
        importing = self._importing
        add(menu, "&New study…", window.new_study, "Ctrl+N")
        add(menu, "&Open study…", window.choose_study, "Ctrl+O")
        add(menu, "Open a &packet…", window.choose_packet)
        add(menu, "&Restore a backup…", window.restore_backup)
        add(menu, "&View a recording…", window.choose_recording, "Ctrl+Shift+O")
        add(menu, "&Close", window.close_study, "Ctrl+W", lambda: bool(window.workspace or window.file_view))
        menu.addSeparator()
        add(menu, "&Import files…", lambda: importing().choose_files(), "Ctrl+I", coordinating)
        add(menu, "Import &folder…", lambda: importing().choose_folder(), "", coordinating)
        add(menu, "Import &manifest…", lambda: importing().choose_manifest(), "", coordinating)
        add(menu, "Trace a paper &strip…", lambda: importing().choose_picture(), "", coordinating)
        add(menu, "Import &labels…", lambda: importing().choose_labels(), "", coordinating)
        add(menu, "&Export dataset…", self._dialog(ExportDialog), "Ctrl+E", coordinating)
        add(menu, "Repor&t…", self._write_report, "", coordinating)
        menu.addSeparator()
        add(menu, "&Quit", window.close, "Ctrl+Q")

    def _study_menu(self, menu: QMenu) -> None:
        window, add, coordinating = self._window, self._add, self._coordinating
        add(
            menu,
            "Switch &person",
            lambda: window.workspace.ask_who() if window.workspace else None,
            "",
            self._has_study,
        )
        add(menu, "&Settings…", self._dialog(SettingsDialog), "", coordinating)
        add(menu, "P&assphrase…", self._dialog(PassphraseDialog), "", self._entered)
        menu.addSeparator()
        add(menu, "A&greement…", lambda: show_agreement(window, window.session), "", self._on_panel)
        # A Mac hides the application on ⌘H, so there is a second key.
        add(menu, "&History of this sample…", self._show_history, "Ctrl+H Ctrl+Shift+H", self._on_panel)
        add(menu, "Audit &trail…", lambda: show_audit(window, window.session), "", coordinating)
        shocks = menu.addMenu("Cardio&version")
        add(shocks, "&Mark a shock…", lambda: self._go_to_recordings().shocks.mark(), "", coordinating)
        add(shocks, "&Import shocks…", lambda: self._importing().choose_shocks(), "", coordinating)
        self._conditions.append((shocks.menuAction(), coordinating))
        menu.addSeparator()
        add(menu, "Make a pac&ket…", self._dialog(PacketDialog), "", coordinating)
        add(menu, "&Merge labels…", lambda: merge_replies(window, window.session), "", coordinating)
        add(menu, "Send &back labels…", self._dialog(ReplyDialog), "", self._in_packet)
        menu.addSeparator()
        add(menu, "&Check and repair…", lambda: check_study(window, window.session), "", self._entered)
        add(menu, "Back up stud&y…", lambda: back_up_study(window, window.session), "", coordinating)
        add(menu, "P&urge…", self._dialog(PurgeDialog), "", coordinating)

    def _view_menu(self, menu: QMenu) -> None:
        menu = menu.addMenu("&Appearance")
        group = QActionGroup(menu)
        for name in APPEARANCES:
            self._add(menu, f"&{name}", partial(set_appearance, name))
            group.addAction(self.commands[name]).setCheckable(True)
        self.commands[appearance()].setChecked(True)

    def _help_menu(self, menu: QMenu) -> None:
        about = f"ecgreview {VERSION}\n\n{DISCLAIMER}"
        self._add(menu, "&Keyboard shortcuts", self._show_shortcuts, "F1 ?")
        self._add(menu, "&About ecgreview", lambda: tell(self._window, about, problem=False))

    def _show_shortcuts(self) -> None:
        workspace = self._window.workspace
        page = workspace.page if workspace else self._window.file_view
        viewer = page.viewer.actions() if page and hasattr(page, "viewer") else []
        everywhere = [*(workspace.actions() if workspace else []), *self.commands.values()]
        groups = {
            "This page": [action for action in (page.actions() if page else []) if action not in viewer],
            "Trace and spectrum": viewer,
            "Everywhere": [action for action in everywhere if action.isEnabled()],
        }
        sheet = ShortcutSheet(self._window, dict(groups))
        sheet.exec()
        sheet.deleteLater()
