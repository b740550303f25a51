"""What a study's settings may be."""

import re
from dataclasses import replace

from ecgreview.errors import EcgReviewError
from ecgreview.study.events import Change
from ecgreview.study.records import NOISE, Rhythm, Settings
from ecgreview.study.state import StudyState
from ecgreview.study.text import clean

RHYTHM_KEYS = "1234567890QETYIOKZ"  # the other letters belong to the Label page and the viewer
MAX_RHYTHMS = 16
NEEDED = ("SVT", "VT", "VF", NOISE)  # the methods and the rules of consensus speak of these
MAX_REPEAT_PERCENT = 50
RAPID_VT_BPM = (100, 300)


def _checked_rhythm(rhythm: Rhythm) -> Rhythm:
    code = clean(rhythm.code, "rhythm's code", 10).upper()
    if not re.fullmatch(r"\w[\w+-]*", code):
        raise EcgReviewError(f"“{code}” cannot be a rhythm's code. Use one short word, such as AFL.")
    key = rhythm.key.upper()
    if len(key) != 1 or key not in RHYTHM_KEYS:
        raise EcgReviewError(f"The key of {code} must be one of {' '.join(RHYTHM_KEYS)}.")
    return Rhythm(code, clean(rhythm.name, "rhythm's name", 60) or code, key, rhythm.shock)


def _rhythms_in_use(state: StudyState) -> set[str]:
    used = set(NEEDED)
    for sample in state.all_samples.values():
        consensus = state.consensus(sample)
        used.update(
            (sample.diagnosis, consensus.rhythm), (label.rhythm for label in consensus.labels.values())
        )
    return used


def change_settings(state: StudyState, settings: Settings) -> list[Change]:
    if len(settings.rhythms) > MAX_RHYTHMS:
        raise EcgReviewError(f"A study can have {MAX_RHYTHMS} rhythms at most.")
    settings = replace(settings, rhythms=tuple(map(_checked_rhythm, settings.rhythms)))
    for what in ("code", "name", "key"):
        values = [getattr(rhythm, what) for rhythm in settings.rhythms]
        if twice := next((value for value in values if values.count(value) > 1), None):
            raise EcgReviewError(f"Two rhythms have the {what} “{twice}”. Give each its own.")
    removed = state.settings.rhythm_names.keys() - settings.rhythm_names.keys()
    if kept := sorted(removed and removed & _rhythms_in_use(state)):
        raise EcgReviewError(f"{kept[0]} is in use, so it cannot be removed or given another code.")
    low, high = RAPID_VT_BPM
    if not all(low <= rate <= high for rate in (settings.rapid_vt_bpm, settings.rapid_vt_infant_bpm)):
        raise EcgReviewError(f"The rapid-VT rate must lie between {low} and {high} bpm.")
    if not 0 <= settings.repeat_percent <= MAX_REPEAT_PERCENT:
        raise EcgReviewError(f"Hidden repeats can be 0 to {MAX_REPEAT_PERCENT} % of the samples.")
    return [Change("settings", (), settings)] if settings != state.settings else []
