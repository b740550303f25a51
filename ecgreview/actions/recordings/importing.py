"""Bringing recordings and samples into a study."""

import os
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ecgreview.actions.study import Study
from ecgreview.errors import EcgReviewError, NotSavedError, cause
from ecgreview.importers import PICTURE_SUFFIXES, TRACE_ADVICE, ReadOptions, find_recordings, read_recording
from ecgreview.importers.base import Answer
from ecgreview.importers.tables.manifest import ManifestRow, read_manifest
from ecgreview.progress import Progress, silent
from ecgreview.signal.plausibility import doubts
from ecgreview.signal.recording import Recording, is_lead_ii
from ecgreview.signal.sample import WINDOW_S
from ecgreview.storage.signals import survey
from ecgreview.study.events import Change
from ecgreview.study.records import NOISE, LeadInfo, RecordingInfo, Sample
from ecgreview.study.samples import MAX_SAMPLE_S, SHORT_RECORDING_S, cut_sample, episode_samples
from ecgreview.study.text import MAX_NAME, clean, count


@dataclass
class ImportResult:
    recordings: int = 0  # added
    samples: int = 0
    already_there: int = 0  # recordings
    restored: int = 0  # of those, the ones whose signal file was damaged or missing
    failures: list[tuple[str, str]] = field(default_factory=list)  # file, and a sentence that names it
    warnings: list[str] = field(default_factory=list)
    without_lead_ii: Counter[str] = field(default_factory=Counter)  # by the lead taken in its place

    def __str__(self) -> str:
        text = f"Added {count(self.recordings, 'recording')} and {count(self.samples, 'sample')}."
        if self.already_there:
            text += f" Already in the study: {count(self.already_there, 'recording')}."
        for lead, number in self.without_lead_ii.items():
            text += f" With no lead II, {lead} is analysed in {count(number, 'recording')}."
        if self.restored:
            text += f" Restored {count(self.restored, 'signal file')}."
        return text + (f" Failed: {len(self.failures)}." if self.failures else "")

    def to_data(self) -> dict[str, Any]:
        return {
            "recordings": self.recordings,
            "samples": self.samples,
            "already_there": self.already_there,
            "restored": self.restored,
            "failed": len(self.failures),
            "failures": [{"file": file, "reason": reason} for file, reason in self.failures],
            "warnings": self.warnings,
        }


