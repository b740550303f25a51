"""GE CardioLab (Prucka) text exports: NAME.txt holds the values, and NAME.inf says what they are."""

import re
from pathlib import Path

from ecgreview.errors import EcgReviewError
from ecgreview.importers import text_patient
from ecgreview.importers.base import Format, ReadOptions, require_answers
from ecgreview.importers.channels import lab_kind
from ecgreview.importers.columns import lab_text
from ecgreview.importers.columns.preamble import stated_rate
from ecgreview.importers.tables import cells, text
from ecgreview.signal.recording import Recording

_MARK = re.compile(r"(?im)^\s*(points for each channel|channel number\s+channel label)")
# The file gives pressures in mmHg, but does not say which channels they are.
_PRESSURE = re.compile(
    r"(?i).*(press|mmhg).*|(p|bp|ibp) ?[1-4]?|(ao|art|abp|pa|pap|pcwp?|pw|cvp|[lr][av]p|fa)( ?\d)?"
)


def locate(path: Path) -> Path | None:
    """The file of values for either of the pair, or the description if it is alone."""
    if not path.is_file():
        return None
    if _describes(path):
        return _beside(path, ".txt") or path
    info = _beside(path, ".inf") if path.suffix.lower() in (".txt", ".bin") else None
    return (_beside(info, ".txt") or info) if info and _describes(info) else None


def read(path: Path, options: ReadOptions) -> Recording:
    info = _beside(path, ".inf")
    if _describes(path) or info is None:
        raise EcgReviewError(
            f"It describes a CardioLab recording whose values, {path.stem}.txt, are missing. "
            "Put that file in the same folder, or export again as text."
        )
    said, channels = {}, []
    for line in text.top(info)[0]:
        if found := re.fullmatch(r"\s*(\d+)(?:\s+(.*))?", line):
            channels.append(_channel(" ".join((found[2] or "").split()) or f"Channel {found[1]}"))
        elif "=" in line:
            name, _, value = line.partition("=")
            said[cells.key(name).removesuffix("s")] = value.strip()
    lab_text.check_count(said.get("numberofchannel", ""), channels)
    fs, _ = require_answers(stated_rate(said.get("datasamplingrate", "")) or options.fs, "mV")
    lines, encoding = text.top(path)
    promised = said.get("pointsforeachchannel", "")
    leads, warnings = lab_text.read_leads(path, lines, encoding, 0, channels, fs, promised)
    patient = said.get("patient", "")
    made_up = sorted(re.findall(r"\w+", patient.casefold())) in (["patient", "test"], ["test"], ["test"] * 2)
    return Recording(leads, identity="" if made_up else text_patient.identity(patient), warnings=warnings)


def _channel(name: str) -> lab_text.Channel:
    unit = "mmHg" if _PRESSURE.fullmatch(name) else "mV"
    return lab_text.Channel(name, lab_kind(name, unit), unit, 1.0)


def _describes(path: Path) -> bool:
    return _MARK.search("\n".join(text.top(path, 4096)[0])) is not None


def _beside(path: Path, suffix: str) -> Path | None:
    others = (path.with_suffix(spelling) for spelling in (suffix, suffix.upper(), suffix.title()))
    return next((other for other in others if other.is_file()), None)


FORMAT = Format("GE CardioLab", ("*.txt", "*.inf"), locate, read)
