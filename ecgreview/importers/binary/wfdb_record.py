"""WFDB records, PhysioNet's format: a header, signal files and optional annotations."""

import re
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ecgreview.errors import EcgReviewError
from ecgreview.importers.base import Format, ReadOptions, check_channels, check_extent
from ecgreview.importers.binary import wfdb_notes
from ecgreview.importers.binary.wfdb_header import Header, Signal, beside, read_header
from ecgreview.importers.binary.wfdb_signals import Decoder, SignalFile, signal_files
from ecgreview.importers.channels import lead_kind, names_ecg, per_millivolt
from ecgreview.signal.recording import Array, Lead, Recording

DEFAULT_FS = 250.0  # both defaults are the specification's
DEFAULT_GAIN = 200.0

_COMPANIONS = (".dat", ".mat", ".atr")
_HEADER_START = re.compile(
    rb"(\xef\xbb\xbf)?([ \t]*(#[^\n]*|\r)?\n)*[-\w]+(/\d+ \d+ [^\n]*\n[-\w~]+ \d| \d+ [^\n]*\n[-\w]+\.\w+ \d)"
)

Key = tuple[str, int]  # tells a signal from segment to segment: its name, and which of that name it is


@dataclass(frozen=True)
class _Piece:
    """The part of a lead that one segment holds."""

    start: int  # in frames of the whole record
    stop: int
    signal: Signal
    file: SignalFile
    position: int


def locate(path: Path) -> Path | None:
    """The header for a path that is a header, a signal or annotation file, or a bare record name."""
    exists = path.is_file()
    if path.suffix.lower() == ".hea" or not path.name:
        return path if exists else None
    companion = path.suffix.lower() in _COMPANIONS
    stem = path.stem if exists else path.name
    for header in (path.with_name(stem + ".hea"), path.with_name(stem + ".HEA")):
        if header.is_file() and (not exists or companion or _lists(header, path)):
            return header
    if exists:
        with path.open("rb") as file:
            if _HEADER_START.match(file.read(4096)) and not path.with_suffix(".hea").exists():
                return path
    return None


def segment_headers(path: Path) -> Iterator[Path]:
    try:
        names = {name for name, _ in read_header(path).segments}
    except (EcgReviewError, OSError):
        return  # reading the record reports it
    yield from (path.parent / (name + suffix) for name in names for suffix in (".hea", ".HEA"))


def read(path: Path, options: ReadOptions) -> Recording:
    header = read_header(path)
    warnings: list[str] = []
    fs = header.fs if header.fs is not None else options.fs
    if fs is None:
        fs = DEFAULT_FS
        warnings.append(f"The header gives no sampling rate, so WFDB's default of {fs:g} Hz is assumed.")
    check_extent(fs, header.frames or 0)

    signals, pieces, frames = _lay_out(header, warnings)
    if not frames or not any(pieces.values()):
        raise EcgReviewError("It holds no signal. Copy the record again from its source.")
    decoder = Decoder()
    leads = tuple(
        _lead(signal.name or f"Signal {i}", signal, pieces[key], fs, frames, decoder, options, warnings)
        for i, (key, signal) in enumerate(signals.items(), 1)
    )
    try:
        annotations = wfdb_notes.episodes(path, fs, frames / fs)
    except EcgReviewError as error:
        annotations = ()
        warnings.append(str(error))
    age, sex = wfdb_notes.age_and_sex(header.comments)
    return Recording(
        leads,
        annotations,
        age_years=age,
        sex=sex,
        diagnosis=wfdb_notes.diagnosis(header.comments),
        identity=wfdb_notes.identity(header.comments),
        warnings=tuple(dict.fromkeys(warnings)),
    )


def _lists(header: Path, file: Path) -> bool:
    try:
        return any(signal.file == file.name for signal in read_header(header).signals)
    except (EcgReviewError, OSError):
        return False


