"""Free-text marks, as EDF+ and DICOM have them, turned into annotations with the rhythms that they name."""

import re
from collections.abc import Iterable
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from ecgreview.importers.binary.wfdb_notes import RHYTHMS
from ecgreview.importers.tables import cells
from ecgreview.signal.recording import Annotation

_AFTERMATH_S = 5.0  # a recorder notes why it stopped just after its last value
_FLUTTER = {"atrial flutter": "AF", "ventricular flutter": "VT"}
_in_words = cells.rhythm_parser({code: code for code in RHYTHMS.values()})


class Mark(NamedTuple):
    start_s: float
    length_s: float  # 0 for an instant
    text: str


@lru_cache(maxsize=1024)
def rhythm_of(text: str) -> str:
    if text.startswith("("):
        return RHYTHMS.get(text[1:].strip().upper(), "")
    try:
        return _in_words(text)
    except cells.BadCell:
        # Without its bracket, a WFDB note such as N or PM could mean anything.
        return _FLUTTER.get(text.casefold()) or (RHYTHMS.get(text.upper(), "") if len(text) > 2 else "")


def annotations(
    marks: Iterable[Mark], duration_s: float, private: re.Pattern[str] | None
) -> tuple[Annotation, ...]:
    """A WFDB rhythm note such as "(VT" lasts until the next one. Any other instant names no rhythm."""
    inside = sorted(
        (m for m in marks if m.start_s <= duration_s + _AFTERMATH_S), key=lambda mark: mark.start_s
    )
    notes = [mark for mark in inside if mark.text.startswith("(") and not mark.length_s]
    spans = [(m.start_s, m.start_s + m.length_s, m.text) for m in inside if m.length_s or m.text[0] != "("]
    spans += [
        (note.start_s, following.start_s, note.text)
        for note, following in pairwise([*notes, Mark(duration_s, 0, "")])
        if note.text != "(" and following.start_s > note.start_s
    ]
    found = []
    for start, end, text in sorted(spans, key=lambda span: span[0]):
        if end >= 0:
            start = max(start, 0.0)
            end = max(start, min(end, duration_s))
            rhythm = rhythm_of(text) if end > start else ""
            shown = private.sub("…", text) if private and not rhythm else text
            found.append(Annotation(start, end, shown, rhythm))
    return tuple(found)
