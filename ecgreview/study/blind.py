"""All that a reader may know while labelling. The Label page is given nothing else."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from ecgreview.errors import EcgReviewError
from ecgreview.signal.recording import Recording
from ecgreview.study.beats import corrected_beats
from ecgreview.study.events import Change, Key
from ecgreview.study.records import Label, Sample, Settings
from ecgreview.study.state import StudyState
from ecgreview.study.text import MAX_COMMENT, clean

CONTEXT_S = 3.0
FROZEN = "The panel has seen this sample's labels, so they are frozen. Ask the panel to change the outcome."


@dataclass(frozen=True)
class BlindSample:
    token: str  # stands for the sample, and says nothing about it
    number: int  # its place in this reader's order, from 1
    age_years: float | None
    label: Label | None  # the reader's own
    rivals: tuple[Label, ...]  # the reader's own differing labels, given in two windows
    frozen: bool
    beats_s: tuple[float, ...] | None  # the reader's own corrections


@dataclass(frozen=True)
class Excerpt:
    """A sample with a little context, cut loose from its recording's annotations and clock."""

    recording: Recording
    lead: int
    start: int
    stop: int


def excerpt(recording: Recording, sample: Sample) -> Excerpt:
    """Other channels, such as intracardiac ones and pressure, would give the diagnosis away."""
    first = max(sample.start - round(CONTEXT_S * sample.fs), 0)
    from_s, to_s = first / sample.fs, sample.end_s + CONTEXT_S
    kept = [i for i, lead in enumerate(recording.leads) if lead.kind == "ecg" or i == sample.lead]
    leads = (recording.leads[i] for i in kept)
    cut = Recording(tuple(lead.cut(lead.index(from_s), lead.index(to_s)) for lead in leads))
    return Excerpt(cut, kept.index(sample.lead), sample.start - first, sample.stop - first)


def checked_label(settings: Settings, label: Label) -> Label:
    if label.rhythm not in settings.rhythm_names:
        known = ", ".join(settings.rhythm_names)
        raise EcgReviewError(f"“{label.rhythm}” is not one of this study's rhythms ({known}).")
    shock = settings.preset(label.rhythm) if label.shock is None else label.shock
    return replace(label, shock=shock, comment=clean(label.comment, "comment", MAX_COMMENT))


class Item(NamedTuple):
    """A place in a reader's list: one revision of a sample, or its hidden repeat."""

    sample: Sample
    kind: str  # of the event that holds its label: "label" or "repeat"

    def key(self, reader: str) -> Key:
        return self.sample.id, self.sample.revision, reader

    def token(self, state: StudyState, reader: str) -> str:
        return state.keyed("token", self.kind, *self.key(reader))


def every_item(state: StudyState, reader: str) -> dict[str, Item]:
    """By token, all that the reader can ever have been shown, old revisions included."""
    samples = (e.value for e in state.log.events.values() if e.kind == "sample" and e.value)
    items = (Item(sample, kind) for sample in samples for kind in ("label", "repeat"))
    return {item.token(state, reader): item for item in items}


def _is_theirs(state: StudyState, reader: str, sample: Sample) -> bool:
    """Whether the reader has labelled it, or still owes it a label."""
    consensus = state.consensus(sample)
    if reader in consensus.events:
        return True
    readers = state.records("reader")
    taken = {readers[other].seat for other in consensus.events if other in readers}
    return not consensus.frozen and readers[reader].seat not in taken


def reader_progress(state: StudyState, reader: str) -> tuple[int, int]:
    """Samples labelled, and samples in all, hidden repeats apart."""
    theirs = [sample for sample in state.samples if _is_theirs(state, reader, sample)]
    return sum(reader in state.consensus(sample).events for sample in theirs), len(theirs)


