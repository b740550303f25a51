"""Importing a table of shocks from the window."""

from pathlib import Path

from PySide6.QtWidgets import QFileDialog, QWidget

from ecgreview.actions.recordings.preview import Source, answers, inspect
from ecgreview.actions.recordings.shocks import import_shocks
from ecgreview.gui.dialogs.importing import ImportDialog
from ecgreview.gui.dialogs.report_lines import show_lines
from ecgreview.gui.importing import TABLES
from ecgreview.gui.session import Session
from ecgreview.gui.tasks import explained, run_task
from ecgreview.importers.tables.shocks import read_shocks
from ecgreview.progress import Progress, tracked


def import_table(parent: QWidget, session: Session) -> None:
    """Asks for the table, and for a rate, unit or lead that its recordings lack."""
    title = "Import a table of shocks: file, time_s, energy_j, outcome, patient"
    if not (name := QFileDialog.getOpenFileName(parent, title, "", TABLES)[0]):
        return

    def look(progress: Progress) -> list[Source]:
        leads = {row.file: row.lead for row in reversed(read_shocks(Path(name)))}
        files = tracked(sorted(leads), progress, "Looking at the files")
        return [source for file in files if (source := inspect(file, not leads[file], judge=False)).lacks]

    with explained(parent):
        lacking = run_task(parent, "Reading the table", look)
        if lacking and not ImportDialog(parent, lacking).ask():
            return
        study, given = session.study, answers(lacking)
        result = session.run(
            parent, "Importing shocks", lambda p: import_shocks(study, Path(name), None, p, given)
        )
        session.said.emit(str(result))
        if result.warnings:
            show_lines(parent, "Import", str(result), result.warnings)
