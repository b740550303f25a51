"""When a sample is pending, agreed, disputed, decided or discarded."""

from collections.abc import Sequence
from dataclasses import dataclass

from ecgreview.study.events import Event, EventLog
from ecgreview.study.records import NOISE, Decision, Label, Reader, Reveal, Sample

STATES = ("pending", "agreed", "disputed", "decided", "discarded")


@dataclass(frozen=True)
class Consensus:
    state: str
    events: dict[str, Event]  # the label events that count, by reader id
    frozen: bool = False
    rhythm: str = ""  # with `shock`, set only if agreed or decided
    shock: bool | None = None
    decision: Decision | None = None
    rival_decisions: tuple[Decision, ...] = ()

    @property
    def labels(self) -> dict[str, Label]:
        return {reader: event.value for reader, event in self.events.items()}


def sends_back(decision: Decision) -> bool:
    """A reading that the panel closes with no rhythm, and does not discard, is read again."""
    return not decision.rhythm and decision.outcome != "discarded"


def find_consensus(log: EventLog, readers: Sequence[Reader], sample: Sample) -> Consensus:
    key = (sample.id, sample.revision)
    reveal: Reveal | None = log.value("reveal", key)
    if reveal:
        arrived = ((reader, log.events.get(event_id)) for reader, event_id in reveal.labels.items())
        events = {reader: e for reader, e in arrived if e and isinstance(e.value, Label)}
        complete = len(events) == len(reveal.labels)
    else:
        events = _seat_labels(log, readers, key)
        complete = len(events) == len({reader.seat for reader in readers})
    frozen = reveal is not None
    if not complete or not events:
        return Consensus("pending", events, frozen)

    # Having been sent back settles nothing, should the sample return to this reading.
    decisions = [e.value for e in log.heads("decision", key) if e.value and not sends_back(e.value)]
    if len({(decision.rhythm, decision.shock) for decision in decisions}) > 1:
        return Consensus("disputed", events, frozen, rival_decisions=tuple(decisions))
    decision: Decision | None = decisions[-1] if decisions else None
    if decision and decision.outcome == "discarded":
        return Consensus("discarded", events, frozen, decision=decision)
    if decision:
        return Consensus("decided", events, frozen, decision.rhythm, decision.shock, decision)

    opinions = {(event.value.rhythm, event.value.shock) for event in events.values()}
    if all(rhythm == NOISE for rhythm, _ in opinions):
        return Consensus("discarded", events, frozen)
    if len(opinions) == 1:
        return Consensus("agreed", events, frozen, *opinions.pop())
    return Consensus("disputed", events, frozen)


def _seat_labels(log: EventLog, readers: Sequence[Reader], key: tuple[str, str]) -> dict[str, Event]:
    """One label a seat: its present reader's, else a predecessor's. One in conflict does not count."""
    seats: dict[int, Event] = {}
    for reader in readers:
        label_key = (*key, reader.id)
        event = log.current("label", label_key)
        if event and not log.rivals("label", label_key) and (reader.active or reader.seat not in seats):
            seats[reader.seat] = event
    return {event.key[2]: event for event in seats.values()}
