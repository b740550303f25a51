"""Checking and repairing a study, backing it up and restoring it."""

from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ecgreview.actions.export.exporting import new_output
from ecgreview.actions.study import Study
from ecgreview.errors import EcgReviewError, cause
from ecgreview.progress import Progress, silent
from ecgreview.storage.backup_file import open_backup, write_backup
from ecgreview.storage.check import Finding, Inspection
from ecgreview.storage.files import written_whole
from ecgreview.storage.folder import DATABASE
from ecgreview.storage.repair import Repair, restore_into
from ecgreview.storage.scrub import SET_ASIDE
from ecgreview.storage.signals import SignalFiles
from ecgreview.study.state import StudyState
from ecgreview.study.text import count


@dataclass(frozen=True)
class Checked:
    events: int
    names: dict[str, str]  # of the files that the recordings were imported from, by id
    damage: list[Finding]  # what is wrong now
    notes: list[str]
    repaired: list[Finding] = field(default_factory=list)

    @classmethod
    def of(cls, found: Inspection) -> "Checked":
        names = {key: recording.name for key, recording in found.state.recordings.items()}
        return cls(len(found.state.log.events), names, found.findings, found.notes)

    @property
    def lost(self) -> int:
        return sum(finding.lost for finding in (*self.repaired, *self.damage))

    def __str__(self) -> str:
        if not self.repaired:
            checked = f"{count(self.events, 'event')} and {count(len(self.names), 'signal file')}"
            return (
                f"Found {count(len(self.damage), 'problem')}." if self.damage else f"No damage in {checked}."
            )
        text = f"Repaired {count(len(self.repaired), 'problem')}."
        if self.lost:
            text += f" {count(self.lost, 'journal line')} may be lost."
        return text + (f" Still to mend: {len(self.damage):,}." if self.damage else " The study is sound.")

    def lines(self, blind: bool = False) -> list[str]:
        """A recording's file name can give its diagnosis away, so `blind` leaves it out."""

        def problem(finding: Finding) -> str:
            name = "" if blind else self.names.get(finding.recording)
            return f"{finding.file}{f' (imported from {name})' if name else ''}: {finding.problem}"

        def outcome(finding: Finding) -> str:
            if finding.kind == "journal-torn":
                return f" That change is left out, unless {DATABASE} or the backup had it."
            if not finding.lost:
                return ""
            return (
                f" No whole copy was found of {count(finding.lost, 'line')}. Repair from a backup, "
                f"or read the original in {SET_ASIDE}/ and enter it again."
            )

        return [
            *(f"{problem(finding)} {finding.remedy}" for finding in self.damage),
            *(f"Repaired {problem(finding)}{outcome(finding)}" for finding in self.repaired),
            *self.notes,
        ]

    def to_data(self) -> dict[str, Any]:
        def rows(findings: list[Finding]) -> list[dict[str, Any]]:
            return [{**vars(f), "imported_from": self.names.get(f.recording, "")} for f in findings]

        return {
            "ok": not self.damage,
            "events": self.events,
            "recordings": len(self.names),
            "damage": rows(self.damage),
            "repaired": rows(self.repaired),
            "lost_lines": self.lost,
            "notes": self.notes,
        }


def _folder(path: Path) -> Path:
    return (path.parent if path.name == DATABASE else path).absolute()


def check(path: Path, progress: Progress = silent) -> Checked:
    """Changes nothing, and works on a study that cannot be opened."""
    return Checked.of(Inspection(_folder(path), progress))


