"""Erasing a patient or a text for good.

A purge names what it erased by salted digests. Every event passes through it, whenever it arrives,
so nothing brings the erased back.
"""

import hashlib
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from ecgreview.study.events import Event
from ecgreview.study.records import KINDS, OUTSIDE, Model, Purge, RecordingInfo, Sample, Shock

MARK = "[purged]"
_TEXT_FIELDS = ("comment", "reason", "name", "site", "source_label", "labelled_by", "text")


def digest(salt: str, text: str) -> str:
    return hashlib.sha256(f"{salt}:{text}".encode()).hexdigest()[:24]


def folded(text: str) -> str:
    """Lower case, with every character still in its place."""
    return "".join(character.lower()[0] for character in text)


class Eraser:
    """Applies one purge."""

    def __init__(self, purge: Purge) -> None:
        self._purge = purge
        self._erased = frozenset(purge.digests)
        self._texts: dict[str, str] = {}

    def covers(self, what: str, name: str) -> bool:
        """`what` is "recording" or "sample"."""
        return not self._purge.length and digest(self._purge.salt, f"{what}:{name}") in self._erased

    def apply(self, event: Event) -> Event | None:
        """The event without what was erased; None if it goes altogether."""
        if self._purge.length:
            value = self._redacted(event.value)
        elif self._is_about_patient(event):
            return None
        elif isinstance(event.value, Model):
            scores = {
                name: score for name, score in event.value.scores.items() if not self.covers("sample", name)
            }
            value = replace(event.value, scores=scores)
        else:
            return event
        return event if value == event.value else replace(event, value=value)

    def _is_about_patient(self, event: Event) -> bool:
        if isinstance(event.value, Sample | Shock) and self.covers("recording", event.value.recording):
            return True
        return any(
            self.covers(what, name) for what, name in zip(KINDS[event.kind][1], event.key, strict=True)
        )

    def _redacted(self, record: Any) -> Any:
        if record is None:
            return None
        changed: dict[str, Any] = {
            name: self.text(getattr(record, name)) for name in _TEXT_FIELDS if hasattr(record, name)
        }
        if hasattr(record, "patient") and self.text(record.patient) != record.patient:
            # A mark would make one patient of several.
            changed["patient"] = "P-" + digest(self._purge.salt, record.patient)[:10]
        if isinstance(record, RecordingInfo):
            return replace(record, annotations=tuple(map(self._redacted, record.annotations)), **changed)
        if isinstance(record, Model):
            scores = {name: self._redacted(score) for name, score in record.scores.items()}
            # Only an outside algorithm is named by the user.
            return replace(record, scores=scores, **(changed if record.method == OUTSIDE else {}))
        return replace(record, **changed) if changed else record

    def text(self, text: str) -> str:
        if text not in self._texts:
            length, lower, kept, at = self._purge.length, folded(text), [], 0
            while at < len(text):
                if text.startswith(MARK, at):
                    piece, step = MARK, len(MARK)
                elif digest(self._purge.salt, lower[at : at + length]) in self._erased:
                    piece, step = MARK, length
                else:
                    piece, step = text[at], 1
                kept.append(piece)
                at += step
            self._texts[text] = "".join(kept)
        return self._texts[text]


def purged(events: Iterable[Event], erasers: Iterable[Eraser]) -> list[Event]:
    kept = list(events)
    for eraser in erasers:
        kept = [after for after in map(eraser.apply, kept) if after]
    return kept
