"""The coordinator's side of working apart: making a packet, and merging what comes back."""

import tempfile
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from ecgreview.actions.export.exporting import new_output
from ecgreview.actions.study import Study
from ecgreview.errors import EcgReviewError
from ecgreview.progress import Progress, silent, tracked
from ecgreview.storage.packet_file import Packet, Reply, is_packet, read_packet, read_reply, write_packet
from ecgreview.storage.signals import SignalFiles, survey
from ecgreview.study.blind import Item, ReadingList, every_item, excerpt
from ecgreview.study.events import Change, Event, new_id
from ecgreview.study.readers import find_reader
from ecgreview.study.records import Label, LeadInfo, RecordingInfo, Sample, Transfer
from ecgreview.study.state import StudyState
from ecgreview.study.text import MAX_COMMENT, clean, count


def make_packet(
    study: Study, reader_name: str, out: Path, overwrite: bool = False, progress: Progress = silent
) -> int:
    """Returns how many samples it holds: all that the reader may still label or revise."""
    study.require_coordinator()
    study.folder.refresh()
    state = study.state
    reader = find_reader(state, reader_name)
    if not reader.active:
        raise EcgReviewError(f"{reader.name} no longer reads for this study.")
    own = ReadingList(state, reader.id)
    items = {token: own.item(token) for token in own.tokens if not own.view(token).frozen}
    if not items:
        raise EcgReviewError(f"{reader.name} has nothing to label, so there is nothing to send.")
    number = 1 + max((t.number for t in state.records("transfer").values() if t.what == "packet"), default=0)
    with new_output(study, out, overwrite) as partial, tempfile.TemporaryDirectory() as scratch:
        signals = SignalFiles(Path(scratch))
        recordings, samples = {}, {}
        for token in tracked(sorted(items), progress, "Cutting samples"):
            recording, samples[token] = _cut_loose(study, token, items[token].sample, signals)
            recordings[recording.id] = recording
        packet = Packet(
            identity=replace(state.identity, secret=state.keyed("packet", reader.id), packet_for=reader.id),
            number=number,
            reader=reader,
            passphrase=state.log.value("passphrase", (reader.id,)),
            settings=replace(state.settings, repeat_percent=0),  # the repeats are among its samples
            recordings=tuple(recordings.values()),
            samples=tuple(samples.values()),
            events=_own_events(state, reader.id, items, samples),
        )
        write_packet(partial, packet, signals.folder)
        study.commit([Change("transfer", (new_id()[:12],), Transfer("packet", reader.id, number))])
    return len(samples)


def _cut_loose(
    study: Study, token: str, sample: Sample, signals: SignalFiles
) -> tuple[RecordingInfo, Sample]:
    cut = excerpt(study.recording_of(sample), sample)
    found = survey(cut.recording)
    signals.write(cut.recording, found)
    leads = tuple(LeadInfo(lead.name, lead.fs, lead.length, lead.kind) for lead in cut.recording.leads)
    age = sample.age_years if study.state.settings.show_age else None
    blind = Sample(token, found.id, cut.lead, sample.fs, cut.start, cut.stop, "", age)
    return RecordingInfo(found.id, "", leads, cut.lead, ""), blind


def _own_events(
    state: StudyState, reader: str, items: dict[str, Item], samples: dict[str, Sample]
) -> tuple[Event, ...]:
    """The reader's work so far, under the packet's names. Ids are kept, so a revision supersedes properly."""
    renamed = {}
    for token, item in items.items():
        renamed[item.kind, item.key(reader)] = "label", (token, samples[token].revision, reader)
        if item.kind == "label":
            renamed["beats", (item.sample.id, item.sample.stretch, reader)] = (
                "beats",
                (token, samples[token].stretch, reader),
            )
    found = ((event, renamed.get((event.kind, event.key))) for event in state.log.events.values())
    # A table of labels may list them by diagnosis, so neither their order nor their times go along.
    events = (replace(event, kind=name[0], key=name[1], time="") for event, name in found if name)
    return tuple(sorted(events, key=lambda event: event.id))


@dataclass(frozen=True)
class Merged:
    reader: str
    labels: int = 0  # new, and in force
    already_there: int = 0
    late: int = 0  # kept but not counted
    conflicts: int = 0
    taken_back: int = 0
    unknown: int = 0
    note: str = ""

    def __str__(self) -> str:
        details = {
            "Already in the study": self.already_there,
            "Kept but not counted (the sample is now changed, withdrawn or frozen)": self.late,
            f"At odds with another label by {self.reader}, who will be asked": self.conflicts,
            "Taken back": self.taken_back,
            "Left out, as the sample is no longer in the study": self.unknown,
        }
        lines = [f"{count(self.labels, 'new label')} from {self.reader}.", self.note]
        return " ".join(
            filter(None, lines + [f"{text}: {number:,}." for text, number in details.items() if number])
        )

    def to_data(self) -> dict[str, Any]:
        return asdict(self)


def merge_packet(study: Study, path: Path) -> Merged:
    """Safe twice, in any order, and after the study has moved on."""
    study.require_coordinator()
    study.folder.refresh()
    state, note = study.state, ""
    if is_packet(path):
        packet = read_packet(path)
        reply = Reply(packet.identity.id, packet.reader.id, ())
        note = "This is the packet that went out. Ask the reader for the file that “Send back labels” saves."
    else:
        reply = read_reply(path)
    if reply.study != state.identity.id or reply.reader not in state.records("reader"):
        raise EcgReviewError(
            f"{path} belongs to another study, not to “{state.identity.name}”. Nothing was merged."
        )

    items = every_item(state, reply.reader)
    work = [
        event for event in reply.events if event.kind in ("label", "beats") and event.key[2] == reply.reader
    ]
    events = [_at_home(event, items[event.key[0]], reply.reader) for event in work if event.key[0] in items]
    new = [event for event in events if event.id not in state.log.events]
    if new:
        logged = Change("transfer", (new_id()[:12],), Transfer("merge", reply.reader, len(new)))
        study.folder.record([*new, state.log.event_for(logged, study.person)])

    touched = {(event.kind, event.key) for event in new if event.kind != "beats"}
    outcomes = [_outcome(state, *name) for name in touched]
    return Merged(
        reader=state.person_name(reply.reader),
        already_there=len({(e.kind, e.key) for e in events if e.kind != "beats"} - touched),
        unknown=len({event.key[0] for event in work if event.kind == "label"} - items.keys()),
        note=note,
        **{name: outcomes.count(name) for name in ("labels", "late", "conflicts", "taken_back")},
    )


def _at_home(event: Event, item: Item, reader: str) -> Event:
    if event.kind == "beats":
        return replace(event, key=(item.sample.id, item.sample.stretch, reader), author=reader)
    label: Label | None = event.value
    if label:
        label = replace(label, comment=clean(label.comment[:MAX_COMMENT], limit=MAX_COMMENT))
    return replace(event, kind=item.kind, key=item.key(reader), author=reader, value=label)


def _outcome(state: StudyState, kind: str, key: tuple[str, ...]) -> str:
    sample = state.all_samples.get(key[0])
    if sample is None:  # cutting it has been undone
        return "late"
    consensus = state.consensus(sample)
    if sample.withdrawn or sample.revision != key[1] or (consensus.frozen and kind == "label"):
        return "late"
    if state.log.rivals(kind, key):
        return "conflicts"
    return "labels" if state.log.value(kind, key) else "taken_back"
