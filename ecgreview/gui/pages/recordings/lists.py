"""The page's three tables: recordings, samples and candidates."""

from collections.abc import Sequence
from dataclasses import replace
from operator import attrgetter

from PySide6.QtWidgets import QLineEdit

from ecgreview.gui.overview_picture import clock
from ecgreview.gui.table import Column, RowTable
from ecgreview.gui.widgets import key_action, key_name
from ecgreview.study.curating import (
    Candidate,
    lead_names,
    open_candidates,
    overlapping,
    samples_by_recording,
)
from ecgreview.study.records import RecordingInfo, Sample
from ecgreview.study.state import StudyState
from ecgreview.study.text import age_text, count, yes_no

_PERSONAL = (
    Column("Patient", attrgetter("patient")),
    Column("Age", lambda item: age_text(item.age_years), attrgetter("age_years")),
    Column("Sex", attrgetter("sex")),
    Column("Site", attrgetter("site")),
)


class Catalogue:
    """What the tables need to know beyond a row's own object, worked out once for each change."""

    def __init__(self, state: StudyState) -> None:
        self.state = state
        self.recordings: list[RecordingInfo] = []
        self.groups: dict[str, list[Sample]] = {}
        self.overlaps: set[str] = set()
        self.found: list[Candidate] = []
        self.rejected: set[Candidate] = set()
        self.accepted: set[Candidate] = set()
        self.candidates: dict[Candidate, list[Sample]] = {}
        self._faults: dict[str, list[str]] = {}
        self._leads: dict[str, list[str]] = {}
        self._names: dict[str, str] = {}
        self._versions = (-1, -1)

    def update(self) -> None:
        versions = self.state.versions["recording"], self.state.versions["sample"]
        if versions != self._versions:
            self._versions = versions
            self.recordings = sorted(self.state.recordings.values(), key=lambda r: r.name.casefold())
            self._leads = {r.id: lead_names(r) for r in self.recordings}
            self._names = {r.id: r.name for r in self.recordings}
            self.groups = samples_by_recording(self.state)
            self.overlaps = overlapping(self.state.all_samples.values())
        self.candidates = open_candidates(self.groups, (c for c in self.found if c not in self.rejected))
        self._faults = {}
        for candidate, samples in self.candidates.items():
            for sample in samples:
                self._faults.setdefault(sample.id, []).append(candidate.finding.kind)
        # A flagged stretch stays listed while it holds a sample, unless that was cut from it on purpose.
        self.candidates = {
            c: held for c, held in self.candidates.items() if not (held and c in self.accepted)
        }

    def samples_of(self, recordings: Sequence[RecordingInfo]) -> list[Sample]:
        return [sample for recording in recordings for sample in self.groups.get(recording.id, ())]

    def lead(self, recording_id: str, lead: int) -> str:
        return "".join(self._leads[recording_id][lead : lead + 1])

    def name(self, item: Sample | Candidate) -> str:
        return self._names[item.recording]

    def in_use(self, recording: RecordingInfo) -> int:
        return sum(not sample.withdrawn for sample in self.groups.get(recording.id, ()))

    def state_of(self, sample: Sample) -> str:
        # A row can be drawn just after a task has taken its sample away.
        if sample.withdrawn or sample.id not in self.state.all_samples:
            return "withdrawn"
        return self.state.consensus(sample).state

    def note(self, sample: Sample) -> str:
        if sample.id not in self._faults:
            return "⚠ overlap" if sample.id in self.overlaps else ""
        notes = ["overlap"] * (sample.id in self.overlaps) + self._faults[sample.id]
        return "⚠ " + ", ".join(dict.fromkeys(notes))

    def holds(self, candidate: Candidate) -> str:
        samples = self.candidates.get(candidate)
        if not samples:
            return ", ".join(candidate.finding.flags)
        return "⚠ in " + (samples[0].id if len(samples) == 1 else count(len(samples), "sample"))


def _length(seconds: float) -> str:
    return f"{seconds:.1f} s" if seconds < 100 else clock(seconds)


def recording_table(known: Catalogue) -> RowTable:
    columns = [
        Column("Recording", attrgetter("name")),
        Column("Length", lambda r: _length(r.duration_s), attrgetter("duration_s")),
        Column("Samples", lambda r: f"{known.in_use(r):,}", known.in_use),
        *_PERSONAL,
        Column("Lead", lambda r: known.lead(r.id, r.lead)),
        Column("Origin", lambda r: "digitised" * r.digitised, fits="digitised"),
    ]
    return RowTable("Recordings", columns, attrgetter("id"), many=True)


def sample_table(known: Catalogue) -> RowTable:
    columns = [
        Column("Sample", attrgetter("id")),
        Column("Start", lambda s: clock(s.start_s), attrgetter("start_s")),
        Column("Source", attrgetter("diagnosis"), fits="OTHER"),
        Column("State", known.state_of, fits="withdrawn"),
        Column("Note", known.note, fits="⚠ overlap"),
        Column("Length", lambda s: _length(s.end_s - s.start_s), lambda s: s.end_s - s.start_s),
        Column("Shock", lambda s: yes_no(s.shock)),
        Column("Lead", lambda s: known.lead(s.recording, s.lead)),
        *_PERSONAL,
        Column("Recording", known.name),
    ]
    columns = [replace(column, fixed=column.title not in ("State", "Note")) for column in columns]
    return RowTable("Samples", columns, attrgetter("id"), many=True)


def candidate_table(known: Catalogue) -> RowTable:
    def length(candidate: Candidate) -> float:
        return candidate.finding.end_s - candidate.finding.start_s

    rate = attrgetter("finding.rate_bpm")
    columns = [
        Column("Found", attrgetter("finding.kind"), fits="clipped"),
        Column("Start", lambda c: clock(c.finding.start_s), attrgetter("finding.start_s")),
        Column("Length", lambda c: _length(length(c)), length),
        Column("bpm", lambda c: f"{rate(c):.0f}" if rate(c) else "", rate),
        Column("Note", known.holds, fits="⚠ in 10 samples"),
        Column("Recording", known.name),
    ]
    return RowTable("Candidates", columns, attrgetter("key"), many=True)


def search_field(table: RowTable) -> QLineEdit:
    name = f"Search {table.accessibleName().lower()}"
    field = QLineEdit(placeholderText=name, clearButtonEnabled=True)
    field.setAccessibleName(name)
    field.setToolTip(f"Shows the rows that hold every word ({key_name('Ctrl+F')})")
    field.textChanged.connect(table.search)
    field.returnPressed.connect(table.setFocus)
    key_action(field, "Clear the search", "Esc", field.clear)
    return field
