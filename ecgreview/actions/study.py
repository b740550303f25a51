"""Creating and opening a study, and being someone in it."""

import secrets
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Self

from ecgreview.actions.home import home
from ecgreview.errors import EcgReviewError
from ecgreview.signal.atrial import ShockSignal
from ecgreview.signal.recording import Lead, Recording
from ecgreview.signal.sample import PreparedSignal, SampleSignal, prepare
from ecgreview.storage.feature_cache import FeatureCache
from ecgreview.storage.folder import DATABASE, StudyFolder
from ecgreview.storage.scrub import CACHE
from ecgreview.study.beats import corrected_beats
from ecgreview.study.events import Change, Event, new_id
from ecgreview.study.minutes import Minute
from ecgreview.study.passphrase import passphrase_fits
from ecgreview.study.readers import DEFAULT_READERS, first_readers
from ecgreview.study.records import COORDINATOR, Entry, Identity, Sample, Settings
from ecgreview.study.state import StudyState
from ecgreview.study.text import clean

WAITING = "waiting"  # in the user's data folder: what a study's own folder has refused


class Study:
    """An open study, and the person at it. Close it, or use it in a `with` block."""

    def __init__(self, folder: StudyFolder) -> None:
        self.folder = folder
        self.person = folder.state.identity.packet_for or COORDINATOR
        self.features = FeatureCache(folder.path / CACHE)

    @classmethod
    def create(
        cls, path: Path, readers: Sequence[str] = DEFAULT_READERS, name: str = "", synthetic: bool = False
    ) -> Self:
        path = path.absolute()
        identity = Identity(new_id(), clean(name or path.resolve().name), secrets.token_hex(32), synthetic)
        changes = [Change("study", (), identity), Change("settings", (), Settings()), *first_readers(readers)]
        return cls(StudyFolder.create(path, changes, COORDINATOR))

    @classmethod
    def open(cls, path: Path) -> Self:
        """`path` is the study's folder, or its study.h5."""
        folder = StudyFolder.open((path.parent if path.name == DATABASE else path).absolute())
        folder.keep_spare_in(home() / WAITING)
        return cls(folder)

    def close(self) -> None:
        self.folder.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @property
    def state(self) -> StudyState:
        return self.folder.state

    @property
    def path(self) -> Path:
        return self.folder.path

    @property
    def is_coordinator(self) -> bool:
        return self.person == COORDINATOR

    @property
    def is_packet(self) -> bool:
        return bool(self.state.identity.packet_for)

    def enter(self, person: str, passphrase: str = "") -> None:
        """Become a reader (by id) or the coordinator. The switch is logged."""
        if person != COORDINATOR and person not in {reader.id for reader in self.state.active_readers}:
            raise EcgReviewError(f"{self.state.person_name(person)} no longer reads for this study.")
        if person == COORDINATOR and self.is_packet:
            raise EcgReviewError("This is one reader's packet. It has no coordinator.")
        if not passphrase_fits(self.state, person, passphrase):
            raise EcgReviewError(
                f"That is not the passphrase of {self.state.person_name(person)}. Try again."
            )
        self.person = person
        self.commit([Change("entry", (new_id()[:12],), Entry(person))], keep=True)

    def require_coordinator(self) -> None:
        if not self.is_coordinator:
            raise EcgReviewError("Only the coordinator can do this. Switch to the coordinator first.")

    def commit(self, changes: Iterable[Change], *, keep: bool = False) -> list[Event]:
        return self.folder.commit(changes, self.person, keep=keep)

    def recording(self, recording_id: str) -> Recording:
        return self.folder.signals.read(recording_id)

    def recording_of(self, sample: Sample) -> Recording:
        recording = self.recording(sample.recording)
        if sample.lead >= len(recording.leads) or sample.stop > recording.leads[sample.lead].length:
            raise EcgReviewError(f"A sample lies outside its signal file, signals/{sample.recording}.h5.")
        return recording

    def lead(self, sample: Sample) -> Lead:
        """The sample's own stretch of its lead."""
        return self.recording_of(sample).leads[sample.lead].cut(sample.start, sample.stop)

    def shock_signal(self, minute: Minute) -> ShockSignal:
        beats, known = corrected_beats(self.state, minute), self.features.of(minute.stretch)
        return ShockSignal(lambda: self.lead(minute).read(), minute.fs, minute.before.energy_j, beats, known)

    def sample_signal(self, sample: Sample) -> SampleSignal:
        if isinstance(sample, Minute):
            return self.shock_signal(sample)
        known = self.features.of(sample.stretch)
        return SampleSignal(
            partial(self._prepared, sample), sample.age_years, corrected_beats(self.state, sample), known
        )

    def _prepared(self, sample: Sample) -> PreparedSignal:
        return prepare(self.lead(sample).read(), sample.fs)


def status(study: Study) -> dict[str, Any]:
    state = study.state
    labels = state.label_counts()
    return {
        "study": state.identity.name,
        "synthetic": state.identity.synthetic,
        "recordings": len(state.recordings),
        "samples": len(state.samples),
        "withdrawn": len(state.all_samples) - len(state.samples),
        "labels": labels.total(),
        "states": state.state_counts(),
        "readers": {reader.name: labels[reader.id] for reader in state.readers},
        "models": [model.name for model in state.models],
        **({"shocks": len(state.shocks)} if state.shocks else {}),
    }
