"""Importing from the window: choose, run with progress, and report."""

import re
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

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
TABLES = f"Tables (*{' *'.join(TABLE_SUFFIXES)});;All files (*)"
RECORDINGS = f"Recordings ({' '.join(FILE_PATTERNS)});;All files (*)"
_FILE_COLUMN = re.compile(
    rb'(^|[,;|\t\r\xbf\xfe])[" ]*(file.?(name|path)?|path|recording)[" ]*([,;|\t\r]|$)', re.I | re.M
)


def _is_manifest(path: Path) -> bool:
    """A signal can be a table too; only a manifest has a column of files."""
    if path.suffix.lower() not in TABLE_SUFFIXES:
        return False
    try:
        with path.open("rb") as file:
            head = file.read(4096).replace(b"\0", b"")
    except OSError:
        return False
    return path.suffix.lower() == ".xlsx" or _FILE_COLUMN.search(head) is not None


class ImportFlow:
    annotations = True  # whether annotated rhythms become samples; shared, so that the File menu agrees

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
        study, annotations = self._session.study, ImportFlow.annotations
        if paths:
            self._run(lambda progress: import_files(study, paths, annotations=annotations, progress=progress))

    def dropped(self, paths: Sequence[Path]) -> None:
        """Manifests go first, so that a recording dropped with one gets the details that it gives."""
        manifests = [path for path in paths if _is_manifest(path)]
        for table in manifests:
            self.manifest(table)
        self.paths([path for path in paths if path not in manifests])

    def manifest(self, table: Path) -> None:
        self._run(lambda progress: import_manifest(self._session.study, table, progress=progress))

    def _run(self, work: Callable[[Progress], ImportResult]) -> None:
        with explained(self._parent):
            result = self._session.run(self._parent, "Importing", work)
            self._session.said.emit(str(result))
            if lines := [*(f"Not imported: {reason}" for _, reason in result.failures), *result.warnings]:
                show_lines(self._parent, "Import", str(result), lines)
