"""A study's events in words, and which of them a person may see."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from datetime import UTC, datetime
from typing import Any

from ecgreview.errors import EcgReviewError
from ecgreview.study.beats import PANEL
from ecgreview.study.consensus import sends_back
from ecgreview.study.events import Event
from ecgreview.study.minutes import shock_text
from ecgreview.study.records import COORDINATOR, KINDS, OUTSIDE, Decision, Rhythm
from ecgreview.study.state import StudyState
from ecgreview.study.text import OUTCOMES, count, describe, shock_word, yes_no

HIDDEN = "hidden until the panel has seen this sample"

# The fields that can be edited. A sample's bounds are told in seconds.
_TITLES = {
    "name": "name",
    "lead": "lead",
    "start_s": "start (s)",
    "end_s": "end (s)",
    "patient": "patient",
    "age_years": "age (years)",
    "sex": "sex",
    "site": "site",
    "diagnosis": "source diagnosis",
    "shock": "source shock",
    "source_label": "source label",
    "labelled_by": "source labelled by",
    "reading": "reading",
    "withdrawn": "withdrawn",
    "time_s": "time (s)",
    "energy_j": "energy (J)",
    "active": "still reading",
    "rhythms": "rhythms",
    "rapid_vt_bpm": "rapid VT (bpm)",
    "rapid_vt_infant_bpm": "rapid VT in infants (bpm)",
    "show_spectrum": "spectrum shown",
    "show_age": "age shown",
    "repeat_percent": "hidden repeats (%)",
}
_TRANSFERS = {
    "packet": "Packet {number} for {reader}",
    "reply": "Saved the labels of {reader} to send back",
    "merge": "Merged {changes} from {reader}",
}


@dataclass(frozen=True, slots=True)
class Line:
    """One event, told. It holds no secret and no passphrase's hash."""

    id: str
    time: str
    who: str
    kind: str
    sample: str
    text: str
    note: str  # why it does not count, if it does not

    @property
    def when(self) -> str:
        return readable_time(self.time)


def readable_time(time: str) -> str:
    """In UTC, since the readers may be in different time zones."""
    try:
        return f"{datetime.fromisoformat(time).astimezone(UTC):%Y-%m-%d %H:%M:%S}"
    except (ValueError, OverflowError, OSError):
        return time[:19]


def sample_of(event: Event) -> str:
    return event.key[0] if KINDS[event.kind][1][:1] == ("sample",) else ""


def history(state: StudyState, sample_id: str | None = None, person: str | None = None) -> list[Line]:
    """Of one sample, or else of the study; oldest first.

    With a `person`, labels that are not frozen stay hidden, and a reader gets only what the panel sees.
    """
    events = [e for e in state.log.events.values() if sample_id is None or sample_of(e) == sample_id]
    if person not in (None, COORDINATOR):
        if sample_id is None or not _is_open(state, sample_id):
            raise EcgReviewError("A reader sees a sample's history only once everyone has labelled it.")
        events = [event for event in events if _for_the_panel(state, event)]
    elif sample_id is not None and not events:
        why = "it has been purged" if state.is_purged("sample", sample_id) else "check its name"
        raise EcgReviewError(f"The study has no sample “{sample_id}”: {why}.")
    lines = []
    for event in sorted(events, key=lambda event: event.time):
        text = told(state, event)
        if person and event.kind in ("label", "repeat") and event.value:
            seen = state.log.value("reveal", event.key[:2]) or _is_open(state, event.key[0])
            text = text if seen else f"Label of {state.person_name(event.key[2])}: {HIDDEN}"
        named = sample_of(event) if person in (None, COORDINATOR) else ""
        who = state.person_name(event.author)
        lines.append(Line(event.id, event.time, who, event.kind, named, text, _note(state, event)))
    return lines


def _is_open(state: StudyState, sample_id: str) -> bool:
    sample = state.all_samples.get(sample_id)
    return sample is not None and state.consensus(sample).frozen


def _for_the_panel(state: StudyState, event: Event) -> bool:
    """Not the sample's own record, which names its patient and source diagnosis, nor a hidden repeat."""
    if event.kind == "beats":
        return event.key[2] == PANEL
    return event.kind in ("label", "reveal", "decision") and bool(state.log.value("reveal", event.key[:2]))


def _note(state: StudyState, event: Event) -> str:
    if event.kind in ("label", "repeat", "reveal", "decision"):
        sample = state.all_samples.get(event.key[0])
        if sample is None or sample.revision != event.key[1]:
            return "earlier reading"
        consensus = state.consensus(sample)
        if event.kind == "label" and consensus.frozen and consensus.events.get(event.key[2]) == event:
            return ""
        if event.kind == "label" and consensus.frozen and event in state.log.heads("label", event.key):
            return "not counted"
        if event.kind == "decision" and event.value in consensus.rival_decisions:
            return "in conflict"
    if event not in state.log.heads(event.kind, event.key):
        return "superseded"
    return "in conflict" if event.kind != "decision" and state.log.rivals(event.kind, event.key) else ""


def decision_text(state: StudyState, decision: Decision) -> str:
    if sends_back(decision):
        text = "Sent back for another blind reading"
    elif decision.outcome == "discarded":
        text = "Discarded"
    else:
        text = f"Decided {decision.rhythm}, {shock_word(decision.shock)} ({OUTCOMES[decision.outcome]})"
    present = ", ".join(map(state.person_name, decision.present))
    return text + _quoted(decision.reason) + (f". Present: {present}" if present else "")