def _lay_out(header: Header, warnings: list[str]) -> tuple[dict[Key, Signal], dict[Key, list[_Piece]], int]:
    """The record's signals, where each one's values lie, and the length in frames."""
    signals: dict[Key, Signal] = {}
    pieces: dict[Key, list[_Piece]] = {}
    start = 0
    for segment, frames in _segments(header):
        if segment is not None:
            places = signal_files(segment) if frames != 0 else [None] * len(segment.signals)
            files = [place[0] for place in places if place]
            longest = max((file.frames for file in files), default=0)
            frames = longest if frames is None else frames
            warnings += [
                f"{file.path.name} is cut short: it holds {100 * file.frames // frames} % of the signal "
                "that its header promises, and is read as far as it goes."
                for file in files
                if file.frames < frames
            ]
            if not header.segments:
                frames = min(frames, longest)
            names = [signal.name for signal in segment.signals]
            for i, (signal, place) in enumerate(zip(segment.signals, places, strict=True)):
                key = signal.name, names[:i].count(signal.name)
                signals.setdefault(key, signal)
                held = pieces.setdefault(key, [])
                if place:
                    held.append(_Piece(start, start + frames, signal, *place))
            check_channels(len(signals))
        start += frames or 0
    if header.segments and header.frames not in (None, start):
        warnings.append(f"The header promises {header.frames:,} frames, but its segments hold {start:,}.")
    return signals, pieces, start


def _segments(header: Header) -> Iterator[tuple[Header | None, int | None]]:
    """Each segment's header (None for a gap) and length. A plain record is its own only segment."""
    if not header.segments:
        yield header, header.frames
    known: dict[str, Header | None] = {"~": None}
    for name, frames in header.segments:
        if name not in known:
            segment = known[name] = read_header(beside(header.path, name + ".hea"))
            if segment.segments:
                raise EcgReviewError(f"Its segment {name} has segments of its own. Import those instead.")
            if segment.fs not in (None, header.fs):
                raise EcgReviewError(f"Its segment {name} has another sampling rate. Import it separately.")
        yield known[name], frames


def _lead(
    name: str,
    signal: Signal,
    pieces: list[_Piece],
    fs: float,
    frames: int,
    decoder: Decoder,
    options: ReadOptions,
    warnings: list[str],
) -> Lead:
    stored = [piece.signal for piece in pieces] or [signal]  # a layout segment's scale counts for nothing
    per_frame = stored[0].per_frame
    check_extent(fs * per_frame, frames * per_frame)

    units = [s.unit for s in stored]
    if names_ecg(name) and any(per_millivolt(unit) is None for unit in units):
        if options.unit and per_millivolt(options.unit):
            units = [unit if per_millivolt(unit) else options.unit for unit in units]
        else:
            warnings.append(f"{name} is not in a unit of voltage, so it is not read as ECG. Give its unit.")
    factors = [per_millivolt(unit) for unit in units]
    if any(s.per_frame != per_frame for s in stored) or (None in factors and len(set(units)) > 1):
        raise EcgReviewError(f"{name} changes its rate or unit between segments. Import them separately.")
    kind = lead_kind(name, units[0])
    if pieces and kind != "other" and any(s.gain == 0 for s in stored):
        warnings.append(
            f"{name} is uncalibrated: its amplitude assumes WFDB's default of {DEFAULT_GAIN:g} counts a unit."
        )
    scales = [
        ((s.gain or DEFAULT_GAIN) * (factor or 1), s.baseline)
        for s, factor in zip(stored, factors, strict=True)
    ]
    stops = [piece.stop * per_frame for piece in pieces]

    def source(start: int, stop: int) -> Array:
        values = np.full(stop - start, np.nan)
        for i in range(bisect_right(stops, start), len(pieces)):
            piece, (gain, baseline) = pieces[i], scales[i]
            origin = piece.start * per_frame
            if origin >= stop:
                break
            first = max(start, origin)
            part = values[first - start : stops[i] - start]
            decoder.fill(part, piece.file, piece.position, first - origin)
            part -= baseline
            part /= gain
        return values

    gain, baseline = scales[0] if len(set(scales)) == 1 else (None, 0)
    unit = "mV" if factors[0] else units[0]
    return Lead(name, fs * per_frame, frames * per_frame, source, kind, unit, gain, float(baseline))


FORMAT = Format("WFDB", ("*.hea", "*.dat", "*.mat", "*.atr"), locate, read, segment_headers)
