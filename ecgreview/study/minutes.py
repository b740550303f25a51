"""The minute before a shock, as a sample of its own kind.

A minute is derived and never stored. It is not among a study's samples, so no reader is ever given one.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from ecgreview.signal.atrial import MIN_USABLE_S, STRETCH_S
from ecgreview.study.records import RecordingInfo, Sample, Shock

RECOVERY_S = 2.0  # the amplifier is saturated for a moment after a shock
ENERGY_GROUPS = ("up to 100 J", "above 100 J", "unknown energy")
UNPROVEN = "The cardioversion predictor is unproven on real shocks."


def energy_group(energy_j: float | None) -> str:
    return ENERGY_GROUPS[2 if energy_j is None else energy_j > 100]


def outcome_word(success: bool) -> str:
    return "success" if success else "failure"


def shock_text(shock: Shock) -> str:
    energy = "energy unknown" if shock.energy_j is None else f"{shock.energy_j:g} J"
    return f"{energy}, {outcome_word(shock.success)}"


@dataclass(frozen=True, kw_only=True)
class Minute(Sample):
    """It bears its shock's id, and begins after any earlier shock."""

    before: Shock
    since_earlier_s: float | None  # set where an earlier shock cuts it short

    @property
    def group(self) -> str:
        return energy_group(self.before.energy_j)

    @property
    def too_short(self) -> bool:
        return self.stop - self.start < round(MIN_USABLE_S * self.fs)

    @property
    def caution(self) -> str:
        """What the times alone show. A gap in the signal is found by the analysis."""
        length = f"{int(10 * (self.stop - self.start) / self.fs) / 10:g} s"
        needed = f" The prediction needs {MIN_USABLE_S:g} s, so it is not analysable." * self.too_short
        if self.since_earlier_s is not None:
            return (
                f"An earlier shock, {self.since_earlier_s:.1f} s before this one, lies inside its minute "
                f"and leaves {length} of signal.{needed}"
            )
        return f"There is only {length} of signal before this shock.{needed}" * self.too_short


def minutes(shocks: Iterable[Shock], recordings: Mapping[str, RecordingInfo]) -> dict[str, Minute]:
    """By the shock's id, in order of recording and time."""
    found, last = {}, dict[str, float]()
    for shock in sorted(shocks, key=lambda shock: (shock.recording, shock.time_s, shock.id)):
        info, earlier = recordings.get(shock.recording), last.get(shock.recording)
        if not info or info.lead >= len(info.leads):  # its journal has yet to arrive
            continue
        last[info.id], lead = shock.time_s, info.leads[info.lead]
        start_s, since = max(shock.time_s - STRETCH_S, 0), None
        if earlier is not None and earlier + RECOVERY_S > start_s:
            start_s, since = earlier + RECOVERY_S, shock.time_s - earlier
        stop = max(round(min(shock.time_s * lead.fs, lead.length)), 1)
        start = round(min(start_s * lead.fs, stop - 1))
        who = info.patient, info.age_years, info.sex, info.site
        found[shock.id] = Minute(
            shock.id, info.id, info.lead, lead.fs, start, stop, *who, before=shock, since_earlier_s=since
        )
    return found