class Importer:
    """Each recording is committed with its samples, so a cancelled import keeps what it finished."""

    def __init__(self, study: Study, progress: Progress = silent) -> None:
        study.require_coordinator()
        self.study = study
        self.result = ImportResult()
        self._progress = progress
        self._within: Progress = silent
        self._stretches = {sample.stretch for sample in study.state.all_samples.values()}

    def each(self, names: Sequence[Any]) -> Iterator[Any]:
        """Go through files, with progress that also moves inside a long one."""
        for number, name in enumerate(names):

            def within(done: int, total: int, stage: str, number: int = number, name: Any = name) -> None:
                share = (done / max(total, 1) + (stage == "Storing")) / 2
                self._progress(int(100 * (number + share)), 100 * len(names), f"Importing {Path(name).name}")

            self._within = within
            within(0, 1, "")
            yield name

    @contextmanager
    def reporting(self, file: Path, where: str = "") -> Iterator[None]:
        """One bad file or row is reported, and the rest go in."""
        try:
            yield
        except NotSavedError:
            raise
        except EcgReviewError as error:
            named = str(error) if str(error).startswith(str(file)) else f"{file}: {error}"
            self.result.failures.append((str(file), where + named))

    def doubt(self, recording: Recording, name: str, leads: Iterable[int]) -> None:
        found = (text for lead in sorted(set(leads)) for text in doubts(recording.leads[lead]))
        self.result.warnings += [f"{name}: {text}" for text in found]

    def store(self, recording: Recording, name: str, lead: str | int = "", **details: Any) -> RecordingInfo:
        """Write the signal file. The recording is not part of the study until `add`."""
        state, signals = self.study.state, self.study.folder.signals
        chosen = lead if isinstance(lead, int) else recording.choose_lead(lead)
        self.result.warnings += [f"{name}: {warning}" for warning in recording.warnings]
        found = survey(recording, self._within)
        if state.is_purged("recording", found.id):
            raise EcgReviewError("This recording was purged from the study, and cannot come back.")
        if signals.fault(found.id):
            try:
                signals.make_folder()
                if signals.path(found.id).exists():
                    self.study.folder.set_aside(signals.path(found.id))
                signals.write(recording, found, self._within)
                if state.log.value("recording", (found.id,)):
                    self.result.restored += 1
                    signals.mended += 1
            except OSError as error:
                raise NotSavedError(
                    f"{name} could not be stored in {self.study.path}: {cause(error)}. Check that the folder "
                    "is there, writable and not full, then import again; what went in is kept."
                ) from None
        if known := state.log.value("recording", (found.id,)):
            return known
        from_header: dict[str, Any] = {
            "patient": state.pseudonym(recording.identity or found.id),
            "age_years": recording.age_years,
            "sex": recording.sex,
        }
        return RecordingInfo(
            id=found.id,
            name=clean(name[:MAX_NAME]),
            leads=tuple(LeadInfo(clean(x.name[:MAX_NAME]), x.fs, x.length, x.kind) for x in recording.leads),
            lead=chosen,
            annotations=tuple(replace(a, text=clean(a.text[:MAX_NAME])) for a in recording.annotations),
            **from_header | {key: value for key, value in details.items() if value not in (None, "")},
        )

    def add(self, recording: RecordingInfo, samples: Iterable[Sample]) -> None:
        log = self.study.state.log
        new = {sample.id: sample for sample in samples if log.value("sample", (sample.id,)) is None}
        changes = [Change("sample", (sample.id,), sample) for sample in new.values()]
        is_new = log.value("recording", (recording.id,)) is None
        self.study.commit([Change("recording", (recording.id,), recording), *changes] if is_new else changes)
        self._stretches.update(sample.stretch for sample in new.values())
        self.result.recordings += is_new
        self.result.already_there += not is_new
        self.result.samples += len(new)

    def own_samples(self, recording: Recording, info: RecordingInfo, annotations: bool) -> list[Sample]:
        """The samples that a file gives with no one saying where to cut."""
        settings = self.study.state.settings
        samples = episode_samples(info, settings) if annotations else []
        if not samples and info.duration_s <= SHORT_RECORDING_S:
            # A closing calibration pulse, or padding, is no part of the rhythm.
            closing = (
                a.start_s
                for a in info.annotations
                if a.rhythm == NOISE and a.end_s >= info.duration_s > a.start_s >= WINDOW_S
            )
            try:
                samples = [
                    cut_sample(
                        info, info.lead, None, next(closing, None), **self._source_diagnosis(recording)
                    )
                ]
            except EcgReviewError as error:
                self.result.warnings.append(f"{info.name} gives no sample. {error}")
        return [sample for sample in samples if sample.stretch not in self._stretches]

    def _source_diagnosis(self, recording: Recording) -> dict[str, Any]:
        settings = self.study.state.settings
        if recording.diagnosis not in settings.rhythm_names:
            return {}
        shock = settings.preset(recording.diagnosis)
        return {"diagnosis": recording.diagnosis, "shock": shock, "labelled_by": "source"}

    def row_samples(self, row: ManifestRow, recording: Recording, info: RecordingInfo) -> list[Sample]:
        if row.start_s is None and row.end_s is None and info.duration_s > MAX_SAMPLE_S:
            if not (row.sample or row.diagnosis):
                return self.own_samples(recording, info, annotations=True)
            raise EcgReviewError(f"It is too long to be one sample. Give start_s and end_s in row {row.row}.")
        texts = ("patient", "sex", "site", "diagnosis", "source_label", "labelled_by")
        sample = cut_sample(
            info,
            recording.choose_lead(row.lead) if row.lead else info.lead,
            row.start_s,
            row.end_s,
            id=clean(row.sample, "sample's name"),
            age_years=row.age_years,
            shock=row.shock,
            **{name: clean(getattr(row, name), name.replace("_", " ")) for name in texts},
        )
        if self.study.state.is_purged("sample", sample.id):
            raise EcgReviewError(f"A sample called “{sample.id}” was purged from the study. Rename this one.")
        earlier = self.study.state.log.value("sample", (sample.id,))
        if earlier and earlier.recording != sample.recording:
            raise EcgReviewError(
                f"The study already has a sample “{sample.id}”, of another recording. Rename it."
            )
        if earlier and replace(earlier, reading=1, withdrawn=False) != sample:
            self.result.warnings.append(
                f"Row {row.row} differs from sample “{sample.id}” in the study, which is kept."
            )
        if not earlier and sample.stretch in self._stretches:
            if not row.sample:
                return []
            self.result.warnings.append(f"Sample “{sample.id}” is the same stretch as another in the study.")
        return [sample]