class ReadingList:
    """One reader's samples, in a random order that is their own and stays the same."""

    def __init__(self, state: StudyState, reader: str) -> None:
        self._state = state
        self._reader = reader
        self._seen: dict[str, Item] = {}  # the revision that each token was issued for
        self._issued: dict[Item, tuple[str, str]] = {}
        self._tokens: list[str] = []
        self._numbers: dict[str, int] = {}
        self._labelled: set[str] = set()
        self.update()

    def update(self) -> None:
        """Catch up with samples and labels that came from elsewhere."""
        items = [
            Item(sample, "label")
            for sample in self._state.samples
            if _is_theirs(self._state, self._reader, sample)
        ]
        if self._state.settings.repeat_percent:
            items += [Item(item.sample, "repeat") for item in items if self._repeats(item.sample)]
        self._tokens = [token for _, token in sorted(map(self._issue, items))]
        self._numbers = {token: number for number, token in enumerate(self._tokens, 1)}
        self._labelled = {token for token in self._tokens if self._label(token)}

    def _issue(self, item: Item) -> tuple[str, str]:
        """Its rank in the order, and its token."""
        if item not in self._issued:
            rank = self._state.keyed("order", self._reader, item.sample.id)
            if item.kind == "repeat":
                # Half the list away from the first showing, so that it is not recognised.
                rank = f"{(int(rank[0], 16) + 8) % 16:x}{rank[1:]}"
            self._issued[item] = rank, item.token(self._state, self._reader)
            self._seen[self._issued[item][1]] = item
        return self._issued[item]

    def _repeats(self, sample: Sample) -> bool:
        """Once the reader may have seen the others' labels, a repeat would measure nothing."""
        if self._state.log.value("repeat", (sample.id, sample.revision, self._reader)):
            return True
        drawn = int(self._state.keyed("repeat", self._reader, sample.id), 16) % 100
        return drawn < self._state.settings.repeat_percent and not self._state.consensus(sample).frozen

    def _name(self, token: str) -> tuple[str, Key]:
        item = self._seen[token]
        return item.kind, item.key(self._reader)

    def _label(self, token: str) -> Label | None:
        log, (kind, key) = self._state.log, self._name(token)
        reveal = log.value("reveal", key[:2]) if kind == "label" else None
        if reveal and (event := log.events.get(reveal.labels.get(self._reader))):
            return event.value
        return None if log.rivals(kind, key) else log.value(kind, key)

    def _frozen(self, token: str) -> bool:
        return self._state.log.value("reveal", self._name(token)[1][:2]) is not None

    @property
    def tokens(self) -> list[str]:
        return self._tokens

    @property
    def done(self) -> int:
        return len(self._labelled)

    def __contains__(self, token: str | None) -> bool:
        return token in self._numbers

    def view(self, token: str) -> BlindSample:
        frozen = self._frozen(token)
        rivals = [] if frozen else self._state.log.rivals(*self._name(token))
        item = self._seen[token]
        return BlindSample(
            token=token,
            number=self._numbers.get(token, 0),
            age_years=item.sample.age_years if self._state.settings.show_age else None,
            label=self._label(token),
            rivals=tuple(event.value for event in rivals),
            frozen=frozen,
            beats_s=corrected_beats(self._state, item.sample, self._reader) if item.kind == "label" else None,
        )

    def item(self, token: str) -> Item:
        """For `actions` to fetch the signal with; never for a page."""
        return self._seen[token]

    def next_unlabelled(self, after: str | None) -> str | None:
        """Goes round to the start, where the skipped samples wait."""
        start, total = self._numbers.get(after or "", 0), len(self._tokens)
        if self.done == total:
            return None
        following = (self._tokens[(start + step) % total] for step in range(total))
        return next(token for token in following if token not in self._labelled)

    def resume(self) -> str | None:
        events = ((self._state.log.current(*self._name(token)), token) for token in self._labelled)
        _, last = max(((event.time, token) for event, token in events if event), default=("", None))
        return self.next_unlabelled(last)

    def change(self, token: str, label: Label | None) -> Change:
        """Call `noted` once it is recorded. None takes the label back."""
        if self._frozen(token):
            raise EcgReviewError(FROZEN)
        if label:
            label = checked_label(self._state.settings, label)
            if label.shock is None:
                raise EcgReviewError(f"{label.rhythm} needs a shock decision.")
        return Change(*self._name(token), label)

    def noted(self, token: str) -> None:
        if token in self._numbers and self._label(token):
            self._labelled.add(token)
        else:
            self._labelled.discard(token)
