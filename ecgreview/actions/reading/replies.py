"""The reader's side of working apart: opening a packet, and sending the labels back.

An opened packet is an ordinary study of one reader, kept in the user's own data folder. So labels
are as safe as in any study, and survive the packet being deleted or opened straight from a mail.
"""

from pathlib import Path
from typing import Any

from ecgreview.actions.export.exporting import new_output
from ecgreview.actions.home import packets_folder
from ecgreview.actions.study import Study
from ecgreview.errors import EcgReviewError
from ecgreview.progress import Progress, silent, tracked
from ecgreview.storage.files import remove
from ecgreview.storage.folder import DATABASE, JOURNAL, StudyFolder
from ecgreview.storage.journal import JournalReader, journal_files
from ecgreview.storage.packet_file import Packet, Reply, read_packet, unpack_signals, write_reply
from ecgreview.study.events import Change, Event, new_id
from ecgreview.study.records import Transfer
from ecgreview.study.state import StudyState
from ecgreview.study.text import file_name


def _transfers(state: StudyState, what: str) -> int:
    return max((t.number for t in state.records("transfer").values() if t.what == what), default=0)


def _place(packet: Packet) -> Path:
    """Found again by its ending, even if the study or the reader has been renamed."""
    ending = f"{packet.identity.id[:12]}-{packet.reader.id}"
    name = file_name(f"{packet.identity.name[:40]}, {packet.reader.name[:30]}")
    return next(packets_folder().glob(f"* {ending}"), packets_folder() / f"{name} {ending}")


def _was_opened(place: Path) -> bool:
    """A first opening that was killed can leave a journal with nothing in it."""
    journals = map(JournalReader, journal_files(place / JOURNAL))
    return (place / DATABASE).exists() or any(journal.read() or journal.faults for journal in journals)


def open_packet(path: Path, progress: Progress = silent) -> Study:
    """Opening it again, or a later packet, goes on with the labels given so far."""
    packet = read_packet(path)
    place, reader = _place(packet), packet.reader.id
    if _was_opened(place):
        study = Study.open(place)
    else:
        remove(place)  # a first opening that was killed before it wrote anything
        first = [Change("study", (), packet.identity), Change("reader", (reader,), packet.reader)]
        study = Study(StudyFolder.create(place, first, reader))
    state, signals = study.state, study.folder.signals
    if state.identity.secret != packet.identity.secret:
        raise EcgReviewError(
            f"{path} does not come from the study that it names. Ask the coordinator for another."
        )
    if packet.number < _transfers(state, "packet"):
        return study
    wanted = {recording.id for recording in packet.recordings}
    lacking = [name for name in sorted(wanted) if signals.fault(name)]
    unpack_signals(path, tracked(lacking, progress, "Unpacking"), signals.folder)
    own = [e for e in packet.events if e.kind in ("label", "beats") and e.id not in state.log.events]
    changes = [state.log.event_for(change, reader) for change in _changes(state, packet)]
    study.folder.record([*changes, *own])
    for stored in signals.folder.glob("*.h5"):
        if stored.stem not in wanted:
            remove(stored)  # it may be of a patient who has withdrawn consent
    return study


def _changes(state: StudyState, packet: Packet) -> list[Change]:
    """What makes the reader's copy match the packet."""
    reader = packet.reader.id
    wanted: dict[tuple[str, tuple[str, ...]], Any] = {
        **{(kind, (key,)): None for kind in ("sample", "recording") for key in state.records(kind)},
        ("settings", ()): packet.settings,
        ("reader", (reader,)): packet.reader,
        **{("recording", (recording.id,)): recording for recording in packet.recordings},
        **{("sample", (sample.id,)): sample for sample in packet.samples},
    }
    if packet.number > _transfers(state, "packet"):
        # Only a new packet, so that one which the reader has set since is not undone by reopening.
        wanted["passphrase", (reader,)] = packet.passphrase
        wanted["transfer", (new_id()[:12],)] = Transfer("packet", reader, packet.number)
    return [
        Change(kind, key, value)
        for (kind, key), value in wanted.items()
        if state.log.value(kind, key) != value
    ]


def _work(state: StudyState) -> list[Event]:
    """What was done here. Events that came in a packet carry no time."""
    return [event for event in state.log.events.values() if event.kind in ("label", "beats") and event.time]


def has_unsent(study: Study) -> bool:
    return len(_work(study.state)) > _transfers(study.state, "reply")


def save_reply(study: Study, out: Path, overwrite: bool = False) -> int:
    """Every reply holds all the work so far, so a lost one does not matter.

    Returns how many labels it has.
    """
    study.folder.refresh()
    state = study.state
    work = _work(state)
    if not work:
        raise EcgReviewError("There is nothing to send back yet. Label some samples first.")
    with new_output(study, out, overwrite) as partial:
        write_reply(partial, Reply(state.identity.id, state.identity.packet_for, tuple(work)))
    study.commit(
        [Change("transfer", (new_id()[:12],), Transfer("reply", study.person, len(work)))], keep=True
    )
    return len({event.key for event in work if event.kind == "label" and state.log.value("label", event.key)})