def gather(paths: Sequence[Path]) -> tuple[list[Path], str]:
    """The recordings among files and folders, and a word on the pictures that the folders hold too."""
    files = find_recordings(paths)
    inside = (name for path in paths for _, _, names in os.walk(path) for name in names)
    pictures = sum(name.lower().endswith(PICTURE_SUFFIXES) and not name.startswith(".") for name in inside)
    note = f"Passed over {count(pictures, 'picture')}. {TRACE_ADVICE}" if pictures else ""
    if not files:
        where = ", ".join(map(str, paths))
        raise EcgReviewError(f"There is no recording in {where}. {note or 'Choose another folder.'}")
    return files, note


def import_files(
    study: Study,
    paths: Iterable[Path],
    options: ReadOptions | None = None,
    annotations: bool = True,
    progress: Progress = silent,
    answers: Mapping[Path, Answer] | None = None,
) -> ImportResult:
    """Files, or folders of them. With `annotations`, each annotated rhythm gives a sample.

    A file's entry in `answers` takes the place of `options`.
    """
    importer, paths = Importer(study, progress), list(paths)
    files, note = gather(paths)
    importer.result.warnings += filter(None, [note])
    for file in importer.each(files):
        with importer.reporting(file):
            answer = (answers or {}).get(file, Answer(options or ReadOptions()))
            recording = read_recording(file, answer.options)
            info = importer.store(recording, file.name, "" if answer.lead is None else answer.lead)
            importer.doubt(recording, file.name, [info.lead])
            used = info.leads[info.lead].name
            if answer.lead is None and len(info.leads) > 1 and not is_lead_ii(used):
                importer.result.without_lead_ii[used] += 1
            importer.add(info, importer.own_samples(recording, info, annotations))
    return importer.result


def import_manifest(
    study: Study,
    table: Path,
    options: ReadOptions | None = None,
    progress: Progress = silent,
    answers: Mapping[Path, Answer] | None = None,
) -> ImportResult:
    importer = Importer(study, progress)
    by_file: dict[Path, list[ManifestRow]] = defaultdict(list)
    for row in read_manifest(table, study.state.settings.rhythm_names):
        by_file[row.file].append(row)
    for file in importer.each(list(by_file)):
        rows = by_file[file]
        with importer.reporting(file):
            answer = (answers or {}).get(file, Answer(options or ReadOptions()))
            recording = read_recording(file, answer.options)
            first = rows[0]
            details = {"patient": clean(first.patient), "sex": first.sex, "site": clean(first.site)}
            has_ecg = any(lead.kind == "ecg" for lead in recording.leads)
            lead = answer.lead if answer.lead is not None else "" if has_ecg else first.lead
            info = importer.store(recording, file.name, lead, age_years=first.age_years, **details)
            samples = []
            for row in rows:
                with importer.reporting(file, f"{table.name}, row {row.row}: "):
                    samples += importer.row_samples(row, recording, info)
            importer.doubt(recording, file.name, [sample.lead for sample in samples] or [info.lead])
            importer.add(info, samples)
    return importer.result
