"""Changing a study's settings and readers."""

from collections.abc import Sequence

from ecgreview.actions.study import Study
from ecgreview.study.passphrase import change_passphrase
from ecgreview.study.readers import Seat, change_readers
from ecgreview.study.records import Settings
from ecgreview.study.settings import change_settings


def save_settings(study: Study, settings: Settings, seats: Sequence[Seat] | None = None) -> None:
    study.require_coordinator()
    study.folder.refresh()
    readers = [] if seats is None else change_readers(study.state, seats)
    study.commit([*change_settings(study.state, settings), *readers])


def set_passphrase(study: Study, person: str, text: str) -> None:
    """Anyone may set their own. The coordinator may also remove a forgotten one, with an empty text."""
    if person != study.person:
        study.require_coordinator()
    study.commit([change_passphrase(person, text)])
