"""study.h5: the whole study as plain tables, with the events that they come from."""

from pathlib import Path

import h5py
import numpy as np

from ecgreview.storage import hdf
from ecgreview.storage.files import written_whole
from ecgreview.storage.memory import uncollected
from ecgreview.storage.signals import SignalFiles
from ecgreview.study.events import Event, decode, encode
from ecgreview.study.state import StudyState
from ecgreview.study.tables import study_tables, table
from ecgreview.version import DISCLAIMER, VERSION

MAX_EVENT_BYTES = 2 << 30
MAX_INFLATION = 100  # ids are random, so real events shrink far less


@uncollected()
def write_database(path: Path, state: StudyState) -> None:
    with written_whole(path) as partial:
        _write(partial, state)
        hdf.seal(partial)


def _write(path: Path, state: StudyState) -> None:
    events = list(state.log.events.values())
    listing = table(
        "event kind author time", ((e.id, e.kind, state.person_name(e.author), e.time) for e in events)
    )
    with hdf.create(path, "study") as file:
        file.attrs.update(
            name=state.identity.name,
            study_id=state.identity.id,
            synthetic=int(state.identity.synthetic),
            written_by=f"ecgreview {VERSION}",
            notice=DISCLAIMER,
        )
        for name, rows in {**study_tables(state), "events": listing}.items():
            hdf.write_table(file, name, rows)
        # One checksummed block of JSON lines: quick to read back, and damage to it cannot pass unseen.
        text = np.frombuffer(b"\n".join(map(encode, events)), np.uint8)
        file.create_dataset("event_log", data=text, chunks=(min(len(text), 1 << 20),), **hdf.PACKED)
        signals = file.create_group("signals")
        for recording in filter(SignalFiles.is_id, state.recordings):
            signals[recording] = h5py.ExternalLink(f"signals/{recording}.h5", "/")


def read_database(path: Path) -> list[Event]:
    """Raises one of `hdf.DAMAGE` if the file cannot be trusted."""
    with hdf.open_checked(path, "study") as file:
        log = hdf.Numbers(hdf.member(file, "event_log"), ("|u1",))
        if log.length > min(MAX_EVENT_BYTES, MAX_INFLATION * file.id.get_filesize()):
            raise ValueError(f"its event log unpacks to over 2 GB, or {MAX_INFLATION} times the file's size")
        text = log.read(0, log.length).tobytes()
    return [decode(line) for line in text.split(b"\n")]
