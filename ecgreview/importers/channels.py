"""What a channel's name and unit say about it, whatever the format."""

import re

from ecgreview.signal.recording import LeadKind

# Case folding turns the micro sign into the Greek letter.
_PER_MILLIVOLT = {
    **dict.fromkeys(("v", "volt"), 1e-3),
    **dict.fromkeys(("mv", "millivolt"), 1.0),
    **dict.fromkeys(("uv", "μv", "microvolt"), 1e3),
    **dict.fromkeys(("nv", "nanovolt"), 1e6),
}
_SURFACE = re.compile(r".*(ecg|ekg).*|(lead ?)?((ml|d)?i{1,3}|av[rlf]|(v|mcl) ?\d?)")
_INTRACARDIAC = re.compile(r"(?<![a-z])(his|hbe|hra|rva?|cs|abl|egm|iegm)[dmp]?(?![a-z])")
_OTHER = re.compile(
    r"pleth|resp|press|thora|abdo|flow|temp|accel"
    r"|(?<![a-z])(n?i?bp|abp|art|pap|cvp|icp|[lr]ap|ppg|s[apv]o2|co2|eeg|emg|eog|eda|gsr|pcg|scg)(?![a-z])"
)


def per_millivolt(unit: str) -> float | None:
    """How many of `unit` make a millivolt; None if it is not a voltage."""
    return _PER_MILLIVOLT.get(unit.strip().casefold().removesuffix("s"))


def names_ecg(name: str) -> bool:
    return _SURFACE.fullmatch(name.casefold()) is not None


def lead_kind(name: str, unit: str) -> LeadKind:
    """The name counts too, since files often leave a pleth or respiration channel in the default mV."""
    if per_millivolt(unit) is None or _OTHER.search(name.casefold()):
        return "other"
    return "intracardiac" if _INTRACARDIAC.search(name.casefold()) else "ecg"
