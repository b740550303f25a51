"""Signal files: one HDF5 file a recording, written once and named after its content."""

import hashlib
import threading
from collections import OrderedDict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from ecgreview.errors import EcgReviewError, cause
from ecgreview.progress import Progress, silent
from ecgreview.signal.envelope import bucket_extremes
from ecgreview.signal.recording import BLOCK, Array, Lead, Pyramid, Recording
from ecgreview.storage import hdf
from ecgreview.storage.files import written_whole

CHUNK = 1 << 14
BUCKETS = (32, 256, 2048, 16384, 131072)  # each divides BLOCK, so the pyramid is built block by block
_FEWEST_BUCKETS = 512  # a coarser level than this would never be drawn
_OPEN_FILES = 8


@dataclass(frozen=True)
class Survey:
    """What one pass over a recording tells: its id, and the narrowest type that holds each lead exactly."""

    id: str
    types: tuple[str, ...]


def _blocks(recording: Recording, index: int, progress: Progress, message: str) -> Iterator[Array]:
    total = sum(lead.length for lead in recording.leads)
    done = sum(lead.length for lead in recording.leads[:index])
    for block in recording.leads[index].blocks():
        progress(done, total, message)
        done += len(block)
        yield block


def _counts(lead: Lead, values: Array) -> Array:
    return np.rint(values * (lead.gain or 1) + lead.baseline)


def _width(lead: Lead, values: Array) -> int:
    """Bytes a value needs: 2 or 4 as a count, else 8 as a float."""
    if not lead.gain:
        return 8
    present = values[~np.isnan(values)]
    counts = _counts(lead, present)
    if not np.all(np.abs(present * lead.gain + lead.baseline - counts) < 1e-4):
        return 8
    largest = np.abs(counts).max(initial=0)
    return 2 if largest < 2**15 else 4 if largest < 2**31 else 8


def survey(recording: Recording, progress: Progress = silent) -> Survey:
    digest, types = hashlib.sha256(), []
    for index, lead in enumerate(recording.leads):
        digest.update(f"{float(lead.fs)!r}:{lead.length}:".encode())
        width = 2
        for block in _blocks(recording, index, progress, "Reading"):
            # Single precision, with one kind of NaN and of zero, hashes alike on every machine.
            digest.update(np.where(np.isnan(block), np.inf, block + 0.0).astype("<f4").tobytes())
            width = max(width, _width(lead, block))
        types.append({2: "<i2", 4: "<i4", 8: "<f8"}[width])
    return Survey(digest.hexdigest()[:20], tuple(types))


