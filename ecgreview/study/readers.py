"""Who reads for a study."""

from collections.abc import Sequence

from ecgreview.errors import EcgReviewError
from ecgreview.study.events import Change, new_id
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


def find_reader(state: StudyState, name: str) -> Reader:
    """By name, in any case; “B” and “Reader B” are the same person."""
    for reader in state.readers:
        if _plain(reader.name) == _plain(clean(name)):
            return reader
    known = ", ".join(reader.name for reader in state.active_readers)
    raise EcgReviewError(f"The study has no reader “{name}”. Its readers are {known}.")
