"""What a study remembers. These classes, field by field, are the stored format."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Any, Literal

from msgspec import Meta

from ecgreview.signal.recording import Annotation, LeadKind

COORDINATOR = "coordinator"
OUTSIDE = "outside"  # the method of a model that is only another algorithm's predictions
NOISE = "NOISE"

# A recording's id names a file, so it may never hold a path.
HexId = Annotated[str, Meta(pattern=r"\A[0-9a-f]{8,64}\Z")]
Count = Annotated[int, Meta(ge=0)]
Rate = Annotated[float, Meta(gt=0)]


@dataclass(frozen=True)
class Identity:
    id: HexId
    name: str
    secret: str  # keys the pseudonyms and each reader's order; it never leaves the study
    synthetic: bool = False
    packet_for: str = ""  # a reader's id, where this is that reader's opened packet


@dataclass(frozen=True)
class Rhythm:
    code: str
    name: str
    key: str
    shock: bool | None  # the preset; None where the reader must say


DEFAULT_RHYTHMS = (
    Rhythm("NSR", "Normal sinus rhythm", "1", False),
    Rhythm("SVT", "Supraventricular tachycardia", "2", False),
    Rhythm("AF", "Atrial fibrillation", "3", False),
    Rhythm("VT", "Ventricular tachycardia", "4", None),
    Rhythm("VF", "Ventricular fibrillation", "5", True),
    Rhythm("ASYS", "Asystole", "6", False),
    Rhythm("OTHER", "Other rhythm", "7", False),
    Rhythm(NOISE, "Unreadable", "8", False),
)


@dataclass(frozen=True)
class Settings:
    rhythms: tuple[Rhythm, ...] = DEFAULT_RHYTHMS
    rapid_vt_bpm: float = 150.0
    rapid_vt_infant_bpm: float = 180.0
    show_spectrum: bool = True
    show_age: bool = False
    repeat_percent: int = 0  # this share of the samples comes to each reader twice

    @property
    def rhythm_names(self) -> dict[str, str]:
        return {rhythm.code: rhythm.name for rhythm in self.rhythms}

    def preset(self, code: str) -> bool | None:
        return next((rhythm.shock for rhythm in self.rhythms if rhythm.code == code), None)


@dataclass(frozen=True)
class Reader:
    """Each seat owes one label a sample. A replacement takes over the seat of the one who left."""

    id: str
    name: str
    seat: int
    active: bool = True


@dataclass(frozen=True)
class LeadInfo:
    name: str
    fs: Rate
    length: Count
    kind: LeadKind = "ecg"


@dataclass(frozen=True)
class RecordingInfo:
    """The patient's details and the lead are what a newly cut sample starts with."""

    id: HexId
    name: str
    leads: Annotated[tuple[LeadInfo, ...], Meta(min_length=1)]
    lead: Count
    patient: str
    age_years: float | None = None
    sex: str = ""
    site: str = ""
    annotations: tuple[Annotation, ...] = ()
    picture: str = ""  # the digest of the paper strip that it was traced from

    @property
    def digitised(self) -> bool:
        return bool(self.picture)

    @property
    def duration_s(self) -> float:
        return max(lead.length / lead.fs for lead in self.leads)


@dataclass(frozen=True)
class Sample:
    id: str
    recording: HexId
    lead: Count  # position in the recording, from 0
    fs: Rate
    start: Count  # indices into the lead; `stop` is not included
    stop: Count
    patient: str
    age_years: float | None = None
    sex: str = ""
    site: str = ""
    diagnosis: str = ""  # the source's rhythm and shock decision, which no reader sees
    shock: bool | None = None
    source_label: str = ""
    labelled_by: str = ""
    reading: int = 1  # goes up when the sample is sent back to the readers
    withdrawn: bool = False

    @property
    def start_s(self) -> float:
        return self.start / self.fs

    @property
    def end_s(self) -> float:
        return self.stop / self.fs

    @cached_property
    def stretch(self) -> str:
        """Names the signal itself, the same in any study that holds it."""
        text = f"{self.recording}:{self.lead}:{self.start}:{self.stop}"
        return hashlib.sha256(text.encode()).hexdigest()[:16]

    @property
    def revision(self) -> str:
        """What a label belongs to. New bounds, another lead or another reading change it."""
        return f"{self.stretch}.{self.reading}"


@dataclass(frozen=True)
class Shock:
    """An attempt at cardioversion. Its patient and lead are its recording's."""

    id: str
    recording: HexId
    time_s: Rate
    energy_j: Rate | None
    success: bool  # sinus rhythm for at least 30 s


@dataclass(frozen=True)
class Label:
    rhythm: str
    shock: bool | None  # None only where a table of labels did not say
    unsure: bool = False
    comment: str = ""


