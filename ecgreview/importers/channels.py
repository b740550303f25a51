"""What a channel's name and unit say about it, whatever the format."""

import re
import unicodedata

from ecgreview.signal.recording import LeadKind, is_lead_ii

# Case folding turns the micro sign into the Greek letter. "Âµ" is that sign after a wrong decoding.
_PER_MILLIVOLT = {
    **dict.fromkeys(("v", "volt", "voltio"), 1e-3),
    **dict.fromkeys(("mv", "mvolt", "millivolt", "milivolt", "milivoltio", "мв", "毫伏"), 1.0),
    **dict.fromkeys(("uv", "μv", "âμv", "î¼v", "mcv", "uvolt", "μvolt", "microv", "мкв", "微伏"), 1e3),
    **dict.fromkeys(("microvolt", "mikrovolt", "microvoltio"), 1e3),
    **dict.fromkeys(("nv", "nanovolt"), 1e6),
}
_LEAD_WORD = r"(lead|ableitung|abl\.|derivation|derivacion|derivazione|derivacao|afleiding|отведение|导联)"
_STANDARD = r"((ml|d)? ?i{1,3}|-?av[rlf]|(v|mv|mcl) ?\d?|v\d ?r|(ml|d)[123])"
_SURFACE = re.compile(
    rf".*(?<!i)(ecg|ekg|экг|心电|心電).*|({_LEAD_WORD}|surface)? ?{_STANDARD}([ -]?(ref|lead))?"
    rf"|{_LEAD_WORD} ?[123]"
)
_CATHETER = re.compile(
    r"(?<![a-z])(his|hbe|hra|rv(a|ot|s)?|lvot|d?cs|abl|ablation|i?egm|iecg|map|halo|lasso|penta(ray)?"
    r"|deca|duo(deca)?|spiral|orion|grid|eso)(d|m|p|dist|distal|mid|prox|proximal|os|uni|bi)?(?![a-z])"
)
_ELECTRODE_PAIR = re.compile(r"[a-h] ?\d{1,2} ?- ?[a-h]?\d{1,2}")  # of a mapping catheter, such as A1-A2
_OTHER = re.compile(
    r"pleth|resp|press|thora|abdo|flow|temp|accel|gyro|snore|marker|trigger"
    r"|(?<![a-z])(n?i?bp|abp|art|pap|cvp|icp|[lr]ap|ppg|s[apv]o2|(et)?co2|eeg|emg|eog|eda|gsr|pcg|scg"
    r"|aop?|pcwp?|[lr]vp|stim|acc)(?![a-z])"
    r"|^(fp[12z]|[fcpo]z|[ft][3-8]|o[12]|[cp][34](?= ?- ?[ampo][1-4]))(-|$| -)"  # scalp electrodes
)


def per_millivolt(unit: str) -> float | None:
    """How many of `unit` make a millivolt; None if it is not a voltage. It may be a step, as in "4.88 uV"."""
    step = 1.0
    if found := re.fullmatch(r"[x×*]? ?(\d{1,4}(?:\.\d{1,9})?) ?(\D+)", unit.strip()):
        step, unit = float(found[1]), found[2]
    base = _PER_MILLIVOLT.get(re.sub(r"[\s\0()\[\]'\"._-]", "", unit.casefold()).removesuffix("s"))
    return base / step if base and step else None


def names_ecg(name: str) -> bool:
    """Whether the name is plainly that of a surface lead."""
    return is_lead_ii(name) or _SURFACE.fullmatch(_plain(name)) is not None


def named_kind(name: str) -> LeadKind | None:
    """What the name alone says; None if it says nothing."""
    plain = _plain(name)
    if _OTHER.search(plain):
        return "other"
    # "Abl. II" is German for lead II, and no ablation catheter.
    if not re.fullmatch(rf"abl\. ?{_STANDARD}", plain) and (
        _CATHETER.search(plain) or _ELECTRODE_PAIR.fullmatch(plain)
    ):
        return "intracardiac"
    return "ecg" if names_ecg(name) else None


def lead_kind(name: str, unit: str) -> LeadKind:
    """The name counts too, since files often leave a pleth or respiration channel in the default mV."""
    return "other" if per_millivolt(unit) is None else named_kind(name) or "ecg"


def lab_kind(name: str, unit: str) -> LeadKind:
    """For an electrophysiology lab, where surface leads have the standard names and catheters any name."""
    return "other" if per_millivolt(unit) is None else named_kind(name) or "intracardiac"


def _plain(name: str) -> str:
    letters = unicodedata.normalize("NFKD", name[:200].casefold().replace("_", " ").replace("\0", ""))
    return " ".join("".join(c for c in letters if not unicodedata.combining(c)).casefold().split())
