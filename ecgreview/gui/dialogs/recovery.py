"""Checking and repairing a study, backing it up and restoring it."""

from collections.abc import Callable, Sequence
from datetime import datetime
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QDialogButtonBox, QFileDialog, QWidget

from ecgreview.actions.upkeep import recovery
from ecgreview.gui.dialogs.form import FormDialog, PathField, documents
from ecgreview.gui.dialogs.own_file import OwnFileField
from ecgreview.gui.dialogs.report_lines import LinesDialog
from ecgreview.gui.session import Session
from ecgreview.gui.tasks import explained, run_task, tell
from ecgreview.gui.widgets import button
from ecgreview.storage.backup_file import BACKUP_SUFFIX
from ecgreview.study.text import file_name

BACKUPS = f"Backups (*{BACKUP_SUFFIX});;All files (*)"

Mend = Callable[[QWidget, Path | None], recovery.Checked]


def choose_backup(parent: QWidget, title: str) -> Path | None:
    name = QFileDialog.getOpenFileName(parent, title, str(documents()), BACKUPS)[0]
    return Path(name) if name else None


class RepairDialog(LinesDialog):
    def __init__(self, parent: QWidget, summary: str, lines: Sequence[str], mend: Mend, blind: bool) -> None:
        super().__init__(parent, "Check and repair", summary, lines)
        self._mend, self._blind = mend, blind
        self._repaired = False
        self.repair = button("&Repair", partial(self._repair, None), "primary")
        self.from_backup = button("Repair from a &backup…", self._choose)
        for made in (self.repair, self.from_backup):
            self.buttons.addButton(made, QDialogButtonBox.ButtonRole.ActionRole)
        self.details.setTabChangesFocus(True)
        self.repair.setDefault(True)
        self.repair.setFocus()

    def _choose(self) -> None:
        if backup := choose_backup(self, "Repair from a backup"):
            self._repair(backup)

    def _repair(self, backup: Path | None) -> None:
        with explained(self):
            result = self._mend(self, backup)
            self._repaired |= bool(result.repaired)
            self.summary.setText(str(result))
            self.details.setPlainText("\n\n".join(result.lines(self._blind)))
            close = self.buttons.button(QDialogButtonBox.StandardButton.Close)
            close.setDefault(True)
            close.setFocus()
            self.repair.hide()

    def ask(self) -> bool:
        """True if something was repaired."""
        self.exec()
        self.deleteLater()
        return self._repaired


def _mend_open(session: Session, parent: QWidget, backup: Path | None) -> recovery.Checked:
    return session.run(parent, "Repairing", partial(recovery.repair_open, session.study, backup))


def check_study(parent: QWidget, session: Session) -> None:
    """For someone who has entered the study. Only the coordinator is told the recordings' names."""
    study = session.study
    with explained(parent):
        result = run_task(parent, "Checking the study", partial(recovery.check, study.path))
        if result.damage:
            blind = not study.is_coordinator
            RepairDialog(parent, str(result), result.lines(blind), partial(_mend_open, session), blind).ask()
        else:
            tell(parent, "\n\n".join([str(result), *result.notes]), problem=False)


def offer_repair(parent: QWidget, session: Session) -> None:
    """On opening, when it is not yet known who is looking."""
    summary = "The study is open, but some of its files are damaged."
    lines = [*session.study.folder.warnings, "Repair rebuilds what it can, and keeps the originals."]
    RepairDialog(parent, summary, lines, partial(_mend_open, session), blind=True).ask()


def rescue(parent: QWidget, path: Path, reason: str) -> bool:
    """For a study that cannot be opened. True if it is worth another try."""

    def mend(dialog: QWidget, backup: Path | None) -> recovery.Checked:
        return run_task(dialog, "Repairing", partial(recovery.repair, path, backup))

    lines = [reason, "A backup can supply what is lost. Work done since the backup is kept."]
    return RepairDialog(parent, "The study cannot be opened.", lines, mend, blind=True).ask()


class BackupDialog(FormDialog):
    def __init__(self, parent: QWidget, session: Session) -> None:
        intro = (
            "One file with every label, decision, model and signal. Others may go on working meanwhile. "
            "Keep it on another drive, and as private as the study: it is not encrypted."
        )
        super().__init__(parent, "Back up the study", "Back up", intro)
        self._session = session
        name = f"{file_name(session.study.state.identity.name)} {datetime.now().astimezone():%Y-%m-%d}"
        self.out = OwnFileField("Back up to", name + BACKUP_SUFFIX)
        self.form.addRow("Back up &to", self.out)
        self.out.edit.selectAll()

    def submit(self) -> None:
        out, session = self.out.confirmed(), self._session
        copied = session.run(self, "Backing up", partial(recovery.back_up, session.study, out, out.is_file()))
        session.said.emit(f"Backed up {copied}")
        if copied.lacking:
            tell(self, copied.warning)


def back_up_study(parent: QWidget, session: Session) -> None:
    BackupDialog(parent, session).ask()


class RestoreDialog(FormDialog):
    def __init__(self, parent: QWidget, backup: Path) -> None:
        name, day = recovery.describe_backup(backup)
        intro = f"This is “{name}” as it was on {day}. It becomes a new study, and no other is changed."
        super().__init__(parent, "Restore a backup", "Restore", intro)
        self._backup = backup
        self._name = f"{file_name(name)} restored"
        self.folder = PathField("Restore to", documents() / self._name, self._browse)
        self.form.addRow("Restore &to", self.folder)
        self.folder.edit.selectAll()

    def _browse(self, start: str) -> str:
        chosen = QFileDialog.getExistingDirectory(
            self, "Where to put the study's folder", str(Path(start).parent)
        )
        return chosen and str(Path(chosen) / self._name)

    def submit(self) -> None:
        self.restored = run_task(self, "Restoring", partial(recovery.restore, self._backup, self.folder.path))
        if self.restored.lacking:
            tell(self, self.restored.warning)
