"""ecgreview's own HDF5 export. Each of its samples is a recording: `export.h5/000012`."""

import hashlib
from pathlib import Path
from typing import Any

import numpy as np

from ecgreview.errors import EcgReviewError
from ecgreview.importers.base import Format, ReadOptions, check_extent, head
from ecgreview.importers.channels import lead_kind
from ecgreview.importers.members import only_first, split_member
from ecgreview.importers.tables import cells
from ecgreview.signal.recording import Annotation, Lead, Recording

FORMAT_VERSION = 1  # the newest that this reads
MAX_SAMPLES = 1_000_000
MAX_VALUES = 60_000_000  # of one sample: ten minutes at the highest rate
_WHOLE_S = 60  # a longer recording gives a sample only where a rhythm is marked

_START = b"\x89HDF\r\n\x1a\n\2"  # the 1.8 layout, whose structure has checksums
_MARK = b"ecgreview-export"


def locate(path: Path) -> Path | None:
    container = split_member(path)[0]
    if head(container, len(_START)) != _START:
        return None
    from ecgreview.importers.binary import foreign_hdf

    try:
        with foreign_hdf.opened(container) as file:
            return path if np.array_equal(file.attrs.get("format", b""), _MARK) else None
    except EcgReviewError:
        return path  # too damaged to tell, which reading it reports


def members(path: Path) -> list[Path]:
    """A member, or a file that cannot be listed, stands for itself: reading it reports the cause."""
    from ecgreview.importers.binary import foreign_hdf

    if split_member(path)[1]:
        return [path]
    try:
        with foreign_hdf.opened(path) as file:
            return [path / f"{row:06d}" for row in range(len(_samples(file)))]
    except (EcgReviewError, OSError):
        return [path]


def read(path: Path, options: ReadOptions) -> Recording:
    from ecgreview.importers.binary import foreign_hdf

    container, member = split_member(path)
    with foreign_hdf.opened(container) as file:
        samples = _samples(file)
        count = len(samples)
        row = int(member or 0) if member[:20].isdecimal() or not member else count
        if row >= count:
            raise EcgReviewError(f"It has no such sample. Choose one from 000000 to {count - 1:06d}.")
        record = foreign_hdf.read(samples, range(row, row + 1))[0]
        facts = {name: record[name].decode() for name in ("lead", "sex", "rhythm", "patient", "sha256")}
        fs, age = float(record["fs"]), float(record["age_years"])
        signal = foreign_hdf.child(file, "signals", f"{row:06d}")
        if signal.ndim != 1 or signal.dtype != "<f8" or not 0 < len(signal) <= MAX_VALUES:
            raise ValueError("not a signal")
        foreign_hdf.check_stored(signal)
        values = foreign_hdf.read(signal)
        # HDF5 has no checksum on a table's rows, so the signal's own attribute vouches for the rate.
        if hashlib.sha256(values.data).hexdigest() != facts["sha256"] or signal.attrs["fs"] != fs:
            raise ValueError("not the signal that was exported")
        if np.isinf(values).any():
            raise ValueError("not a signal")
        synthetic = record["synthetic"] == b"yes"
    check_extent(fs, len(values))
    lead = Lead.from_values(facts["lead"], fs, values, kind=lead_kind(facts["lead"], "mV"))
    rhythm = facts["rhythm"]
    warnings = ["It is synthetic, and no patient's ECG."] if synthetic else []
    if count > 1 and not member:
        warnings.append(only_first(count, "samples", "000001"))
    return Recording(
        (lead,),
        (Annotation(0, lead.duration_s, rhythm, rhythm),) if rhythm and lead.duration_s > _WHOLE_S else (),
        age_years=age if 0 <= age <= cells.MAX_AGE_YEARS else None,
        sex=facts["sex"] if facts["sex"] in ("F", "M") else "",
        diagnosis=rhythm,
        identity=facts["patient"],
        warnings=tuple(warnings),
    )


def _samples(file: Any) -> Any:
    from ecgreview.importers.binary import foreign_hdf

    if file.attrs["format_version"] > FORMAT_VERSION:
        raise EcgReviewError("A newer ecgreview exported it. Update ecgreview to read it.")
    samples = foreign_hdf.child(file, "samples")
    if not 0 < len(samples) <= MAX_SAMPLES:
        raise EcgReviewError(f"It holds no sample, or more than {MAX_SAMPLES:,}. Export it again.")
    foreign_hdf.check_stored(samples)
    return samples


FORMAT = Format("ecgreview HDF5 export", ("*.h5", "*.hdf5"), locate, read, members=members)
