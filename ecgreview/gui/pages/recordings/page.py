"""What the study holds, how more gets in, and the coordinator's changes to it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QCheckBox, QPushButton, QSplitter, QStackedWidget, QTabWidget, QWidget

from ecgreview.actions.recordings import curating
from ecgreview.gui.dialogs.edit import EditDialog
from ecgreview.gui.dialogs.export import ExportDialog
from ecgreview.gui.dialogs.picture import PictureDialog
from ecgreview.gui.importing import ImportFlow
from ecgreview.gui.pages.page import Page
from ecgreview.gui.pages.recordings.candidates import CandidateList
from ecgreview.gui.pages.recordings.lists import Catalogue, recording_table, sample_table, search_field
from ecgreview.gui.pages.recordings.stage import Stage
from ecgreview.gui.pages.recordings.steps import Steps
from ecgreview.gui.session import Session
from ecgreview.gui.shocks.panel import ShockList
from ecgreview.gui.tasks import explained
from ecgreview.gui.widgets import Notice, button, centred, column, framed, key_action, key_name, label, row
from ecgreview.signal.sample import WINDOW_S
from ecgreview.study.curating import Candidate, Edits
from ecgreview.study.minutes import Minute
from ecgreview.study.records import RecordingInfo, Sample
from ecgreview.study.text import count

SAMPLES, CANDIDATES, SHOCKS = 0, 1, 2


def _button(text: str, slot: Callable[[], object], tip: str, key: str) -> QPushButton:
    made = button(text, slot)
    made.setToolTip(f"{tip} ({key_name(key)})")
    return made


class RecordingsPage(Page):
    shows_models = True

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.flow = ImportFlow(self, session, self.show_added)
        self.steps = Steps(self, session)
        self._known = Catalogue(self.study.state)
        self._recording_id = ""  # the one on the stage
        self._quiet = False
        self.recordings, self.samples = recording_table(self._known), sample_table(self._known)
        self.candidates = CandidateList(session, self._known, self.steps)
        self.shocks = ShockList(session, self.steps.take, self._place)
        self.stage = Stage(self.study, self._known, self.show_sample)
        self.viewer = self.stage.viewer
        self.viewer.bind_keys(self)
        splitter = QSplitter(childrenCollapsible=False)
        splitter.addWidget(self._lists())
        splitter.addWidget(self.stage)
        splitter.setStretchFactor(0, 1)
        splitter.setStretchFactor(1, 2)
        splitter.setSizes([500, 850])
        hint = "Drop recordings, a folder of them, a manifest or a paper strip here, or use the buttons."
        self._stack = QStackedWidget()
        self._stack.addWidget(splitter)
        self._stack.addWidget(centred(label("No recordings yet", "title"), label(hint, "muted")))
        self.setLayout(column(self._bar(), self._stack, grow=self._stack, margin=8))
        self.setAcceptDrops(True)
        self._connect()

    def _bar(self) -> QWidget:
        self.import_files = button("Import files…", self.flow.choose_files, "primary")
        self.import_folder = button("Import folder…", self.flow.choose_folder)
        self.import_manifest = button("Import manifest…", self.flow.choose_manifest)
        self.paper_strip = button("Paper strip…", self.flow.choose_picture)
        self.paper_strip.setToolTip("Trace a scan, photograph or PDF of an ECG")
        self.picture = _button("Picture…", self._show_picture, "Compare with the paper strip", "Ctrl+Shift+V")
        self.annotations = QCheckBox("Make samples of annotated rhythms")
        self.annotations.setToolTip("When importing files or folders; a manifest says itself where to cut")
        self.annotations.setChecked(ImportFlow.annotations)
        self.annotations.toggled.connect(lambda on: setattr(ImportFlow, "annotations", on))
        imports = (self.import_files, self.import_folder, self.import_manifest, self.paper_strip)
        return framed(
            row(*imports, self.annotations, None, self.picture, self.stage.alone, self.steps.undo_button)
        )

    def _lists(self) -> QWidget:
        self.search_recordings, self.search_samples = (
            search_field(self.recordings),
            search_field(self.samples),
        )
        self.edit_recordings = _button("Edit…", self._edit_recordings, "Edit the chosen recordings", "F2")
        tip = "Look for fast, flat, clipped and noisy stretches in the chosen recordings"
        self.find_candidates = _button("Find candidates", self._find, tip, "Ctrl+D")
        self.edit_samples = _button("Edit…", self._edit_samples, "Edit the chosen samples", "F2")
        self.withdraw = _button("Withdraw", self._withdraw, "Withdraw or restore the chosen samples", "Del")
        self.export = _button("Export…", self._export, "Export the samples in this list", "Ctrl+Shift+E")
        self.everything = QCheckBox("Of all recordings")
        above = row(self.search_recordings, self.edit_recordings, self.find_candidates)
        below = column(row(self.search_samples, self.edit_samples, self.withdraw, self.export), self.samples)
        self.no_samples = Notice()
        below.insertWidget(1, self.no_samples)
        below.setContentsMargins(0, 6, 0, 0)
        self.tabs = QTabWidget()
        self.tabs.addTab(framed(below), "Samples")
        self.tabs.addTab(self.candidates, "Candidates")
        self.tabs.addTab(self.shocks, "Shocks")
        self.tabs.setTabVisible(SHOCKS, False)
        self.tabs.setCornerWidget(self.everything)
        lists = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        lists.addWidget(framed(column(above, self.recordings)))
        lists.addWidget(self.tabs)
        lists.setSizes([240, 360])
        return lists

    def _connect(self) -> None:
        self.recordings.picked.connect(self._recording_picked)
        self.recordings.selection_changed.connect(self._recording_picked)
        self.recordings.doubleClicked.connect(self._edit_recordings)
        self.samples.picked.connect(self._picked)
        self.samples.selection_changed.connect(self._enable)
        self.search_samples.textChanged.connect(self._enable)
        self.search_recordings.textChanged.connect(self._recording_picked)
        self.samples.clicked.connect(self._picked)
        self.samples.doubleClicked.connect(self._edit_samples)
        self.candidates.table.picked.connect(self._picked)
        self.candidates.table.clicked.connect(self._picked)
        self.shocks.table.picked.connect(self._picked)
        self.shocks.table.clicked.connect(self._picked)
        self.shocks.marked.connect(self._span_picked)
        self.tabs.currentChanged.connect(self._picked)
        self.everything.toggled.connect(self.refresh)
        self.stage.alone.clicked.connect(lambda: self._present(move=True))
        self.viewer.span_picked.connect(self._span_picked)
        self.viewer.span_cut.connect(self._cut)
        self.viewer.span_adjusted.connect(self._adjust)
        key_action(self, "Search the table", "Ctrl+F", self._search)
        key_action(self, "Edit the chosen recordings or samples", "F2", self._edit)
        key_action(self.samples, "Withdraw or restore samples", ["Del", "Backspace"], self._withdraw)
        key_action(self.stage, "Withdraw or restore samples", "Del", self._dismiss)
        key_action(self, "Export the listed samples", "Ctrl+Shift+E", self.export.click)
        key_action(self, "Find candidates", "Ctrl+D", self._find)
        key_action(self, "Sample alone, or whole recording", "V", self.stage.alone.click)
        key_action(self, "Show a digitised recording's picture", "Ctrl+Shift+V", self._show_picture)
        key_action(self, "Undo the last step", "Ctrl+Z", self.steps.undo)

    def progress_text(self) -> str:
        state = self.study.state
        return f"{count(len(state.recordings), 'recording')}, {count(len(state.samples), 'sample')}"

    # Showing

    @contextmanager
    def _quietly(self) -> Iterator[None]:
        """The tables report what the page itself does to them, too."""
        before, self._quiet = self._quiet, True
        try:
            yield
        finally:
            self._quiet = before

    @property
    def _target(self) -> Sample | Candidate | None:
        return (self.samples, self.candidates.table, self.shocks.table)[self.tabs.currentIndex()].current

    def _place(self) -> tuple[RecordingInfo | None, float]:
        """The recording in view, and where in it the window begins."""
        alone = self.sample_in_view() if self.viewer.model.is_sample else None
        time_s = self.viewer.window_start_s + (alone.start_s if alone else 0)
        return self.study.state.recordings.get(self._recording_id), time_s

    def refresh(self) -> None:
        known, before = self._known, self._target
        known.update()
        with self._quietly():
            self.recordings.set_rows(known.recordings)
            self._list_samples()
            self.candidates.refresh()
            self.shocks.refresh()
            first_shocks = bool(self.shocks.table.rows) and not self.tabs.isTabVisible(SHOCKS)
            self.tabs.setTabVisible(SHOCKS, bool(self.shocks.table.rows))
            if first_shocks and not self.study.state.samples:
                self.tabs.setCurrentIndex(SHOCKS)
        self._stack.setCurrentIndex(0 if known.recordings else 1)
        self.main_control = self.recordings if known.recordings else self.import_files
        if self._recording_id not in self.study.state.recordings and self.recordings.current:
            self._recording_id = self.recordings.current.id
        if isinstance(self._target, Candidate | Minute) and self._target != before:
            self._picked()
        else:
            self._present(move=False)

    def show_added(self, ids: set[str]) -> None:
        """Go to the first of the recordings or shocks that have just been imported."""
        shock = next((minute for minute in self.shocks.table.rows if minute.id in ids), None)
        key = shock.recording if shock else next((r.id for r in self._known.recordings if r.id in ids), "")
        self.search_recordings.clear()
        self.search_samples.clear()
        self.tabs.setCurrentIndex(SHOCKS if shock else SAMPLES)
        self.recordings.pick(key)
        self._recording_picked()
        if shock:
            self.shocks.table.pick(shock.id)
        (self.shocks if shock else self.recordings).setFocus()

    def _list_samples(self) -> None:
        chosen = self._known.recordings if self.everything.isChecked() else self.recordings.selected
        self.samples.set_rows(self._known.samples_of(chosen))

    def _recording_picked(self) -> None:
        if self._quiet:
            return
        current = self.recordings.current
        key = current.id if current else ""
        moved, self._recording_id = key != self._recording_id, key
        with self._quietly():
            if not self.everything.isChecked():
                self._list_samples()
            if moved and len(self.recordings.selected) < 2 and (group := self._known.groups.get(key)):
                self.samples.pick(group[0].id)
            if moved and (own := [m for m in self.shocks.table.rows if m.recording == key]):
                self.shocks.table.pick(own[0].id)
        self._present(moved)

    def _picked(self) -> None:
        if self._quiet:
            return
        if target := self._target:
            self._recording_id = target.recording
        elif self.recordings.current:  # not the one that another tab led to: a cut would go astray
            self._recording_id = self.recordings.current.id
        self._present(move=True)

    def _span_picked(self, key: str) -> None:
        with self._quietly():
            if key in self.study.state.all_samples:
                self._pick_sample(self.study.state.sample(key))
            elif self.candidates.table.pick(key):
                self.tabs.setCurrentIndex(CANDIDATES)
            elif self.shocks.table.pick(key):
                self.tabs.setCurrentIndex(SHOCKS)
        self._present(move=False)

    def _pick_sample(self, sample: Sample) -> None:
        """Whatever hides it gives way."""
        self.tabs.setCurrentIndex(SAMPLES)
        if not self.samples.pick(sample.id):
            self.search_samples.clear()
            self.search_recordings.clear()
            self.recordings.pick(sample.recording)
            self._list_samples()
            self.samples.pick(sample.id)

    def _present(self, move: bool) -> None:
        target = self._target
        info = self.study.state.recordings.get(self._recording_id)
        self.stage.present(info, target if target and target.recording == self._recording_id else None, move)
        self._enable()

    def _enable(self) -> None:
        chosen = self.samples.selected
        for widget in (self.edit_samples, self.withdraw):
            widget.setEnabled(bool(chosen))
        for widget in (self.edit_recordings, self.find_candidates):
            widget.setEnabled(self.recordings.selectionModel().hasSelection())
        shown = self.study.state.recordings.get(self._recording_id)
        self.picture.setVisible(shown is not None and shown.digitised)
        self.export.setEnabled(bool(self.samples.rows))
        self.no_samples.say("" if self.samples.rows else self._why_no_samples(shown))
        self.withdraw.setText("Restore" if chosen and all(s.withdrawn for s in chosen) else "Withdraw")
        self.everything.setVisible(self.tabs.currentIndex() == SAMPLES)
        self.tabs.setTabText(SAMPLES, f"Samples ({len(self.samples.rows):,})")
        self.tabs.setTabText(SHOCKS, f"Shocks ({len(self.shocks.table.rows):,})")
        open_ = len(self._known.candidates)
        self.tabs.setTabText(CANDIDATES, f"Candidates ({open_:,})" if open_ else "Candidates")

    def _why_no_samples(self, shown: RecordingInfo | None) -> str:
        if shown is None or self.search_samples.text().strip():
            return "Nothing matches the search. Esc in its field clears it."
        if shown.duration_s < WINDOW_S:
            return f"This recording is too short for a sample, which lasts at least {WINDOW_S:g} s."
        return (
            "No sample yet, so readers see none of this. Press X and drag over the trace, or Find candidates."
        )

    def _in_recordings(self) -> bool:
        return self.recordings.hasFocus() or self.search_recordings.hasFocus()

    def _search(self) -> None:
        """Pressed again, it goes on to the other table's field."""
        recordings = self.recordings.hasFocus() or self.search_samples.hasFocus()
        if not recordings:
            self.tabs.setCurrentIndex(SAMPLES)
        field = self.search_recordings if recordings else self.search_samples
        field.setFocus()
        field.selectAll()

    def _export(self) -> None:
        ExportDialog(self, self.session, [sample.id for sample in self.samples.rows]).ask()

    def _show_picture(self) -> None:
        shown = self.study.state.recordings.get(self._recording_id)
        if shown and shown.digitised:
            with explained(self):
                PictureDialog(self, self.study, shown).ask()

    # Changing

    def _edit(self) -> None:
        if self._in_recordings():
            self._edit_recordings()
        elif self.tabs.currentIndex() == SAMPLES:
            self._edit_samples()
        elif self.tabs.currentIndex() == SHOCKS:
            self.shocks.edit()

    def _edit_recordings(self) -> None:
        if chosen := self.recordings.selected:
            save = partial(self._save, curating.edit_recordings, "recording", [r.id for r in chosen])
            EditDialog(self, self.study.state, self._known.samples_of(chosen), save, chosen).ask()

    def _edit_samples(self) -> None:
        if chosen := self.samples.selected:
            save = partial(self._save, curating.edit_samples, "sample", [sample.id for sample in chosen])
            EditDialog(self, self.study.state, chosen, save).ask()

    def _save(self, action: Callable[..., curating.Step], noun: str, ids: list[str], edits: Edits) -> None:
        self.steps.take(f"Edited {count(len(ids), noun)}", partial(action, self.study, ids, edits))

    def _withdraw(self) -> None:
        chosen = self.samples.selected
        in_use = [sample for sample in chosen if not sample.withdrawn]
        if ids := [sample.id for sample in in_use or chosen]:
            with explained(self):
                text = f"{'Withdrew' if in_use else 'Restored'} {count(len(ids), 'sample')}"
                self.steps.take(text, partial(curating.set_withdrawn, self.study, ids, bool(in_use)))

    def _dismiss(self) -> None:
        if self._target and self._target.recording == self._recording_id:
            (self._withdraw, self.candidates.reject, self.shocks.remove)[self.tabs.currentIndex()]()

    def _cut(self, start_s: float, end_s: float) -> None:
        stretch = (self._recording_id, self.viewer.model.shown_lead, start_s, end_s)
        with explained(self):
            step = self.steps.take("Cut a sample", partial(curating.cut_samples, self.study, [stretch]))
            self._span_picked(step.changes[0].value.id)

    def _adjust(self, key: str, start_s: float, end_s: float) -> None:
        with explained(self):
            if key in self.study.state.all_samples:
                edit = partial(curating.edit_samples, self.study, [key], {"start_s": start_s, "end_s": end_s})
                self.steps.take("Moved a sample's edge", edit)
            elif candidate := next((c for c in self._known.candidates if c.key == key), None):
                self._known.accepted.add(candidate)
                cut = partial(curating.cut_samples, self.study, [(*candidate.stretch[:2], start_s, end_s)])
                self._span_picked(self.steps.take("Accepted a candidate", cut).changes[0].value.id)
        self._present(move=False)  # a refused edge goes back

    def _find(self) -> None:
        if chosen := self.recordings.selected:
            with explained(self):
                self.candidates.search(chosen)
                self.candidates.table.step(-len(self.candidates.table.rows))
                self.tabs.setCurrentIndex(CANDIDATES)
                self.candidates.setFocus()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.setDropAction(Qt.DropAction.CopyAction)  # after a move, the source deletes its files
            event.accept()

    def dropEvent(self, event: QDropEvent) -> None:
        paths = [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
        event.setDropAction(Qt.DropAction.CopyAction)
        event.accept()
        # The file manager waits for as long as the drop is being handled.
        QTimer.singleShot(0, self, lambda: self.flow.dropped(paths))