def repair(path: Path, backup: Path | None = None, progress: Progress = silent) -> Checked:
    """A backup lends what the study has lost; work done since stays. What remains is checked afresh."""
    found = Inspection(_folder(path), progress)
    with open_backup(backup) if backup else nullcontext() as source:
        mending = Repair(found, source, progress)
        try:
            mending.run()
        except OSError as error:
            raise EcgReviewError(
                f"The repair of {found.path} stopped: {cause(error)}. Nothing was lost. Check that the "
                "folder is writable, not full and not open in another program, then repair again."
            ) from None
    after = Checked.of(Inspection(found.path, progress) if found.findings or mending.from_backup else found)
    left = {(finding.kind, finding.file) for finding in after.damage}
    repaired = [
        replace(finding, lost=found.lost_from(found.path / finding.file))
        for finding in found.findings
        if (finding.kind, finding.file) not in left
    ]
    gained = (
        [f"The backup gave {count(mending.from_backup, 'event')} that the study lacked."] if backup else []
    )
    return replace(after, repaired=repaired, notes=gained + after.notes)


def repair_open(study: Study, backup: Path | None = None, progress: Progress = silent) -> Checked:
    folder = study.folder
    folder.save()
    folder.signals.close()  # Windows cannot move an open file
    result = repair(study.path, backup, progress)
    if not any(finding.kind == "database" for finding in result.damage):
        folder.database_fault = ""
    folder.signals.mended += any(finding.kind == "signal" for finding in result.repaired)
    folder.refresh()
    return result


@dataclass(frozen=True)
class Copied:
    """A backup that was made, or a study that was restored."""

    path: Path
    samples: int
    labels: int
    recordings: int
    lacking: list[str]  # the recordings with no signal, by the file that they were imported from

    @classmethod
    def of(cls, path: Path, state: StudyState, lacking: list[str]) -> "Copied":
        names = [state.recordings[key].name or key for key in lacking]
        return cls(path, len(state.samples), state.label_counts().total(), len(state.recordings), names)

    def __str__(self) -> str:
        return f"{count(self.samples, 'sample')} and {count(self.labels, 'label')} to {self.path}"

    @property
    def warning(self) -> str:
        lacking = count(len(self.lacking), "damaged or missing file")
        return f"{lacking} had to be left out. Every label is there. Check the study to see what to do."

    def to_data(self) -> dict[str, Any]:
        return {**vars(self), "path": str(self.path)}


def back_up(study: Study, out: Path, overwrite: bool = False, progress: Progress = silent) -> Copied:
    """Of one moment: signal files never change, and are written before the events that name them."""
    if out.resolve().is_relative_to(study.path.resolve()):
        raise EcgReviewError(f"{out} is inside the study, and would be lost with it. Choose another place.")
    study.folder.refresh()
    state = StudyState(study.state.log.events.values())
    with new_output(study, out, overwrite) as partial:
        lacking = write_backup(partial, state, SignalFiles(study.folder.signals.folder), progress)
        if out.is_file() and not overwrite:
            raise EcgReviewError(f"{out} has appeared meanwhile, and is kept. Choose another name.")
        if out.is_file() and lacking:
            raise EcgReviewError(
                f"{out} was kept: the study has {count(len(lacking), 'damaged or missing file')}, which "
                "that backup may hold whole. Repair the study from it, or choose another name."
            )
    return Copied.of(out, state, lacking)


def describe_backup(path: Path) -> tuple[str, str]:
    """The study's name, and the day on which the backup was made."""
    with open_backup(path) as backup:
        return backup.about.study[:200], backup.about.made[:10]


def restore(path: Path, folder: Path, progress: Progress = silent) -> Copied:
    """The folder appears once every event and signal in it has been verified."""
    folder = folder.absolute()
    try:
        if folder.is_symlink() or folder.is_file() or (folder.is_dir() and any(folder.iterdir())):
            raise EcgReviewError(f"{folder} is already in use. Restore to a new or empty folder.")
        with open_backup(path) as backup:
            folder.parent.mkdir(parents=True, exist_ok=True)
            with written_whole(folder) as partial:
                state, lacking = restore_into(partial, backup, progress)
                if folder.is_dir():
                    folder.rmdir()
    except OSError as error:
        raise EcgReviewError(f"{folder} cannot be written: {cause(error)}. Choose another place.") from None
    return Copied.of(folder, state, lacking)
