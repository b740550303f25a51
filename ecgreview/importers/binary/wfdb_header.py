"""A WFDB header, checked field by field.

`wfdb.rdheader` is not used: it reads past a damaged field, it drops every byte outside ASCII,
which turns µV into V, and it fills in an absent rate or gain without saying so.
"""

import math
import re
from dataclasses import dataclass
from pathlib import Path

from ecgreview.errors import EcgReviewError
from ecgreview.importers.base import check_channels

MAX_HEADER_BYTES = 4 << 20
MAX_LINE = 1000

_NUMBER = r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?"
_RATE = re.compile(rf"(?P<fs>{_NUMBER})(/{_NUMBER}(\({_NUMBER}\))?)?")
_STORAGE = re.compile(r"(\d+)(?:x(\d+))?(?::(\d+))?(?:\+(\d+))?")
_SCALE = re.compile(rf"(?P<gain>{_NUMBER})(\((?P<baseline>-?\d{{1,18}})\))?(/(?P<unit>\S*))?")
_INTEGER = re.compile(r"[-+]?\d{1,18}")


@dataclass(frozen=True)
class Signal:
    file: str
    fmt: str
    per_frame: int
    skew: int
    offset: int
    gain: float  # 0 if uncalibrated
    baseline: int
    unit: str
    first_value: int
    name: str


@dataclass(frozen=True)
class Header:
    path: Path
    fs: float | None  # frames a second
    frames: int | None
    signals: tuple[Signal, ...]
    segments: tuple[tuple[str, int], ...]  # name and frames; "~" is a gap
    comments: tuple[str, ...]


def read_header(path: Path) -> Header:
    lines, comments = _lines(path)
    if not lines:
        raise _damaged(path, "it is empty")
    (number, first), *rest = lines
    name, count, rate, frames = [*first.split(), "", "", ""][:4]
    _, multi, segments = name.partition("/")
    fs = _RATE.fullmatch(rate)
    if not (count.isdecimal() and (fs or not rate) and (frames or "0").isdecimal()) or (
        multi and not segments.isdecimal()
    ):
        raise _damaged(path, f"line {number} should give a name, a number of signals, a rate and a length")
    check_channels(int(count))
    promised, things = (int(segments), "segments") if multi else (int(count), "signals")
    if len(rest) != promised:
        raise _damaged(path, f"it promises {promised} {things} and describes {len(rest)}")
    return Header(
        path,
        float(fs["fs"]) if fs else None,
        int(frames or 0) or None,
        () if multi else tuple(_signal(path, *line) for line in rest),
        tuple(_segment(path, *line) for line in rest) if multi else (),
        comments,
    )


def beside(header: Path, name: str) -> Path:
    """The file that a header names, which must lie in the header's own folder."""
    outside = EcgReviewError(
        f"The header points outside its folder, to “{name}”. Put the record's files in one folder "
        "and name them without a path."
    )
    if re.search(r"[/\\:\0]", name) or not name.strip("."):
        raise outside
    path = header.with_name(name)
    if not path.exists():
        # Records that come from Windows often differ from their headers in case.
        path = next((p for p in header.parent.iterdir() if p.name.lower() == name.lower()), path)
    # Data managers such as git-annex make every file a link, the header included.
    if path.is_symlink() and not header.is_symlink() and path.resolve().parent != header.resolve().parent:
        raise outside
    if not path.is_file():
        raise EcgReviewError(f"Its file {name} is missing. Put it in the same folder as the header.")
    return path


def _lines(path: Path) -> tuple[list[tuple[int, str]], tuple[str, ...]]:
    with path.open("rb") as file:
        data = file.read(MAX_HEADER_BYTES + 1)
    if len(data) > MAX_HEADER_BYTES:
        raise _damaged(path, f"it is larger than the limit of {MAX_HEADER_BYTES >> 20} MB")
    try:
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("latin-1")
    lines, comments = [], []
    for number, raw in enumerate(re.split(r"\r\n|\r|\n", text), 1):
        line = raw.strip(" \t\0\x1a")
        if line.startswith("#"):
            comments.append(line[:MAX_LINE].strip("# \t"))
        elif len(line) > MAX_LINE:
            raise _damaged(path, f"line {number} is longer than {MAX_LINE} characters")
        elif line.strip():
            lines.append((number, line))
    return lines, tuple(comments)


def _signal(path: Path, number: int, line: str) -> Signal:
    file, *fields = line.split(maxsplit=3)
    storage = _STORAGE.fullmatch(fields[0]) if fields else None
    scale = _SCALE.fullmatch(fields[1] if len(fields) > 1 else "0")
    if not storage or not scale or not math.isfinite(float(scale["gain"])):
        raise _damaged(path, f"line {number} should give a file, a format and a gain")
    # Up to five whole numbers stand before the name: resolution, zero, first value, checksum, block size.
    name = fields[2] if len(fields) > 2 else ""
    numbers: list[int] = []
    while name and len(numbers) < 5 and _INTEGER.fullmatch(name.split()[0]):
        word, name = [*name.split(maxsplit=1), ""][:2]
        numbers.append(int(word))
    zero = numbers[1] if len(numbers) > 1 else 0
    return Signal(
        file=file,
        fmt=storage[1],
        per_frame=int(storage[2] or 1) or 1,
        skew=int(storage[3] or 0),
        offset=int(storage[4] or 0),
        gain=float(scale["gain"]),
        baseline=int(scale["baseline"] or zero),
        unit=scale["unit"] or "mV",
        first_value=numbers[2] if len(numbers) > 2 else zero,
        name=name.replace("\0", "").strip(),
    )


def _segment(path: Path, number: int, line: str) -> tuple[str, int]:
    name, frames = [*line.split(), ""][:2]
    if not frames.isdecimal():
        raise _damaged(path, f"line {number} should give a segment's name and length")
    return name, int(frames)


def _damaged(path: Path, why: str) -> EcgReviewError:
    return EcgReviewError(f"The WFDB header {path.name} is damaged: {why}. Copy it again from its source.")
