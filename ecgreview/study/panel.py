"""What the panel may see and decide."""

from collections.abc import Iterable
from dataclasses import replace

from ecgreview.errors import EcgReviewError
from ecgreview.study.blind import checked_label
from ecgreview.study.consensus import Consensus
from ecgreview.study.events import Change
from ecgreview.study.records import NOISE, Decision, Label, Reveal, Sample
from ecgreview.study.state import StudyState
from ecgreview.study.text import MAX_COMMENT, clean

# In the order that the panel takes them: a difference over the shock matters most.
DISAGREEMENTS = (
    "Two decisions",
    "Rhythm and shock",
    "Shock only",
    "SVT or VT",
    "Readable or not",
    "Rhythm only",
    "Shock not stated",
)


def disagreement(consensus: Consensus) -> str:
    """The kind of difference between the readers; empty if there is none."""
    if consensus.rival_decisions:
        return "Two decisions"
    labels = consensus.labels.values()
    rhythms, shocks = {label.rhythm for label in labels}, {label.shock for label in labels}
    if {True, False} <= shocks:
        return "Rhythm and shock" if len(rhythms) > 1 else "Shock only"
    if {"SVT", "VT"} <= rhythms:
        return "SVT or VT"
    if len(rhythms) > 1:
        return "Readable or not" if NOISE in rhythms else "Rhythm only"
    return "Shock not stated" if len(shocks) > 1 else ""


def case_code(state: StudyState, sample: Sample) -> str:
    """What the panel calls a sample. Its id can hint at its diagnosis, and at those of its neighbours."""
    return state.keyed("panel", sample.id)[:5].upper()


def queue(state: StudyState, states: Iterable[str]) -> list[Sample]:
    """The samples in these states, by kind of disagreement. A pending sample is never listed."""
    wanted = set(states) - {"pending"}
    rank = {kind: place for place, kind in enumerate((*DISAGREEMENTS, ""))}
    listed = [sample for sample in state.samples if state.consensus(sample).state in wanted]
    return sorted(listed, key=lambda s: (rank[disagreement(state.consensus(s))], case_code(state, s)))


def may_show_models(consensus: Consensus) -> bool:
    """A model that swayed the panel would be judged on its own opinion."""
    return consensus.state == "decided"


def reveal(state: StudyState, samples: Iterable[Sample]) -> list[Change]:
    """Freeze the labels of samples that everyone has labelled. Record this before showing them."""
    changes = []
    for sample in samples:
        consensus = state.consensus(sample)
        if consensus.state != "pending" and not consensus.frozen:
            labels = {reader: event.id for reader, event in consensus.events.items()}
            changes.append(Change("reveal", (sample.id, sample.revision), Reveal(labels)))
    return changes


def decide(state: StudyState, sample: Sample, decision: Decision | None) -> list[Change]:
    """`sample` is the revision that the panel saw. None reopens it."""
    _require_unchanged(state, sample)
    if state.consensus(sample).state == "pending":
        raise EcgReviewError("The panel can decide a sample only once every reader has labelled it.")
    if decision:
        decision = _checked(state, state.sample(sample.id), decision)
    return [*reveal(state, [sample]), Change("decision", (sample.id, sample.revision), decision)]


def send_back(
    state: StudyState, samples: Iterable[Sample], reason: str, present: tuple[str, ...] = ()
) -> list[Change]:
    """Start another blind reading. The last one's labels are frozen and kept, but no longer count."""
    labelled = {}
    for sample in samples:
        _require_unchanged(state, sample)
        if state.consensus(sample).state != "pending":
            labelled[sample.id] = state.sample(sample.id)
    if not labelled:
        raise EcgReviewError("There is nothing to send back: only what every reader has labelled can go.")
    note = Decision("discussion", reason=clean(reason, "reason", MAX_COMMENT), present=present)
    if not note.reason:
        raise EcgReviewError("Give a reason for the second reading. The readers do not see it as they label.")
    changes = reveal(state, labelled.values())
    for sample in labelled.values():
        changes.append(Change("decision", (sample.id, sample.revision), note))
        changes.append(Change("sample", (sample.id,), replace(sample, reading=sample.reading + 1)))
    return changes


def _require_unchanged(state: StudyState, sample: Sample) -> None:
    now = state.sample(sample.id)
    if now.withdrawn:
        raise EcgReviewError("This sample has been withdrawn. The coordinator can restore it.")
    if now.revision != sample.revision:
        raise EcgReviewError("This sample has been changed meanwhile, and is back with the readers.")


def _checked(state: StudyState, sample: Sample, decision: Decision) -> Decision:
    decision = replace(decision, reason=clean(decision.reason, "reason", MAX_COMMENT))
    if decision.outcome in ("discarded", "forced") and not decision.reason:
        verb = "discarding this sample" if decision.outcome == "discarded" else "forcing this decision"
        raise EcgReviewError(f"Give a reason for {verb}.")
    if decision.outcome == "discarded":
        return replace(decision, rhythm="", shock=None)
    if decision.outcome == "source":
        if not sample.diagnosis:
            raise EcgReviewError("This sample has no source diagnosis to adopt.")
        shock = decision.shock if sample.shock is None else sample.shock
        decision = replace(decision, rhythm=sample.diagnosis, shock=shock)
    if decision.rhythm == NOISE:
        raise EcgReviewError("An unreadable sample has no rhythm to decide on. Discard it instead.")
    label = checked_label(state.settings, Label(decision.rhythm, decision.shock))
    if label.shock is None:
        raise EcgReviewError(f"Say whether this {label.rhythm} is to be shocked.")
    return replace(decision, shock=label.shock)
