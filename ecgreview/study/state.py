"""A study as its events leave it."""

import hmac
from collections import Counter
from collections.abc import Iterable
from typing import Any

from ecgreview.errors import EcgReviewError
from ecgreview.study.consensus import STATES, Consensus, find_consensus
from ecgreview.study.events import Event, EventLog
from ecgreview.study.minutes import Minute, minutes
from ecgreview.study.purge import Eraser, purged
from ecgreview.study.records import (
    COORDINATOR,
    KINDS,
    Identity,
    Model,
    Reader,
    RecordingInfo,
    Sample,
    Settings,
    Shock,
)

_ABOUT_A_SAMPLE = {kind for kind, (_, parts) in KINDS.items() if parts[:1] == ("sample",)}


class StudyState:
    def __init__(self, events: Iterable[Event] = ()) -> None:
        self.log = EventLog()
        self.versions: Counter[str] = Counter()  # events seen of each kind, so a view can tell it is stale
        self._records: dict[str, dict[str, Any]] = {}
        self._consensus: dict[str, Consensus] = {}
        self._readers: list[Reader] | None = None
        self._minutes: tuple[tuple[int, int], dict[str, Minute]] = (0, 0), {}
        self.erasers: dict[str, Eraser] = {}  # by the id of their event
        self.apply(events)

    def apply(self, events: Iterable[Event]) -> list[Event]:
        """Take events in, and return those that were new."""
        events = list(events)
        purges = {
            e.id: Eraser(e.value)
            for e in events
            if e.kind == "purge" and e.value and e.id not in self.erasers
        }
        if purges:
            self._erase(purges)
        new = [event for event in purged(events, self.erasers.values()) if self.log.add(event)]
        for event in new:
            self.versions[event.kind] += 1
            self._records.pop(event.kind, None)
            if event.kind in _ABOUT_A_SAMPLE:
                self._consensus.pop(event.key[0], None)
            elif event.kind == "reader":
                self._readers = None
                self._consensus.clear()
        return new

    def _erase(self, purges: dict[str, Eraser]) -> None:
        self.erasers = dict(sorted((self.erasers | purges).items()))
        kept = purged(self.log.events.values(), purges.values())
        self.log = EventLog()
        for event in kept:
            self.log.add(event)
        self._records, self._consensus, self._readers = {}, {}, None
        self.versions.update(KINDS.keys())

    def is_purged(self, what: str, name: str) -> bool:
        """`what` is "recording" or "sample"."""
        return any(eraser.covers(what, name) for eraser in self.erasers.values())

    def records(self, kind: str) -> dict[str, Any]:
        """The records in force of a kind whose key has one part, sorted by key."""
        if kind not in self._records:
            values = ((key[0], self.log.value(kind, key)) for key in sorted(self.log.keys(kind)))
            self._records[kind] = {key: value for key, value in values if value is not None}
        return self._records[kind]

    @property
    def identity(self) -> Identity:
        return self.log.value("study", ())

    @property
    def settings(self) -> Settings:
        return self.log.value("settings", ()) or Settings()

    @property
    def readers(self) -> list[Reader]:
        """By seat, with those who have left."""
        if self._readers is None:
            self._readers = sorted(self.records("reader").values(), key=lambda r: (r.seat, r.active, r.id))
        return self._readers

    @property
    def active_readers(self) -> list[Reader]:
        return [reader for reader in self.readers if reader.active]

    @property
    def recordings(self) -> dict[str, RecordingInfo]:
        return self.records("recording")

    @property
    def all_samples(self) -> dict[str, Sample]:
        """With the withdrawn ones."""
        return self.records("sample")

    @property
    def samples(self) -> list[Sample]:
        return [sample for sample in self.all_samples.values() if not sample.withdrawn]

    @property
    def shocks(self) -> dict[str, Shock]:
        return self.records("shock")

    @property
    def minutes(self) -> dict[str, Minute]:
        """The stretch before each shock, by the shock's id."""
        if self._minutes[0] != (versions := (self.versions["shock"], self.versions["recording"])):
            self._minutes = versions, minutes(self.shocks.values(), self.recordings)
        return self._minutes[1]

    def scorable(self, name: str) -> Sample | None:
        """What a score of that name is about: a sample, or a shock's minute."""
        return self.all_samples.get(name) or self.minutes.get(name)

    @property
    def models(self) -> list[Model]:
        """Oldest first."""
        return sorted(self.records("model").values(), key=lambda model: (model.number, model.id))

    def sample(self, sample_id: str) -> Sample:
        sample = self.log.value("sample", (sample_id,))
        if sample is None:
            raise EcgReviewError(f"The study has no sample “{sample_id}”.")
        return sample

    def person_name(self, person: str) -> str:
        reader = self.records("reader").get(person)
        return reader.name if reader else "Coordinator" if person == COORDINATOR else "Unknown reader"

    def consensus(self, sample: Sample) -> Consensus:
        """Of the sample as it stands now."""
        if sample.id not in self._consensus:
            now = self.scorable(sample.id) or self.sample(sample.id)
            self._consensus[sample.id] = find_consensus(self.log, self.readers, now)
        return self._consensus[sample.id]

    def state_counts(self) -> dict[str, int]:
        counts = Counter(self.consensus(sample).state for sample in self.samples)
        return {state: counts[state] for state in STATES}

    def label_counts(self) -> Counter[str]:
        """The labels that count, by reader id."""
        return Counter(reader for sample in self.samples for reader in self.consensus(sample).events)

    def keyed(self, *parts: str) -> str:
        """A digest that only someone who holds this study can compute or trace back."""
        return hmac.digest(self.identity.secret.encode(), "\0".join(parts).encode(), "sha256").hex()[:24]

    def hidden_name(self, name: str) -> str:
        """What an export calls a sample whose own name might give its patient away."""
        return "S-" + self.keyed("export", name)[:12]

    def pseudonym(self, patient: str) -> str:
        return "P-" + self.keyed("patient", patient)[:10]
