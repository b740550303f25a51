"""Importing from the window: choose, run with progress, and report."""

from collections.abc import Callable, Container, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QFileDialog, QWidget

from ecgreview.actions.reading.labelling import import_labels
from ecgreview.actions.recordings.importing import ImportResult, gather, import_files, import_manifest
from ecgreview.actions.recordings.preview import (
    TABLE_SUFFIXES,
    Source,
    answers,
    inspect,
    inspect_files,
    inspect_manifest,
    inspect_shocks,
    lists_shocks,
    sort_out,
)
from ecgreview.actions.recordings.shocks import import_shocks
from ecgreview.errors import Cancelled
from ecgreview.gui.dialogs.importing import ImportDialog, left_out
from ecgreview.gui.dialogs.report_lines import show_lines
from ecgreview.gui.session import Session
from ecgreview.gui.tasks import confirm, explained, run_task
from ecgreview.importers import FILE_PATTERNS, PICTURE_SUFFIXES, ReadOptions, read_recording
from ecgreview.importers.base import NeedsAnswer
from ecgreview.progress import Progress
from ecgreview.signal.plausibility import doubts
from ecgreview.signal.recording import Recording
from ecgreview.study.text import count

TABLES = f"Tables (*{' *'.join(TABLE_SUFFIXES)});;All files (*)"
PICTURES = f"Pictures (*{' *'.join(PICTURE_SUFFIXES)});;All files (*)"
_BOTH = f"Recordings and pictures ({' '.join(FILE_PATTERNS)} *{' *'.join(PICTURE_SUFFIXES)});;All files (*)"
RECORDINGS = f"Recordings ({' '.join(FILE_PATTERNS)});;All files (*)"


def open_to_view(parent: QWidget, path: Path) -> tuple[Recording, list[str]]:
    """A recording and its warnings, after asking for the rate or unit if it lacks them."""

    def read(options: ReadOptions) -> tuple[Recording, list[str]]:
        recording = read_recording(path, options)
        has_ecg = any(lead.kind == "ecg" for lead in recording.leads)
        doubted = doubts(recording.leads[recording.choose_lead()]) if has_ecg else []
        return recording, [*recording.warnings, *doubted]

    try:
        return run_task(parent, "Opening", lambda progress: read(ReadOptions()))
    except NeedsAnswer:
        source = run_task(parent, "Opening", lambda progress: inspect(path, needs_lead=False))
    if not ImportDialog(parent, [source], "View").ask():
        raise Cancelled
    return run_task(parent, "Opening", lambda progress: read(source.answer.options))


class ImportFlow:
    annotations = True  # whether annotated rhythms become samples; shared, so that the File menu agrees

    def __init__(self, parent: QWidget, session: Session, show_added: Callable[[set[str]], None]) -> None:
        """`show_added` is given the ids of the recordings and shocks that an import has added."""
        self._parent = parent
        self._session = session
        self._show_added = show_added

    @contextmanager
    def _adding(self) -> Iterator[None]:
        def held() -> set[str]:
            return {*self._session.study.state.recordings, *self._session.study.state.minutes}

        before = held()
        with explained(self._parent):
            yield
        if added := held() - before:
            self._show_added(added)

    def choose_files(self) -> None:
        names, _ = QFileDialog.getOpenFileNames(self._parent, "Import recordings", "", _BOTH)
        self.dropped([Path(name) for name in names])

    def choose_folder(self) -> None:
        if name := QFileDialog.getExistingDirectory(self._parent, "Import every recording in a folder"):
            self.paths([Path(name)])

    def choose_manifest(self) -> None:
        if name := QFileDialog.getOpenFileName(self._parent, "Import a manifest", "", TABLES)[0]:
            self.manifest(Path(name))

    def choose_picture(self) -> None:
        if name := QFileDialog.getOpenFileName(self._parent, "Trace a paper strip", "", PICTURES)[0]:
            self.picture(Path(name))

    def picture(self, path: Path) -> None:
        from ecgreview.gui.dialogs.strip import StripDialog
        from ecgreview.importers.picture import read_picture

        with self._adding():
            picture = run_task(self._parent, "Opening the picture", lambda progress: read_picture(path))
            StripDialog(self._parent, self._session, picture).ask()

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

        def look(progress: Progress) -> tuple[list[Source], str]:
            files, note = gather(paths)
            return inspect_files(files, progress), note

        if not paths:
            return
        with self._adding():
            sources, note = run_task(self._parent, "Looking for recordings", look)
            if ImportDialog(self._parent, sources, note=note).ask():
                given = answers(source for source in sources if source.ready)
                seen = {f"{s.path.name}: {text}" for s in sources if len(sources) == 1 for text in s.warnings}
                work = partial(import_files, study, given, None, annotations, answers=given)
                self._run(work, seen, left_out(sources))

    def dropped(self, paths: Sequence[Path]) -> None:
        """Manifests go first, so that a recording dropped with one gets the details that it gives."""
        with explained(self._parent):
            manifests, pictures, others = run_task(self._parent, "Looking", lambda progress: sort_out(paths))
            for table in manifests:
                self.manifest(table)
            self.paths(others)
            for number, path in enumerate(pictures):
                left = f"Go on to {path.name}? Still to trace: {count(len(pictures) - number, 'picture')}."
                if number and not confirm(self._parent, left, "Trace it"):
                    break
                self.picture(path)

    def manifest(self, table: Path) -> None:
        """The manifest says what goes in, so the dialog comes only if there is something to ask."""
        study = self._session.study
        if lists_shocks(table):
            self.shocks(table)
            return
        with self._adding():
            look = partial(inspect_manifest, table, study.state.settings.rhythm_names)
            sources = run_task(self._parent, "Reading the manifest", look)
            if not any(source.lacks for source in sources) or ImportDialog(self._parent, sources).ask():
                self._run(lambda progress: import_manifest(study, table, None, progress, answers(sources)))

    def choose_shocks(self) -> None:
        title = "Import a table of shocks: file, time_s, energy_j, outcome, patient"
        if name := QFileDialog.getOpenFileName(self._parent, title, "", TABLES)[0]:
            self.shocks(Path(name))

    def shocks(self, table: Path) -> None:
        with self._adding():
            lacking = run_task(self._parent, "Reading the table", partial(inspect_shocks, table))
            if lacking and not ImportDialog(self._parent, lacking).ask():
                return
            study, given = self._session.study, answers(lacking)
            result = self._session.run(
                self._parent, "Importing shocks", lambda p: import_shocks(study, table, None, p, given)
            )
            self._session.said.emit(str(result))
            if result.warnings:
                show_lines(self._parent, "Import", str(result), result.warnings)

    def _run(
        self, work: Callable[[Progress], ImportResult], seen: Container[str] = (), skipped: Sequence[str] = ()
    ) -> None:
        result = self._session.run(self._parent, "Importing", work)
        summary = str(result) + f" Left out: {count(len(skipped), 'file')}." * bool(skipped)
        self._session.said.emit(summary)
        lines = [f"Not imported: {why}" for why in (*(reason for _, reason in result.failures), *skipped)]
        if lines := lines + [warning for warning in result.warnings if warning not in seen]:
            show_lines(self._parent, "Import", summary, lines)
