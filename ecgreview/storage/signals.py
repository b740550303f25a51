"""Signal files: one HDF5 file a recording, written once and named after its content."""

import hashlib
import math
import re
import threading
from collections import OrderedDict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, get_args

import h5py
import numpy as np
from numpy.typing import NDArray

from ecgreview.errors import EcgReviewError, cause
from ecgreview.progress import Progress, silent
from ecgreview.signal.envelope import bucket_extremes
from ecgreview.signal.recording import BLOCK, Array, Lead, LeadKind, Pyramid, Recording
from ecgreview.storage import hdf
from ecgreview.storage.files import written_whole

CHUNK = 1 << 14
BUCKETS = (32, 256, 2048, 16384, 131072)  # each divides BLOCK, so the pyramid is built block by block
_FEWEST_BUCKETS = 512  # a coarser level than this would never be drawn
_OPEN_FILES = 8
_MAX_LEADS = 4096
_TYPES = {2: "<i2", 4: "<i4", 8: "<f8"}


class SignalError(EcgReviewError):
    def __init__(self, recording_id: str, fault: str) -> None:
        super().__init__(
            f"The signal file signals/{recording_id[:64]}.h5 {fault}. If the study's folder is synchronised, "
            "wait for it to arrive; otherwise import the recording again, or use Check and repair."
        )
        self.fault = fault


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
    # What is read back must give the same id, or a check would call the file damaged.
    if np.any(((counts - lead.baseline) / lead.gain).astype("<f4") != present.astype("<f4")):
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
        types.append(_TYPES[width])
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
                f"minmax_{size}", (-(-lead.length // size), 2), "<f4", chunks=(512, 2), **hdf.PACKED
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
        self.mended = 0  # goes up when a damaged file is replaced, so that a view can read it again
        self._open: OrderedDict[str, tuple[h5py.File, dict[tuple[str, ...], Any]]] = OrderedDict()
        self._recordings: dict[str, Recording] = {}
        self._lock = threading.RLock()

    @staticmethod
    def is_id(text: str) -> bool:
        return re.fullmatch("[0-9a-f]{8,64}", text) is not None

    def path(self, recording_id: str) -> Path:
        if not self.is_id(recording_id):  # a stranger's study could give a path in its place
            raise SignalError(recording_id, "has a name that no recording can have")
        return self.folder / f"{recording_id}.h5"

    def make_folder(self) -> None:
        if self.folder.is_symlink():
            raise OSError(f"{self.folder.name} is a link to somewhere else")
        self.folder.mkdir(exist_ok=True)

    def write(self, recording: Recording, found: Survey, progress: Progress = silent) -> None:
        self.make_folder()
        with written_whole(self.path(found.id)) as path:
            with hdf.create(path, "signal") as file:
                file.attrs["id"] = np.bytes_(found.id)
                write_leads(file.create_group("leads"), recording, found, progress)
            hdf.seal(path)

    def read(self, recording_id: str) -> Recording:
        """The leads alone; what is known about them is in the study."""
        with self._lock:
            if recording_id not in self._recordings:
                with self._node(recording_id, "leads") as leads:
                    if not 0 < len(leads) <= _MAX_LEADS:
                        raise ValueError(f"it has no lead, or more than {_MAX_LEADS}")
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
            with self._node(recording_id, "leads", index, name) as numbers:
                return numbers.read(start, stop)

        def source(gain: float, baseline: float, missing: float, start: int, stop: int) -> Array:
            stored = part("values", start, stop)
            values = (stored.astype(np.float64) - baseline) / gain
            values[stored == missing] = np.nan
            return values

        with self._node(recording_id, "leads", index) as node:
            values = hdf.member(node, "values")
            about = dict(values.attrs)
            gain, baseline = float(about["gain"]), float(about["baseline"])
            fs, kind = float(about["fs"]), about["kind"].decode()
            if not (fs > 0 and gain and math.isfinite(fs + gain + baseline) and kind in get_args(LeadKind)):
                raise ValueError("a lead's rate, scale or kind makes no sense")
            sizes = tuple(size for size in BUCKETS if f"minmax_{size}" in list(node))
            return Lead(
                name=about["name"].decode().strip(),
                fs=fs,
                length=len(values),
                source=partial(source, gain, baseline, float(about["missing"])),
                kind=kind,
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
                    node = hdf.member(file, *names)
                    if names[-1] == "values":
                        node = hdf.Numbers(node, tuple(_TYPES.values()))
                    elif names[-1].startswith("minmax"):
                        node = hdf.Numbers(node, ("<f4",), (2,))
                    nodes[names] = node
                yield nodes[names]
            except (*hdf.DAMAGE, AttributeError) as error:
                self._forget(recording_id)
                missing = isinstance(error, FileNotFoundError)
                fault = "is missing" if missing else f"is damaged or has not fully arrived ({hdf.why(error)})"
                raise SignalError(recording_id, fault) from None

    def _file(self, recording_id: str) -> tuple[h5py.File, dict[tuple[str, ...], Any]]:
        if recording_id not in self._open:
            if self.folder.is_symlink():
                raise ValueError("its folder is a link to somewhere else")
            file = hdf.open_checked(self.path(recording_id), "signal")
            self._open[recording_id] = file, {}
            if "id" in file.attrs and file.attrs["id"] != recording_id.encode():
                raise ValueError("it is another recording's file")
            if len(self._open) > _OPEN_FILES:
                self._open.popitem(last=False)[1][0].close()
        self._open.move_to_end(recording_id)
        return self._open[recording_id]

    def _forget(self, recording_id: str) -> None:
        with self._lock:
            self._recordings.pop(recording_id, None)
            if recording_id in self._open:
                self._open.pop(recording_id)[0].close()

    def fault(self, recording_id: str, progress: Progress = silent) -> str:
        """Why the file does not hold the signal that it is named after; empty if it does."""
        self._forget(recording_id)  # it is the file now on the disk that matters
        try:
            recording = self.read(recording_id)
            if hdf.seal_holds(self.path(recording_id)) is False:
                return "It has been damaged or changed since it was written."
            # A short file leaves the caller's own progress showing.
            long = sum(lead.length for lead in recording.leads) > 4 * BLOCK
            if survey(recording, progress if long else silent).id != recording_id:
                return "It holds other values than were imported."
            for lead in recording.leads:
                for size in lead.pyramid.sizes if lead.pyramid else ():
                    assert lead.pyramid
                    lead.pyramid.read(size, 0, lead.length)
        except SignalError as error:
            return f"It {error.fault}."
        except OSError as error:
            return f"It cannot be read: {cause(error)}."
        finally:
            self._forget(recording_id)
        return ""
