"""The audit trail: what happened, and whether the journals still tell it as it was written."""

from dataclasses import asdict, dataclass, replace
from typing import Any

from ecgreview.actions.reading.panel import reveal
from ecgreview.actions.study import Study
from ecgreview.errors import cause
from ecgreview.progress import Progress, silent, tracked
from ecgreview.storage.folder import DATABASE, JOURNAL
from ecgreview.storage.journal import JournalReader, journal_files
from ecgreview.study.events import decode, encode
from ecgreview.study.history import Line, history
from ecgreview.study.purge import purged
from ecgreview.study.text import count

UNVERIFIED = "not as journalled"


@dataclass(frozen=True)
class Audit:
    lines: list[Line]
    faults: list[str]  # of the whole study, whichever sample was asked for

    @property
    def verdict(self) -> str:
        if self.faults:
            return f"The journals are not intact: {count(len(self.faults), 'fault')}."
        return "The journals are intact."

    def to_data(self) -> dict[str, Any]:
        return {"intact": not self.faults, "faults": self.faults, "events": list(map(asdict, self.lines))}


def sample_history(study: Study, sample_id: str) -> list[Line]:
    """As the person at the study may see it. Looking freezes the labels, if everyone has given one."""
    if sample := study.state.all_samples.get(sample_id):
        reveal(study, [sample])
    return history(study.state, sample_id, study.person)


def audit(
    study: Study, sample_id: str | None = None, progress: Progress = silent, hide_unfrozen: bool = False
) -> Audit:
    """Read every journal afresh, check each line's hash and link, and compare them with the study."""
    study.require_coordinator()
    study.folder.refresh()
    lines = history(study.state, sample_id, study.person if hide_unfrozen else None)
    faults, doubted = _verify(study, progress)
    return Audit([replace(line, note=UNVERIFIED) if line.id in doubted else line for line in lines], faults)


def _verify(study: Study, progress: Progress) -> tuple[list[str], set[str]]:
    """The faults, and the ids of the events that no journal bears out."""
    known, faults, altered = study.state.log.events, [], set()
    missing = known.keys() - {event.id for event in study.folder.unsaved}
    for path in tracked(journal_files(study.path / JOURNAL), progress, "Checking the journals"):
        journal, name = JournalReader(path), f"{JOURNAL}/{path.name}"
        try:
            events = purged(journal.read(), study.state.erasers.values())
        except OSError as error:
            faults.append(f"{name} cannot be read: {cause(error)}")
            continue
        faults += [f"{name}: {fault}" for fault in journal.faults]
        missing -= journal.ids
        # One made in this process may hold a tuple where its stored form has a list.
        differ = {
            e.id for e in events if e.id in known and e != known[e.id] and e != decode(encode(known[e.id]))
        }
        if differ:
            faults.append(f"{name} and the study differ on {count(len(differ), 'event')}, rewritten")
        altered |= differ
    if missing:
        # A chain cannot show that its end, or a whole journal, has gone.
        faults.append(
            f"no intact journal line holds {count(len(missing), 'event')} of {DATABASE}: lines were edited "
            "or removed, or a journal has yet to arrive"
        )
    return faults, missing | altered
