"""Records that two windows changed at once. Labels go to their reader, and decisions to the panel."""

from dataclasses import dataclass

from ecgreview.actions.study import Study
from ecgreview.errors import EcgReviewError
from ecgreview.study.beats import PANEL
from ecgreview.study.events import Change, Event
from ecgreview.study.history import differing, readable_time, subject, told
from ecgreview.study.state import StudyState
from ecgreview.study.text import count, describe

EDITED = ("settings", "reader", "recording", "sample", "shock")
COORDINATORS = (*EDITED, "beats", "reveal", "passphrase")


@dataclass(frozen=True)
class Version:
    event: Event
    origin: str  # who made it, and when
    text: str  # what sets it apart


@dataclass(frozen=True)
class Conflict:
    subject: str
    versions: tuple[Version, ...]  # the last is in force until one is chosen


def _rivals(state: StudyState) -> list[list[Event]]:
    names = ((kind, key) for kind in COORDINATORS for key in state.log.keys(kind))
    found = [rivals for kind, key in names if (rivals := state.log.rivals(kind, key))]
    return [rivals for rivals in found if rivals[0].kind != "beats" or rivals[0].key[2] == PANEL]


def conflicts(study: Study) -> list[Conflict]:
    study.require_coordinator()
    state, found = study.state, []
    for rivals in _rivals(state):
        origins = (f"{state.person_name(e.author)}, {readable_time(e.time)} UTC" for e in rivals)
        versions = map(Version, rivals, origins, _texts(state, rivals))
        found.append(Conflict(subject(state, rivals[-1]), tuple(versions)))
    return sorted(found, key=lambda conflict: conflict.subject)


def _texts(state: StudyState, rivals: list[Event]) -> list[str]:
    kind = rivals[0].kind
    if kind == "reveal":
        return [_frozen(state, event) for event in rivals]
    if kind not in EDITED:
        return [told(state, event) for event in rivals]
    found = differing(event.value for event in rivals)
    texts = ["; ".join(f"{name}: {values[i]}" for name, values in found.items()) for i in range(len(rivals))]
    if kind == "sample" and len({event.value.revision for event in rivals}) > 1:
        # Labels belong to a revision, so the choice decides which of them count.
        for i, event in enumerate(rivals):
            keys = ((event.key[0], event.value.revision, reader.id) for reader in state.readers)
            texts[i] += f" (has {count(sum(bool(state.log.value('label', key)) for key in keys), 'label')})"
    return texts


def _frozen(state: StudyState, reveal: Event) -> str:
    labels = ((reader, state.log.events.get(name)) for reader, name in reveal.value.labels.items())
    arrived = ((reader, e.value) for reader, e in labels if e and e.kind == "label" and e.value)
    return "; ".join(f"{state.person_name(reader)}: {describe(label)}" for reader, label in arrived)


def settle(study: Study, conflict: Conflict, chosen: Version) -> None:
    """Keep one version. The others stay in the audit trail."""
    study.require_coordinator()
    study.folder.refresh()
    event = chosen.event
    now = {rival.id: rival for rival in study.state.log.rivals(event.kind, event.key)}
    if now.keys() != {version.event.id for version in conflict.versions}:
        raise EcgReviewError(f"Someone has changed {conflict.subject} meanwhile. Look at it again.")
    study.commit([Change(event.kind, event.key, now[event.id].value)])
