"""Importing from the window: choose, run with progress, and report."""

from collections.abc import Callable, Sequence
from pathlib import Path

from PySide6.QtWidgets import QFileDialog, QWidget

from ecgreview.actions.importing import ImportResult, import_files, import_manifest
from ecgreview.actions.labelling import import_labels
from ecgreview.gui.dialogs.report_lines import show_lines
from ecgreview.gui.session import Session
from ecgreview.gui.tasks import explained
from ecgreview.importers import FILE_PATTERNS
from ecgreview.progress import Progress
from ecgreview.study.text import count

TABLES = "Tables (*.csv *.tsv *.txt *.xlsx);;All files (*)"
RECORDINGS = f"Recordings ({' '.join(FILE_PATTERNS)});;All files (*)"


class ImportFlow:
    def __init__(self, parent: QWidget, session: Session) -> None:
        self._parent = parent
        self._session = session

    def choose_files(self) -> None:
        names, _ = QFileDialog.getOpenFileNames(self._parent, "Import recordings", "", RECORDINGS)
        self.paths([Path(name) for name in names])

    def choose_folder(self) -> None:
        if name := QFileDialog.getExistingDirectory(self._parent, "Import every recording in a folder"):
            self.paths([Path(name)])

    def choose_manifest(self) -> None:
        if name := QFileDialog.getOpenFileName(self._parent, "Import a manifest", "", TABLES)[0]:
            self.manifest(Path(name))

    def choose_labels(self) -> None:
        if name := QFileDialog.getOpenFileName(self._parent, "Import a table of labels", "", TABLES)[0]:
            with explained(self._parent):
                study = self._session.study
                added, same = self._session.run(
                    self._parent, "Importing labels", lambda progress: import_labels(study, Path(name))
                )
                self._session.said.emit(f"Recorded {count(added, 'label')}. Already there: {same:,}.")

    def paths(self, paths: Sequence[Path]) -> None:
        if paths:
            self._run(lambda progress: import_files(self._session.study, paths, progress=progress))

    def manifest(self, table: Path) -> None:
        self._run(lambda progress: import_manifest(self._session.study, table, progress=progress))

    def _run(self, work: Callable[[Progress], ImportResult]) -> None:
        with explained(self._parent):
            result = self._session.run(self._parent, "Importing", work)
            self._session.said.emit(str(result))
            if lines := [*(f"Not imported: {reason}" for _, reason in result.failures), *result.warnings]:
                show_lines(self._parent, "Import", str(result), lines)
