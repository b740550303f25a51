"""Files in, `Recording` out. A format is one module and one line in `FORMATS`."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from ecgreview.errors import EcgReviewError
from ecgreview.importers.base import Format, ReadOptions, naming
from ecgreview.importers.binary import dicom, edf, hdf5_export, ishne, matlab, scp, wfdb_record
from ecgreview.importers.columns import cardiolab, labsystem, signal_table
from ecgreview.importers.xml import aecg, muse, philips
from ecgreview.signal.recording import Array, Lead, Recording

__all__ = ["FILE_PATTERNS", "FORMATS", "ReadOptions", "find_recordings", "read_recording"]

# The first to recognise a file reads it, so tables, which have the loosest form, come last.
FORMATS: tuple[Format, ...] = (
    wfdb_record.FORMAT,
    edf.FORMAT,
    dicom.FORMAT,
    ishne.FORMAT,
    scp.FORMAT,
    aecg.FORMAT,
    muse.FORMAT,
    philips.FORMAT,
    matlab.FORMAT,
    hdf5_export.FORMAT,
    cardiolab.FORMAT,
    labsystem.FORMAT,
    signal_table.FORMAT,
)

FILE_PATTERNS: tuple[str, ...] = tuple(dict.fromkeys(p for form in FORMATS for p in form.patterns))
PICTURE_SUFFIXES = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".pdf")
TRACE_ADVICE = "A paper strip is traced on its own, with the Paper strip button or the digitize command."


def read_recording(path: Path, options: ReadOptions = ReadOptions()) -> Recording:  # noqa: B008 (frozen)
    """Open a recording of any known format. Its values stay on disk until a lead is read."""
    path = Path(path)
    with naming(path):
        found = _identify(path)
        if found is None:
            raise EcgReviewError(_why_unknown(path))
        form, main = found
        recording = form.read(main, options)
    return replace(recording, leads=tuple(_naming_errors(lead, path) for lead in recording.leads))


def find_recordings(paths: Iterable[Path]) -> list[Path]:
    """One path a recording. A file named outright is kept even if unreadable, so that it gets reported."""
    found: dict[str, tuple[Path, Format | None]] = {}
    for path in map(Path, paths):
        searched = os.path.isdir(path)  # noqa: PTH112 (Path.is_dir raises where access is denied)
        for file in _walk(path) if searched else [path]:
            form: Format | None
            try:
                form, main = _identify(file) or (None, file)
            except OSError:
                form, main = None, file
            # Among a folder's files, one that cannot be opened may well be a recording.
            if form or not searched or not os.access(file, os.R_OK):
                found.setdefault(_key(main), (main, form))
    # A segment beside its record would go in twice. Records that list each other stay, to be refused.
    parts = {key: set(map(_key, form.parts(main))) for key, (main, form) in found.items() if form}
    segments = set().union(*parts.values())
    kept = (file for key, file in found.items() if key not in segments or not file[1] or parts[key])
    members = (form.members(main) if form else [main] for main, form in kept)
    return list(dict.fromkeys(path for paths in members for path in paths))


def _identify(path: Path) -> tuple[Format, Path] | None:
    for form in FORMATS:
        if main := form.locate(path):
            return form, main
    return None


def _key(path: Path) -> str:
    return os.path.normcase(os.path.join(os.path.realpath(path.parent), path.name))  # noqa: PTH118


def _walk(folder: Path) -> Iterator[Path]:
    closed: list[OSError] = []
    for parent, folders, names in os.walk(folder, onerror=closed.append):
        folders[:] = sorted(name for name in folders if not name.startswith(".") and name != "__MACOSX")
        yield from (Path(parent, name) for name in sorted(names) if not name.startswith("."))
    yield from (Path(error.filename) for error in closed)


def _why_unknown(path: Path) -> str:
    if path.is_dir():
        next(path.iterdir(), None)  # raises the cause if the folder is closed to this user
        return "It is a folder. Choose a recording inside it."
    if not path.is_file():
        return "There is no such file. Check its name and folder."
    with path.open("rb") as file:
        if not file.read(1):
            return "It is empty. Copy it again from its source."
    if path.suffix.lower() in (".dat", ".atr"):
        return f"Its WFDB header, {path.stem}.hea, is missing. Put the header in the same folder."
    if path.suffix.lower() in PICTURE_SUFFIXES:
        return f"It is a picture. {TRACE_ADVICE}"
    known = ", ".join(form.name for form in FORMATS)
    return f"It is not a recording in a known format. Choose a file in one of these: {known}."


def _naming_errors(lead: Lead, path: Path) -> Lead:
    def source(start: int, stop: int) -> Array:
        with naming(path):
            return lead.source(start, stop)

    return replace(lead, source=source)
