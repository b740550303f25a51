"""What a WFDB record says besides its signal: rhythm annotations, and facts in the header's comments."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from pathlib import Path

import numpy as np

from ecgreview.errors import EcgReviewError, cause
from ecgreview.importers.tables import cells
from ecgreview.signal.recording import Annotation

MAX_ANNOTATION_BYTES = 64 << 20

_NOISE, _NOTE, _RHYTHM, _FLUTTER_ON, _FLUTTER_OFF = 14, 22, 28, 32, 33  # the format's annotation codes

RHYTHMS = {
    word: rhythm
    for rhythm, words in {
        "NSR": "N NSR",
        "SVT": "SVT SVTA",
        "AF": "AF AFIB AFL",
        "VT": "VT VFL",
        "VF": "VF VFIB",
        "ASYS": "ASYS",
        "NOISE": "NOISE",
        "OTHER": "OTHER AB B BI BII BIII B3 HGEA IVR J NOD P PM PREX SAB SBR T VER",
    }.items()
    for word in words.split()
}

# SNOMED CT rhythm codes. Those without a rhythm here depend on the rate, or contradict any other.
_SNOMED = {
    "426783006": "NSR",  # sinus rhythm
    "164889003": "AF",
    "426761007": "SVT",
    "713422000": "SVT",  # atrial tachycardia
    "233896004": "SVT",  # AV nodal re-entry
    "251166008": "SVT",  # AV nodal re-entry
    "233897008": "SVT",  # AV re-entry
    "164895002": "VT",
    "164896001": "VF",
    "426177001": "OTHER",  # sinus bradycardia
    "427084000": "",  # sinus tachycardia
    "164890007": "AF",  # atrial flutter
    "427393009": "",  # sinus arrhythmia
    "10370003": "",  # paced rhythm
}


def episodes(header: Path, fs: float, duration_s: float) -> tuple[Annotation, ...]:
    """The stretches that the record's .atr file marks, in order and without overlap."""
    path = next((p for p in map(header.with_suffix, (".atr", ".ATR")) if p.is_file()), None)
    if path is None:
        return ()
    changes = [*_changes(path, fs), (duration_s, ("", ""))]
    spans = [(start, min(end, duration_s), state) for (start, state), (end, _) in pairwise(changes)]
    found = []
    for (text, rhythm), group in groupby((s for s in spans if s[0] < s[1]), key=lambda span: span[2]):
        run = list(group)
        if text:
            found.append(Annotation(run[0][0], run[-1][1], text, rhythm))
    return tuple(found)


def _changes(path: Path, fs: float) -> Iterator[tuple[float, tuple[str, str]]]:
    """From each time on, the source's word and the rhythm that it names."""
    unknown = ("", "")
    state, bracketed, unreadable = unknown, False, False
    for time_s, code, subtype, note in _marks(path, fs):
        if code == _RHYTHM and note.startswith("("):
            state = (note, RHYTHMS.get(note[1:].strip().upper(), "")) if note[1:] else unknown
        elif code == _FLUTTER_ON:
            bracketed = True
        elif code == _FLUTTER_OFF:
            bracketed = False
            if state[1] in ("VT", "VF"):
                state = unknown
        elif code == _NOISE:
            unreadable = subtype == -1  # other values mark signals that are noisy, but can be read
        else:
            continue
        if unreadable:
            yield time_s, ("~", "NOISE")
        elif bracketed and state[0] not in ("(VFL", "(VF", "(VFIB"):
            yield time_s, ("[", "VF")
        else:
            yield time_s, state


def _marks(path: Path, fs: float) -> list[tuple[float, int, int, str]]:
    from ecgreview.importers.binary.wfdb_library import decode_annotations

    try:
        if path.stat().st_size > MAX_ANNOTATION_BYTES:
            raise ValueError(f"it is larger than the limit of {MAX_ANNOTATION_BYTES >> 20} MB")
        data = path.read_bytes()
        if len(data) % 2 or not data.endswith(b"\0\0"):
            raise ValueError("it is cut short or damaged")
        pairs = np.frombuffer(data, np.uint8).reshape(-1, 2)
        times, codes, subtypes, _, _, notes = decode_annotations(pairs, None)
        marks = list(zip(times, codes, subtypes, notes, strict=True))
    except (OSError, ValueError, IndexError, OverflowError) as error:
        why = "it is damaged" if isinstance(error, IndexError) else cause(error)
        raise EcgReviewError(f"The annotations in {path.name} are left out: {why}.") from error
    for time, code, _, note in marks[:100]:
        if time == 0 and code == _NOTE and (own := re.match(r"## time resolution: (\d+\.?\d*)", note)):
            fs = float(own[1]) or fs
    wanted = (mark for mark in marks if mark[1] in (_NOISE, _RHYTHM, _FLUTTER_ON, _FLUTTER_OFF))
    return [
        (max(int(time), 0) / fs, int(code), int(subtype), _text(note))
        for time, code, subtype, note in sorted(wanted, key=lambda mark: mark[0])
    ]


def _text(note: str) -> str:
    """The library gives one character a byte."""
    note = note.partition("\0")[0]
    try:
        return note.encode("latin-1").decode().strip()
    except UnicodeError:
        return note.strip()


def age_and_sex(comments: Sequence[str]) -> tuple[float | None, str]:
    age, sex = _field(comments, "age"), _field(comments, "sex|gender")
    if comments and (mit := re.match(r"(-?\d+|\?+) ([MF])( |$)", comments[0])):
        age, sex = age or mit[1], sex or mit[2]
    # A value that makes no sense, such as the -1 and 300 that stand for unknown, is only a comment.
    try:
        years = cells.age(age)
    except cells.BadCell:
        years = None
    try:
        return years, cells.sex(sex)
    except cells.BadCell:
        return years, ""


def diagnosis(comments: Sequence[str]) -> str:
    rhythms = {_SNOMED[code] for code in re.findall(r"\d+", _field(comments, "dx")) if code in _SNOMED}
    return rhythms.pop() if len(rhythms) == 1 else ""


def identity(comments: Sequence[str]) -> str:
    for label in (r"(?:patient|subject)[ _]?id|mrn", r"patient(?:[ _]?name)?|subject"):
        if value := cells.optional_text(_field(comments, label)):
            return "" if value.casefold() in ("anonymous", "anonymized", "anonymised", "x") else value
    return ""


def _field(comments: Sequence[str], label: str) -> str:
    """The value after `label:` or `<label>:`, up to the next such label."""
    pattern = re.compile(
        rf"(?:^|<|[,;] ?|(?<=[\dMF]) +|^age ?:[^:<]* )(?:{label})>? ?[:=]\s*(.*)", re.IGNORECASE
    )
    for comment in comments:
        if match := pattern.search(comment):
            return re.split(r"<\w+>|(?:^|[ \t,;])\w+:", match[1])[0].strip(" \t,;")
    return ""
