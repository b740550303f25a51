"""Events, and the log that gives one state whatever the order in which they arrive."""

import uuid
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, NamedTuple

import msgspec

from ecgreview.study.records import KINDS

Key = tuple[str, ...]


class Change(NamedTuple):
    """What a rule asks to have recorded. A value of None takes the record away."""

    kind: str
    key: Key
    value: Any


@dataclass(frozen=True, slots=True)
class Event:
    id: str
    kind: str
    key: Key
    author: str
    time: str  # for people to read; it decides nothing
    supersedes: tuple[str, ...]
    depth: int  # how many events led to this one, which orders them while a link is still missing
    value: Any


def new_id() -> str:
    return uuid.uuid4().hex


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds")


def encode(event: Event) -> bytes:
    return msgspec.json.encode(event)


class _Stored(msgspec.Struct):
    id: str
    kind: str
    key: Key
    author: str
    time: str
    supersedes: tuple[str, ...]
    depth: int
    value: msgspec.Raw


_STORED = msgspec.json.Decoder(_Stored)
_VALUES = {kind: msgspec.json.Decoder(record | None) for kind, (record, _) in KINDS.items()}


def decode(text: bytes) -> Event:
    """Raises ValueError unless `text` is a well-formed event."""
    try:
        raw = _STORED.decode(text)
        if raw.kind not in KINDS or len(raw.key) != len(KINDS[raw.kind][1]):
            raise ValueError(f"unknown kind of event, “{raw.kind[:40]}”")
        value = _VALUES[raw.kind].decode(raw.value)
    except (msgspec.MsgspecError, RecursionError) as error:
        raise ValueError(str(error)) from None
    return Event(raw.id, raw.kind, raw.key, raw.author, raw.time, raw.supersedes, raw.depth, value)


class EventLog:
    """A set of events. The heads of a key are its events that no other supersedes."""

    def __init__(self) -> None:
        self.events: dict[str, Event] = {}
        self._heads: dict[str, dict[Key, list[Event]]] = {kind: {} for kind in KINDS}
        self._superseded: set[tuple[Key, str]] = set()

    def add(self, event: Event) -> bool:
        """False if the event was already here."""
        if event.id in self.events:
            return False
        self.events[event.id] = event
        heads = self._heads[event.kind].setdefault(event.key, [])
        if event.supersedes:
            self._superseded.update((event.key, earlier) for earlier in event.supersedes)
            heads[:] = [head for head in heads if head.id not in event.supersedes]
        if (event.key, event.id) not in self._superseded:
            heads.append(event)
            if len(heads) > 1:
                heads.sort(key=lambda head: (head.value is not None, head.depth, head.id))
        return True

    def keys(self, kind: str) -> list[Key]:
        return list(self._heads[kind])

    def heads(self, kind: str, key: Key) -> list[Event]:
        """The last is the one in force. Against an undo made at the same time, a value is kept."""
        heads = self._heads[kind].get(key, [])
        if len(heads) < 2:
            return heads
        # While an event's predecessor has not arrived, that one may supersede any shallower head.
        floor = max(
            (h.depth - 1 for h in heads if any(s not in self.events for s in h.supersedes)), default=0
        )
        return [head for head in heads if head.depth >= floor]

    def current(self, kind: str, key: Key) -> Event | None:
        heads = self.heads(kind, key)
        return heads[-1] if heads and heads[-1].value is not None else None

    def value(self, kind: str, key: Key) -> Any:
        event = self.current(kind, key)
        return event.value if event else None

    def rivals(self, kind: str, key: Key) -> list[Event]:
        """The differing heads of a conflict; empty if there is none."""
        heads = self.heads(kind, key)
        if len(heads) < 2:
            return []
        values = [head for head in heads if head.value is not None]
        return values if any(head.value != values[0].value for head in values) else []

    def event_for(self, change: Change, author: str) -> Event:
        """A new event that supersedes all that this log knows of its key."""
        heads = self._heads[change.kind].get(change.key, [])
        depth = 1 + max((head.depth for head in heads), default=-1)
        superseded = tuple(head.id for head in heads)
        return Event(new_id(), change.kind, change.key, author, now(), superseded, depth, change.value)