def write_leads(group: h5py.Group, recording: Recording, found: Survey, progress: Progress = silent) -> None:
    for index, (lead, kind) in enumerate(zip(recording.leads, found.types, strict=True)):
        node = group.create_group(str(index))
        packed = {"chunks": (min(lead.length, CHUNK),), **hdf.PACKED} if lead.length else {}
        values = node.create_dataset("values", (lead.length,), kind, **packed)
        as_counts = kind != "<f8"
        missing = np.iinfo(kind).min if as_counts else np.nan
        # Fixed-length text lies in the checksummed header; variable-length text does not.
        texts = {"name": lead.name, "kind": lead.kind, "unit": lead.unit}
        values.attrs.update(
            {key: np.bytes_(text.encode(errors="replace") or b" ") for key, text in texts.items()}
        )
        values.attrs.update(
            fs=float(lead.fs),
            gain=lead.gain if as_counts else 1.0,
            baseline=lead.baseline if as_counts else 0.0,
            missing=missing,
        )
        levels = {
            size: node.create_dataset(
                f"minmax_{size}", (-(-lead.length // size), 2), "<f4", chunks=(512, 2), fletcher32=True
            )
            for size in BUCKETS
            if lead.length >= size * _FEWEST_BUCKETS
        }
        for number, block in enumerate(_blocks(recording, index, progress, "Storing")):
            at = number * BLOCK
            stored = np.where(np.isnan(block), missing, _counts(lead, block)) if as_counts else block
            values[at : at + len(block)] = stored.astype(kind)
            for size, level in levels.items():
                extremes = bucket_extremes(block, size)
                level[at // size : at // size + len(extremes)] = extremes


class SignalFiles:
    """The signal files of one folder. A few stay open, since drawing reads them many times a second."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._open: OrderedDict[str, tuple[h5py.File, dict[tuple[str, ...], Any]]] = OrderedDict()
        self._recordings: dict[str, Recording] = {}
        self._lock = threading.RLock()

    def path(self, recording_id: str) -> Path:
        return self.folder / f"{recording_id}.h5"

    def write(self, recording: Recording, found: Survey, progress: Progress = silent) -> None:
        self.folder.mkdir(exist_ok=True)
        with written_whole(self.path(found.id)) as path, hdf.create(path, "signal") as file:
            write_leads(file.create_group("leads"), recording, found, progress)

    def read(self, recording_id: str) -> Recording:
        """The leads alone; what is known about them is in the study."""
        if recording_id not in self._recordings:
            with self._node(recording_id, "leads") as leads:
                found = tuple(self._lead(recording_id, str(index)) for index in range(len(leads)))
            self._recordings[recording_id] = Recording(found)
        return self._recordings[recording_id]

    def close(self) -> None:
        with self._lock:
            while self._open:
                self._open.popitem()[1][0].close()
            self._recordings.clear()

    def _lead(self, recording_id: str, index: str) -> Lead:
        def part(name: str, start: int, stop: int) -> NDArray[Any]:
            with self._node(recording_id, "leads", index, name) as dataset:
                return dataset[start:stop]

        def source(gain: float, baseline: float, missing: float, start: int, stop: int) -> Array:
            stored = part("values", start, stop)
            values = (stored.astype(np.float64) - baseline) / gain
            values[stored == missing] = np.nan
            return values

        with self._node(recording_id, "leads", index) as node:
            values = hdf.member(node, "values")
            about = dict(values.attrs)
            gain, baseline = float(about["gain"]), float(about["baseline"])
            sizes = tuple(size for size in BUCKETS if f"minmax_{size}" in list(node))
            return Lead(
                name=about["name"].decode().strip(),
                fs=float(about["fs"]),
                length=len(values),
                source=partial(source, gain, baseline, about["missing"]),
                kind=about["kind"].decode(),
                unit=about["unit"].decode().strip(),
                gain=gain if values.dtype.kind == "i" else None,
                baseline=baseline,
                pyramid=Pyramid(sizes, lambda size, a, b: part(f"minmax_{size}", a, b)) if sizes else None,
            )

    @contextmanager
    def _node(self, recording_id: str, *names: str) -> Iterator[Any]:
        with self._lock:
            try:
                file, nodes = self._file(recording_id)
                if names not in nodes:
                    nodes[names] = hdf.member(file, *names)
                yield nodes[names]
            except (*hdf.DAMAGE, AttributeError) as error:
                if recording_id in self._open:
                    self._open.pop(recording_id)[0].close()
                name = f"signals/{recording_id}.h5"
                if not self.path(recording_id).exists():
                    raise EcgReviewError(
                        f"The signal file {name} is missing. If the study's folder is synchronised, wait for "
                        "it to arrive; otherwise import the recording again."
                    ) from None
                raise EcgReviewError(
                    f"The signal file {name} is damaged or has not fully arrived ({cause(error)}). "
                    "Importing the recording again restores it."
                ) from None

    def _file(self, recording_id: str) -> tuple[h5py.File, dict[tuple[str, ...], Any]]:
        if recording_id not in self._open:
            path = self.path(recording_id)
            if path.is_symlink() or self.folder.is_symlink():
                raise ValueError("it is a link to somewhere else")
            self._open[recording_id] = hdf.open_checked(path, "signal"), {}
            if len(self._open) > _OPEN_FILES:
                self._open.popitem(last=False)[1][0].close()
        self._open.move_to_end(recording_id)
        return self._open[recording_id]

    def fault(self, recording_id: str) -> str:
        """Why the file does not hold the signal that it is named after; empty if it does."""
        try:
            self._recordings.pop(recording_id, None)
            recording = self.read(recording_id)
            if survey(recording).id != recording_id:
                return f"The signal file signals/{recording_id}.h5 holds other values than were imported."
            for lead in recording.leads:
                for size in lead.pyramid.sizes if lead.pyramid else ():
                    assert lead.pyramid
                    lead.pyramid.read(size, 0, lead.length)
        except EcgReviewError as error:
            return str(error)
        return ""
