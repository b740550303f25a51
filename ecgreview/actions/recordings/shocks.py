"""Cardioversion shocks: marking them, and bringing in a table of them.

Each change by hand returns a `Step` for `curating.undo`.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ecgreview.actions.recordings.importing import Importer
from ecgreview.actions.study import Study
from ecgreview.errors import EcgReviewError, NotSavedError
from ecgreview.importers import ReadOptions, read_recording
from ecgreview.importers.base import Answer
from ecgreview.importers.tables.shocks import ShockRow, read_shocks
from ecgreview.progress import Progress, silent
from ecgreview.signal.atrial import MIN_USABLE_S, usable_seconds
from ecgreview.storage.files import remove
from ecgreview.study import shocks
from ecgreview.study.curating import PERSONAL, Step, edit_recordings, lead_names, step_of
from ecgreview.study.events import Change
from ecgreview.study.minutes import Minute, shock_text
from ecgreview.study.records import RecordingInfo, Shock
from ecgreview.study.text import clean, count


def _step(study: Study, changes: Sequence[Change]) -> Step:
    study.require_coordinator()
    step = step_of(study.state, changes)
    study.commit(changes)
    return step


def save_shock(study: Study, shock: Shock) -> Step:
    """Mark a shock that has no id yet, or edit one that has."""
    return _step(study, shocks.save(study.state, shock))


def remove_shocks(study: Study, names: Iterable[str]) -> Step:
    return _step(study, shocks.remove(study.state, names))


def caution(study: Study, minute: Minute) -> str:
    """What is wrong with the stretch before a shock, if anything."""
    usable = usable_seconds(study.lead(minute).read(), minute.fs)
    if minute.too_short or usable >= MIN_USABLE_S - 0.5 / minute.fs:
        return minute.caution
    return (
        f"{minute.caution} Only {int(10 * usable) / 10:g} s before this shock is usable; the rest is missing "
        f"or flat. The prediction needs {MIN_USABLE_S:g} s, so it is not analysable."
    ).strip()


@dataclass
class ShockImport:
    shocks: int = 0  # added
    recordings: int = 0
    already_there: int = 0  # shocks
    warnings: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        text = f"Added {count(self.shocks, 'shock')} and {count(self.recordings, 'recording')}."
        return text + f" Already in the study: {count(self.already_there, 'shock')}." * bool(
            self.already_there
        )


class _TableImport:
    """Gathers every change first, so that one bad row leaves the study as it was."""

    def __init__(self, study: Study, progress: Progress) -> None:
        self.importer, self.state = Importer(study, progress), study.state
        self.result = ShockImport(warnings=self.importer.result.warnings)
        self.recordings: dict[str, RecordingInfo] = {}  # as they are to be
        self.new: dict[str, Shock] = {}
        self.row_of: dict[str, int] = {}
        self.at = 0  # the row in hand
        self._on: dict[str, list[Shock]] = defaultdict(list)
        for shock in self.state.shocks.values():
            self._on[shock.recording].append(shock)

    def take(self, rows: Sequence[ShockRow], answer: Answer) -> None:
        """The rows of one file."""
        first = rows[0]
        self.at = first.row
        recording = read_recording(first.file, answer.options)
        info = self.importer.store(
            recording, first.file.name, first.lead if answer.lead is None else answer.lead
        )
        info = self.recordings.setdefault(info.id, info)
        self.importer.doubt(recording, first.file.name, [info.lead])
        unnamed = self.state.pseudonym(recording.identity or info.id)
        for row in rows:
            self.at = row.row
            lead = recording.choose_lead(row.lead) if row.lead else answer.lead
            if lead is not None and lead != info.lead:
                raise EcgReviewError(
                    f"The shocks of {info.name} are analysed in its lead {lead_names(info)[info.lead]}, not "
                    f"in {lead_names(info)[lead]}. Choose that one, or edit the recording's lead."
                )
            if row.patient and info.patient not in (clean(row.patient), unnamed):
                raise EcgReviewError(
                    f"The signal in {row.file.name} is already that of patient “{info.patient}”, not of "
                    f"“{row.patient}”. Correct the row, or edit the recording's patient."
                )
            given: dict[str, Any] = {"age_years": row.age_years, "sex": row.sex, "site": clean(row.site)}
            lacking = {name: value for name, value in given.items() if getattr(info, name) in (None, "")}
            info = replace(info, patient=clean(row.patient) or info.patient, **lacking)
            self.recordings[info.id] = info
            self._add(shocks.checked(info, Shock("", info.id, row.time_s, row.energy_j, row.success)))

    def _add(self, shock: Shock) -> None:
        other = shocks.same_shock(shock, self._on[shock.recording])
        if not other:
            shock = shocks.named(shock, self.state.shocks, self.state.all_samples, self.new)
            self.new[shock.id], self.row_of[shock.id] = shock, self.at
            self._on[shock.recording].append(shock)
            return
        differs = (other.energy_j, other.success) != (shock.energy_j, shock.success)
        if other.id in self.new and differs:
            raise EcgReviewError(
                f"Row {self.row_of[other.id]} has the same shock with another energy or outcome. Keep one."
            )
        if other.id in self.new:
            self.result.warnings.append(
                f"Row {self.at} repeats row {self.row_of[other.id]}, and counts once."
            )
            return
        self.result.already_there += 1
        if differs:
            self.result.warnings.append(
                f"Row {self.at} differs from the study's shock at {other.time_s:g} s ({shock_text(other)}), "
                "which is kept. Edit it on the Recordings page."
            )

    def changes(self) -> list[Change]:
        changes = []
        for key, info in self.recordings.items():
            if not (known := self.state.recordings.get(key)):
                changes.append(Change("recording", (key,), info))
            elif info != known:
                edits = {name: getattr(info, name) for name in PERSONAL}
                edits = {name: value for name, value in edits.items() if value != getattr(known, name)}
                changes += edit_recordings(self.state, [key], edits)
        return [*changes, *(Change("shock", (name,), shock) for name, shock in self.new.items())]


def import_shocks(
    study: Study,
    table: Path,
    options: ReadOptions | None = None,
    progress: Progress = silent,
    answers: Mapping[Path, Answer] | None = None,
) -> ShockImport:
    """The whole table with the recordings that it names, or nothing. It cuts no samples."""
    job, by_file = _TableImport(study, progress), defaultdict(list)
    for row in read_shocks(table):
        by_file[row.file].append(row)
    state, signals = study.state, study.folder.signals
    before = set(signals.folder.glob("*.h5"))
    try:
        for file in job.importer.each(list(by_file)):
            try:
                job.take(by_file[file], (answers or {}).get(file, Answer(options or ReadOptions())))
            except NotSavedError:
                raise
            except EcgReviewError as error:
                raise EcgReviewError(f"{table}, row {job.at}: {error} Nothing was imported.") from None
        job.result.recordings = len(job.recordings.keys() - state.recordings.keys())
        study.commit(job.changes())
    except BaseException:
        study.folder.refresh()  # another window may have imported one of these recordings meanwhile
        for key in job.recordings.keys() - study.state.recordings.keys():
            if signals.path(key) not in before:
                remove(signals.path(key))
        raise
    job.result.shocks = len(job.new)
    cautions = ((row, caution(study, state.minutes[name])) for name, row in job.row_of.items())
    job.result.warnings += [f"Row {row}: {text}" for row, text in cautions if text]
    return job.result
