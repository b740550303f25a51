"""What files hold and what they lack, found out before they are imported."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ecgreview.errors import EcgReviewError
from ecgreview.importers import FORMATS, ReadOptions, read_recording
from ecgreview.importers.base import Answer, NeedsAnswer, head
from ecgreview.importers.tables import cells, shocks, workbook
from ecgreview.importers.tables.manifest import COLUMNS, read_manifest
from ecgreview.importers.tables.table import HEADER_WITHIN, MAX_BYTES
from ecgreview.progress import Progress, silent, tracked
from ecgreview.signal.plausibility import doubts
from ecgreview.signal.recording import Recording, is_lead_ii
from ecgreview.study.records import LeadInfo

PREVIEW_S = 60.0
FIRST_SURFACE = ""  # as a lead's name: whichever surface lead comes first in each file
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
_JUDGED = 40  # files whose values are looked at beforehand; the rest when shown, or as they go in
_LOOKING = "Looking at the files"
_STAND_INS = {"fs": 1000.0, "unit": "mV"}  # only to learn a file's leads; no value read so is ever shown


@dataclass
class Source:
    """One file of a batch. It keeps no values, so a batch of any size fits in memory."""

    path: Path
    format: str = ""
    error: str = ""
    leads: tuple[LeadInfo, ...] = ()
    lacks: tuple[str, ...] = ()  # of "fs", "unit" and "lead"
    answer: Answer = field(default_factory=Answer)
    warnings: tuple[str, ...] = ()
    judged: bool = False  # whether `warnings` are those of the present answer

    @property
    def open(self) -> list[str]:
        """What is still to be answered."""
        given = {**vars(self.answer.options), "lead": self.answer.lead}
        return [name for name in self.lacks if given[name] is None]

    @property
    def ready(self) -> bool:
        return not self.error and not self.open

    @property
    def choices(self) -> dict[str, int]:
        """The leads that can be analysed, by a name that tells them apart."""
        names = [lead.name for lead in self.leads]
        return {
            (name if name and names.count(name) == 1 else f"{name} (channel {i + 1})"): i
            for i, name in enumerate(names)
            if self.leads[i].kind != "other"
        }

    @property
    def duration_s(self) -> float | None:
        given = self.answer.options.fs if "fs" in self.lacks else None
        if not self.leads or "fs" in self.open:
            return None
        return max(lead.length / (given or lead.fs) for lead in self.leads)

    def give(self, name: str, value: float | str | None) -> None:
        """Take an answer, if the file lacks it. A lead that the file does not have changes nothing."""
        if name not in self.lacks:
            return
        before = self.answer
        if name != "lead":
            given: dict[str, Any] = {name: value}
            self.answer = replace(before, options=replace(before.options, **given))
        elif value is None:
            self.answer = replace(before, lead=None)
        else:
            first = [i for i, lead in enumerate(self.leads) if lead.kind == "ecg" and value == FIRST_SURFACE]
            self.answer = replace(before, lead=self.choices.get(str(value), next(iter(first), before.lead)))
        if self.answer != before:
            self.warnings, self.judged = (), False

    def shares(self, name: str, other: "Source") -> bool:
        """Whether one answer may serve both. Another format means another device, with its own scale."""
        return name in self.lacks and name in other.lacks and (name == "lead" or self.format == other.format)

    def preview(self) -> tuple[Recording, int]:
        """The start of the recording as it is answered now, and the lead to show. Renews `warnings`."""
        recording = read_recording(self.path, self.answer.options)
        lead = self._judge(recording)
        start = tuple(x.cut(0, x.index(PREVIEW_S)) for x in recording.leads)
        return replace(recording, leads=start), lead

    def _judge(self, recording: Recording) -> int:
        lead = self.answer.lead
        if lead is None:
            surface = any(x.kind == "ecg" for x in recording.leads)
            lead = recording.choose_lead() if surface else next(iter(self.choices.values()), 0)
        is_heart = recording.leads[lead].kind != "other"
        self.warnings = (*recording.warnings, *(doubts(recording.leads[lead]) if is_heart else ()))
        self.judged = True
        return lead


def format_of(path: Path) -> str:
    with suppress(OSError):
        return next((form.name for form in FORMATS if form.locate(path)), "")
    return ""


def _read_anyhow(source: Source) -> Recording:
    while True:
        try:
            given: dict[str, Any] = {name: _STAND_INS[name] for name in source.lacks}
            return read_recording(source.path, ReadOptions(**given))
        except NeedsAnswer as error:
            if set(error.missing) <= set(source.lacks):
                raise
            source.lacks = tuple(name for name in _STAND_INS if name in (*source.lacks, *error.missing))


def inspect(path: Path, needs_lead: bool = True, judge: bool = True) -> Source:
    source = Source(path, format_of(path))
    try:
        recording = _read_anyhow(source)
        source.leads = tuple(LeadInfo(x.name, x.fs, x.length, x.kind) for x in recording.leads)
        surface = [lead.name for lead in recording.leads if lead.kind == "ecg"]
        if needs_lead and not source.choices:
            recording.choose_lead()  # raises the cause
        if judge and not source.lacks:
            source._judge(recording)
        if needs_lead and len(surface) != 1 and not any(map(is_lead_ii, surface)):
            source.lacks += ("lead",)
    except EcgReviewError as error:
        source.error, source.lacks = str(error).removeprefix(f"{path}: "), ()
    return source


def inspect_files(files: Sequence[Path], progress: Progress = silent) -> list[Source]:
    return [inspect(file, judge=i < _JUDGED) for i, file in enumerate(tracked(files, progress, _LOOKING))]


def inspect_manifest(table: Path, rhythms: dict[str, str], progress: Progress = silent) -> list[Source]:
    rows = read_manifest(table, rhythms)
    leadless = {row.file for row in rows if not row.lead}
    files = list(dict.fromkeys(row.file for row in rows))
    return [inspect(file, file in leadless, judge=False) for file in tracked(files, progress, _LOOKING)]


def newly_doubted(sources: Sequence[Source], progress: Progress = silent) -> list[Source]:
    """Judge files under answers that were given while another was shown, and return those in doubt."""
    unseen = [s for s in sources if s.ready and s.answer.options != ReadOptions() and not s.judged][:_JUDGED]
    for source in tracked(unseen, progress, "Checking your answers"):
        with suppress(EcgReviewError):  # the import reports it
            source.preview()
    return [source for source in unseen if source.warnings]


def inspect_shocks(table: Path, progress: Progress = silent) -> list[Source]:
    """Those of the table's recordings that lack something."""
    leads = {row.file: row.lead for row in reversed(shocks.read_shocks(table))}
    files = tracked(sorted(leads), progress, _LOOKING)
    return [source for file in files if (source := inspect(file, not leads[file], judge=False)).lacks]


