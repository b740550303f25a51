"""Who reads for a study."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ecgreview.errors import EcgReviewError
from ecgreview.study.events import Change, new_id
from ecgreview.study.panel import reveal
from ecgreview.study.records import COORDINATOR, Reader
from ecgreview.study.state import StudyState
from ecgreview.study.text import clean

DEFAULT_READERS = ("Reader A", "Reader B", "Reader C")
MIN_READERS, MAX_READERS = 2, 9


def _plain(name: str) -> str:
    return " ".join(name.casefold().split()).removeprefix("reader ")


def check_names(names: Sequence[str]) -> list[str]:
    names = [clean(name, "reader's name", 60) for name in names]
    seen = set()
    for name in names:
        if not name:
            raise EcgReviewError("A reader has no name. Give each reader one.")
        if _plain(name) == COORDINATOR:
            raise EcgReviewError("A reader cannot be called “Coordinator”. Choose another name.")
        if _plain(name) in seen:
            raise EcgReviewError(f"Two readers are called “{name}”. Give each a name of their own.")
        seen.add(_plain(name))
    return names


def check_seats(seats: int) -> None:
    if not MIN_READERS <= seats <= MAX_READERS:
        raise EcgReviewError(f"A study needs {MIN_READERS} to {MAX_READERS} readers, not {seats}.")


def seat(name: str, number: int) -> Change:
    reader = Reader(new_id()[:12], name, number)
    return Change("reader", (reader.id,), reader)


def first_readers(names: Sequence[str]) -> list[Change]:
    check_seats(len(names))
    return [seat(name, number) for number, name in enumerate(check_names(names))]


@dataclass(frozen=True)
class Seat:
    """A line of the readers' list, as the coordinator wants it."""

    reader: str  # the present reader's id; empty for a new seat
    name: str
    successor: str = ""  # the name of one who takes over


def change_readers(state: StudyState, seats: Sequence[Seat]) -> list[Change]:
    known = state.records("reader")
    others = [reader for reader in state.readers if reader.id not in {line.reader for line in seats}]
    check_seats(len(seats) + sum(reader.active for reader in others))
    successors = [line.successor for line in seats if line.successor]
    names = check_names([*(line.name for line in seats), *successors, *(reader.name for reader in others)])
    changes = []
    next_seat = 1 + max(reader.seat for reader in state.readers)
    for line, name in zip(seats, names, strict=False):
        if not line.reader:
            changes.append(seat(name, next_seat))
            next_seat += 1
            continue
        reader = replace(known[line.reader], name=name, active=not line.successor)
        if reader != known[line.reader]:
            changes.append(Change("reader", (reader.id,), reader))
        if line.successor:
            changes.append(seat(clean(line.successor), reader.seat))
    if any(not line.reader for line in seats):
        # Frozen as they stand, the samples that everyone has labelled do not wait for the newcomer.
        changes += reveal(state, state.all_samples.values())
    return changes


def find_reader(state: StudyState, name: str) -> Reader:
    """By name, in any case; “B” and “Reader B” are the same person."""
    for reader in state.readers:
        if _plain(reader.name) == _plain(clean(name)):
            return reader
    known = ", ".join(reader.name for reader in state.active_readers)
    raise EcgReviewError(f"The study has no reader “{name}”. Its readers are {known}.")