def _quoted(text: str) -> str:
    return f": “{' '.join(text.split())}”" if text else ""


def _plain(name: str, value: Any) -> str:
    if isinstance(value, Rhythm):
        return f"{value.code} ({value.name}, key {value.key}, {shock_word(value.shock)})"
    if isinstance(value, tuple):
        return ", ".join(_plain(name, item) for item in value)
    if isinstance(value, bool):
        return yes_no(value)
    if isinstance(value, float):
        return f"{value:.3f}".rstrip("0").rstrip(".")
    return "none" if value in (None, "") else f"channel {value + 1}" if name == "lead" else str(value)


def differing(records: Iterable[Any]) -> dict[str, list[str]]:
    """The fields in which records of one kind differ, each with its values in words."""
    records = list(records)
    own = [field.name for field in fields(records[0]) if field.name not in ("start", "stop", "fs")]
    found = {}
    for name in (*own, *(name for name in ("start_s", "end_s") if hasattr(records[0], name))):
        values = [getattr(record, name) for record in records]
        if any(value != values[0] for value in values):
            if name in ("rhythms", "leads", "annotations"):
                values = [tuple(item for item in v if not all(item in w for w in values)) for v in values]
            title = _TITLES.get(name, name.replace("_", " "))
            found[title] = [_plain(name, value) or "none" for value in values]
    return found


def subject(state: StudyState, event: Event) -> str:
    """What an event of the coordinator's is about."""
    if event.kind in ("recording", "reader", "model"):
        record = event.value or state.log.value(event.kind, event.key)
        return f"{event.kind} “{record.name if record else event.key[0]}”"
    if event.kind == "passphrase":
        return f"the passphrase of {state.person_name(event.key[0])}"
    if name := sample_of(event):
        part = {"beats": "the beats of ", "reveal": "the frozen labels of "}.get(event.kind, "")
        return f"{part}{'shock' if state.log.heads('shock', (name,)) else 'sample'} “{name}”"
    return f"the {event.kind}"


def told(state: StudyState, event: Event) -> str:
    kind, value = event.kind, event.value
    if kind in ("label", "repeat"):
        whose = f"{'Hidden repeat' if kind == 'repeat' else 'Label'} of {state.person_name(event.key[2])}"
        return f"{whose}: {describe(value)}{_quoted(value.comment)}" if value else f"{whose} taken back"
    if kind == "decision":
        return decision_text(state, value) if value else "Reopened"
    if kind == "beats":
        whose = "" if event.key[2] == PANEL else f", for {state.person_name(event.key[2])} alone"
        return (f"Corrected to {count(len(value.times_s), 'beat')}" if value else "Automatic beats") + whose
    if kind == "tag":
        return f"Tagged{_quoted(value.text)}" if value else "Tag taken away"
    if kind == "lock":
        return "Locked in the test set" if value else "Unlocked, so that training may use it"
    if value is None:
        return f"Removed {subject(state, event)}"
    if kind == "reveal":
        return f"Froze {count(len(value.labels), 'label')} for the panel"
    if kind == "entry":
        return f"Entered as {state.person_name(value.person)}"
    if kind == "passphrase":
        return f"Set {subject(state, event)}"
    if kind == "purge":
        return f"Purged {value.summary}"
    if kind == "study":
        return f"Started the study “{value.name}”"
    if kind == "shock" and not any(getattr(state.log.events.get(e), "value", None) for e in event.supersedes):
        info = state.recordings.get(value.recording)
        place = f"{_plain('', value.time_s)} s of “{info.name if info else value.recording}”"
        return f"Marked a shock at {place}: {shock_text(value)}"
    if kind == "inspection":
        label = f"{value.rhythm}, {shock_word(value.shock)}"
        return f"Shown as a mistake of model “{value.name}”, while its {value.truth} label was {label}"
    if kind == "model" and value.method == OUTSIDE:
        return f"Added {subject(state, event)}, with predictions for {count(len(value.scores), 'sample')}"
    if kind == "model":
        return f"Trained {subject(state, event)} on {count(len(value.trained_on), 'sample')} ({value.truth})"
    if kind == "transfer":
        reader, changes = state.person_name(value.reader), count(value.number, "change")
        return _TRANSFERS[value.what].format(number=value.number, reader=reader, changes=changes)
    return _edit(state, event)


def _edit(state: StudyState, event: Event) -> str:
    earlier = [state.log.events.get(name) for name in event.supersedes]
    before = [e.value for e in earlier if e and e.value and e.kind == event.kind]
    what = "the sample" if event.kind == "sample" else subject(state, event)
    if not before:
        if event.kind != "sample":
            return f"{'Set' if event.kind == 'settings' else 'Added'} {what}"
        bounds = " to ".join(_plain("", edge) for edge in (event.value.start_s, event.value.end_s))
        return f"Cut from {bounds} s of {_plain('lead', event.value.lead)}"
    if len(before) > 1:
        kept = differing([*before, event.value])
        return f"Settled {what}: " + ("; ".join(f"{k} {v[-1]}" for k, v in kept.items()) or "no change")
    edits = differing([before[0], event.value])
    return f"Edited {what}: " + ("; ".join(f"{k} {a} → {b}" for k, (a, b) in edits.items()) or "no change")
