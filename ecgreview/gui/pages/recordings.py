"""The Recordings page: what the study holds, and how more gets in."""

from PySide6.QtWidgets import QSplitter, QStackedWidget

from ecgreview.errors import EcgReviewError
from ecgreview.gui.importing import ImportFlow
from ecgreview.gui.pages.page import Page
from ecgreview.gui.session import Session
from ecgreview.gui.table import Column, RowTable
from ecgreview.gui.viewer import Viewer
from ecgreview.gui.widgets import button, centred, column, framed, label, row
from ecgreview.study.records import RecordingInfo, Sample
from ecgreview.study.text import age_text, count


class RecordingsPage(Page):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.flow = ImportFlow(self, session)
        state = self.study.state
        self.recordings = RowTable(
            "Recordings",
            [
                Column("Recording", lambda r: r.name),
                Column("Length", lambda r: f"{r.duration_s:,.0f} s", lambda r: r.duration_s),
                Column("Age", lambda r: age_text(r.age_years), lambda r: r.age_years),
                Column("Patient", lambda r: r.patient),
            ],
            lambda recording: recording.id,
        )
        self.samples = RowTable(
            "Samples",
            [
                Column("Sample", lambda s: s.id),
                Column("Source", lambda s: s.diagnosis),
                Column("State", lambda s: state.consensus(s).state),
            ],
            lambda sample: sample.id,
        )
        self.recordings.picked.connect(self._recording_picked)
        self.samples.picked.connect(self._sample_picked)
        self.viewer = Viewer()
        self.viewer.bind_keys(self)
        splitter = QSplitter(childrenCollapsible=False)
        splitter.addWidget(framed(column(self.recordings, self.samples)))
        splitter.addWidget(self.viewer)
        splitter.setStretchFactor(1, 1)
        splitter.setSizes([440, 900])
        self._stack = QStackedWidget()
        self._stack.addWidget(splitter)
        hint = label(
            "Import WFDB files, a folder of them, or a manifest: a table with a row for each sample.", "muted"
        )
        self._stack.addWidget(centred(label("No recordings yet", "title"), hint))
        self.import_files = button("Import files…", self.flow.choose_files, "primary")
        self.import_folder = button("Import folder…", self.flow.choose_folder)
        self.import_manifest = button("Import manifest…", self.flow.choose_manifest)
        bar = row(self.import_files, self.import_folder, self.import_manifest, None)
        self.setLayout(column(bar, self._stack, grow=self._stack, margin=8))
        self.setFocusProxy(self.import_files)

    def progress_text(self) -> str:
        state = self.study.state
        return f"{count(len(state.recordings), 'recording')}, {count(len(state.samples), 'sample')}"

    def refresh(self) -> None:
        self.recordings.set_rows(sorted(self.study.state.recordings.values(), key=lambda r: r.name))
        self._list_samples()
        self._stack.setCurrentIndex(0 if self.recordings.rows else 1)

    def _list_samples(self) -> None:
        recording = self.recordings.current
        self.samples.set_rows(
            [s for s in self.study.state.samples if recording and s.recording == recording.id]
        )

    def _recording_picked(self, recording: RecordingInfo | None) -> None:
        self._list_samples()
        if recording and not self.samples.rows:
            try:
                self.viewer.show_recording(self.study.recording(recording.id), recording.lead, recording.name)
            except EcgReviewError as error:
                self.viewer.clear(str(error))

    def _sample_picked(self, sample: Sample | None) -> None:
        if sample:
            self.show_sample(sample, sample.id)
