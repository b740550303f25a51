"""Purging a patient or a text from every file of a study."""

import secrets
from collections.abc import Iterable

from ecgreview.actions.study import Study
from ecgreview.errors import EcgReviewError
from ecgreview.study.events import Change, new_id
from ecgreview.study.purge import Eraser, digest, folded
from ecgreview.study.records import Purge, RecordingInfo, Sample
from ecgreview.study.text import clean, count

SHORTEST_TEXT = 3


def _purge_of(names: Iterable[str], length: int, summary: str) -> Purge:
    salt = secrets.token_hex(16)
    return Purge(salt, tuple(sorted(digest(salt, name) for name in names)), length, summary)


def plan_patient_purge(study: Study, patient: str) -> Purge:
    """What would go, for the user to confirm. The patient may be given by an export's pseudonym."""
    study.require_coordinator()
    study.folder.refresh()
    state = study.state
    current: list[RecordingInfo | Sample] = [*state.recordings.values(), *state.all_samples.values()]
    known = {record.patient for record in current}
    if patient not in known:
        patient = next((name for name in known if state.pseudonym(name) == patient), "")
    if not patient:
        raise EcgReviewError("The study has no such patient. Choose one from the Recordings page.")
    own = [record for record in current if record.patient == patient]
    recordings = {record.recording if isinstance(record, Sample) else record.id for record in own}
    samples = [sample for sample in state.all_samples.values() if sample.recording in recordings]
    if other := next((sample for sample in samples if sample.patient != patient), None):
        raise EcgReviewError(
            f"Sample “{other.id}” is cut from this patient's recording but is entered as another patient's. "
            "Correct that first, so that no one else's data is erased."
        )
    # By key, not by the patient's name: another's record may once have borne that name by mistake.
    names = [*(f"recording:{name}" for name in recordings), *(f"sample:{sample.id}" for sample in samples)]
    marked = (event.value for event in state.log.events.values() if event.kind == "shock" and event.value)
    shocks = {shock.id for shock in marked if shock.recording in recordings}  # the removed ones too
    names += [f"sample:{name}" for name in shocks]
    summary = f"a patient, with {count(len(recordings), 'recording')}"
    summary += f", {count(len(shocks), 'shock')}" * bool(shocks) + f" and {count(len(samples), 'sample')}"
    return _purge_of(names, 0, summary)


def plan_text_purge(study: Study, text: str) -> Purge:
    """Any case of the text goes, from comments, reasons, names and notes, present and past."""
    study.require_coordinator()
    study.folder.refresh()
    text = folded(clean(text, "text"))
    if len(text) < SHORTEST_TEXT:
        raise EcgReviewError(
            f"Give at least {SHORTEST_TEXT} characters, so that nothing else is erased with them."
        )
    if named := next((name for name in study.state.all_samples if text in folded(name)), None):
        raise EcgReviewError(
            f"The text is part of the sample name “{named}”, which cannot change. Purge that patient."
        )
    eraser = Eraser(_purge_of([text], len(text), ""))
    found = sum(eraser.apply(event) is not event for event in study.state.log.events.values())
    return _purge_of([text], len(text), f"a text, found in {count(found, 'record')}")


def purge(study: Study, plan: Purge) -> None:
    """There is no undo. The audit trail keeps who did it and when, and the plan's summary."""
    study.require_coordinator()
    study.commit([Change("purge", (new_id()[:12],), plan)])
    study.features.forget()
    study.folder.scrub()
