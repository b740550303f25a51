"""Marking, editing and removing shocks."""

import hashlib
from collections.abc import Container, Iterable
from dataclasses import replace

from ecgreview.errors import EcgReviewError
from ecgreview.study.curating import recording_info
from ecgreview.study.events import Change
from ecgreview.study.records import RecordingInfo, Shock
from ecgreview.study.state import StudyState

MAX_ENERGY_J = 1000.0  # two defibrillators at once give 720 J
SAME_SHOCK_S = 1.0  # no defibrillator recharges this fast
_ROUNDING_S = 0.05  # a time at the very end of a recording may have been rounded up


def checked(info: RecordingInfo, shock: Shock) -> Shock:
    lead = info.leads[info.lead]
    if not 0 < round(shock.time_s, 3) <= lead.length / lead.fs + _ROUNDING_S:
        raise EcgReviewError(
            f"A shock at {shock.time_s:g} s is not within {info.name}. Give a time after 0 s and up to "
            f"{lead.length / lead.fs:g} s."
        )
    if shock.energy_j is not None and not 0 < shock.energy_j <= MAX_ENERGY_J:
        raise EcgReviewError(f"The energy must be above 0 and at most {MAX_ENERGY_J:g} J, or unknown.")
    energy_j = None if shock.energy_j is None else float(shock.energy_j)
    return replace(shock, time_s=round(float(shock.time_s), 3), energy_j=energy_j)


def same_shock(shock: Shock, others: Iterable[Shock]) -> Shock | None:
    """Another record of what can only be the same discharge."""
    near = (o for o in others if o.recording == shock.recording and o.id != shock.id)
    return next((other for other in near if abs(other.time_s - shock.time_s) < SAME_SHOCK_S), None)


def named(shock: Shock, *taken: Container[str]) -> Shock:
    """The name follows from its place, so that two people who import one table make the same records."""
    name = f"{shock.recording}:{shock.time_s}"
    while True:  # an earlier shock keeps its name when it is moved away
        name = "C-" + hashlib.sha256(name.encode()).hexdigest()[:10]
        if not any(name in names for names in taken):
            return replace(shock, id=name)


def _known(state: StudyState, name: str) -> str:
    if name not in state.shocks:
        raise EcgReviewError(f"The study has no shock “{name}”. Someone may have removed it.")
    return name


def save(state: StudyState, shock: Shock) -> list[Change]:
    """A shock without an id is a new one."""
    shock = checked(recording_info(state, shock.recording), shock)
    if other := same_shock(shock, state.shocks.values()):
        raise EcgReviewError(f"There is already a shock at {other.time_s:g} s. Edit that one instead.")
    if not shock.id:
        shock = named(shock, state.shocks, state.all_samples)
    elif shock == state.shocks[_known(state, shock.id)]:
        return []
    return [Change("shock", (shock.id,), shock)]


def remove(state: StudyState, names: Iterable[str]) -> list[Change]:
    return [Change("shock", (_known(state, name),), None) for name in names]