def answers(sources: Iterable[Source]) -> dict[Path, Answer]:
    return {source.path: source.answer for source in sources}


def sort_out(paths: Iterable[Path]) -> tuple[list[Path], list[Path], list[Path]]:
    """Manifests, pictures of paper, and the rest."""
    kinds: tuple[list[Path], list[Path], list[Path]] = [], [], []
    for path in paths:
        kinds[0 if is_manifest(path) else 1 if is_paper(path) else 2].append(path)
    return kinds


def is_paper(path: Path) -> bool:
    """A DICOM file can start as a TIFF does, or hold a PDF beside its waveform."""
    from ecgreview.importers.picture import is_picture

    return is_picture(path) and not format_of(path)


def is_manifest(path: Path) -> bool:
    """A signal can be a table too. Only a manifest has a column of files, and is in no signal's format."""
    return _has_columns(path, COLUMNS, "file") and not format_of(path)


def lists_shocks(table: Path) -> bool:
    """It has a column of files too, and read as a manifest it would lose its shocks."""
    return _has_columns(table, shocks.COLUMNS, "time_s", "outcome")


def _has_columns(path: Path, aliases: Mapping[str, Sequence[str]], *names: str) -> bool:
    if path.suffix.lower() not in TABLE_SUFFIXES:
        return False
    try:
        start = head(path)
        if start.startswith(b"PK\x03\x04"):
            sheets = workbook.read_sheets(head(path, MAX_BYTES)).values()
            titles = [cell for rows in sheets for row in rows[:HEADER_WITHIN] for cell in row]
        else:  # the titles looked for are ASCII, in any encoding
            titles = re.split(r"[,;|\t\r\n]", start.replace(b"\0", b"").decode("ascii", "ignore"))
    except (OSError, EcgReviewError):
        return False
    found = set(map(cells.key, titles))
    return all(not found.isdisjoint(map(cells.key, (name, *aliases[name]))) for name in names)