@dataclass(frozen=True)
class Beats:
    times_s: tuple[float, ...]  # from the sample's start


@dataclass(frozen=True)
class Reveal:
    """Freezes a sample: these label events, by reader, are the ones that count from now on."""

    labels: dict[str, str]


Outcome = Literal["discussion", "source", "forced", "discarded"]


@dataclass(frozen=True)
class Decision:
    outcome: Outcome
    rhythm: str = ""
    shock: bool | None = None
    reason: str = ""
    present: tuple[str, ...] = ()  # reader ids


@dataclass(frozen=True)
class Score:
    """One sample's truth, and what a model made of it."""

    stretch: str
    patient: str
    truth: bool | None  # None for an intermediate rhythm
    probability: float | None  # None if not analysable
    windows: tuple[float | None, ...] = ()
    fold: int | None = None
    reason: str = ""
    # "validation" trained the model and is scored by a fold; "training" has no honest score;
    # "test" never trained it; "unused" did neither.
    part: Literal["validation", "training", "test", "unused"] = "test"
    group: str = ""  # a shock's energy group


@dataclass(frozen=True)
class Draw:
    """One random draw in one energy group, as (tp, fn, tn, fp)."""

    group: str
    unseen: tuple[Count, Count, Count, Count]  # on the patients who gave no training shock
    whole: tuple[Count, Count, Count, Count]  # on all shocks, those trained on too


@dataclass(frozen=True)
class Model:
    """A fitted method as plain data. Its scores also say which labels trained it."""

    id: str
    name: str
    method: str
    parameters: dict[str, Any]
    truth: str = "consensus"
    seed: int = 0
    folds: int = 0  # 0 if it was not cross-validated
    number: int = 0  # orders a study's models without a clock
    created: str = ""
    notes: tuple[str, ...] = ()
    scores: dict[str, Score] = field(default_factory=dict)
    labels: str = ""  # a digest of the labels as they were when it was made
    protocol: str = ""  # where `folds` alone does not tell it
    draws: tuple[Draw, ...] = ()

    @property
    def trained_on(self) -> set[str]:
        """The stretches of signal. An intermediate rhythm is scored, but trains nothing."""
        scores = self.scores.values()  # those of a model file are all "training", and hold no truth
        return {
            s.stretch
            for s in scores
            if s.part == "training" or (s.part == "validation" and s.truth is not None)
        }


@dataclass(frozen=True)
class Tag:
    text: str


@dataclass(frozen=True)
class Inspection:
    """A sample was shown as a model's mistake, while it had this label."""

    name: str  # the model's
    task: str
    truth: str
    rhythm: str
    shock: bool | None
    called: bool  # the model's verdict


@dataclass(frozen=True)
class Lock:
    """Puts a sample, and with it its patient, in the test set."""

    patient: str  # as named when it was locked
    past: tuple[str, ...] = ()  # events in which others' samples once bore that name, and so lock nothing


@dataclass(frozen=True)
class Entry:
    """Someone entered the study, or switched to another person."""

    person: str


@dataclass(frozen=True)
class Passphrase:
    salt: str
    scrypt: str


@dataclass(frozen=True)
class Transfer:
    """A packet made or opened (with its number), or a reply saved or merged (with how many events)."""

    what: Literal["packet", "reply", "merge"]
    reader: str
    number: int


@dataclass(frozen=True)
class Purge:
    salt: str
    digests: tuple[str, ...]  # of a patient's recordings and samples, or of one text
    length: Count  # of the text; 0 for a patient
    summary: str


# Each kind of event: its record, and what the parts of its key are.
KINDS: dict[str, tuple[type, tuple[str, ...]]] = {
    "study": (Identity, ()),
    "settings": (Settings, ()),
    "reader": (Reader, ("reader",)),
    "recording": (RecordingInfo, ("recording",)),
    "sample": (Sample, ("sample",)),
    "shock": (Shock, ("sample",)),  # its minute is scored, corrected, locked and purged as a sample is
    "label": (Label, ("sample", "revision", "reader")),
    "repeat": (Label, ("sample", "revision", "reader")),  # of a hidden repeat; never part of a consensus
    "beats": (Beats, ("sample", "stretch", "owner")),
    "reveal": (Reveal, ("sample", "revision")),
    "decision": (Decision, ("sample", "revision")),
    "model": (Model, ("model",)),
    "tag": (Tag, ("sample",)),
    "inspection": (Inspection, ("sample", "model and truth")),
    "lock": (Lock, ("sample",)),
    "entry": (Entry, ("entry",)),
    "passphrase": (Passphrase, ("person",)),
    "transfer": (Transfer, ("transfer",)),
    "purge": (Purge, ("purge",)),
}
