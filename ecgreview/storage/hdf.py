"""HDF5 as this project uses it: written once, and read without following links."""

import hashlib
import math
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from ecgreview.errors import cause
from ecgreview.storage.version import FORMAT_VERSION, require_known
from ecgreview.study.tables import Table

# h5py reports a damaged file through any of these.
DAMAGE = (OSError, KeyError, ValueError, TypeError, RuntimeError, OverflowError, MemoryError, zlib.error)
PACKED = {"compression": "gzip", "compression_opts": 1, "shuffle": True, "fletcher32": True}
MAX_CHUNK_BYTES = 1 << 20

_CHECKED = (h5py.h5z.FILTER_FLETCHER32,)
_PACKED = (h5py.h5z.FILTER_SHUFFLE, h5py.h5z.FILTER_DEFLATE, *_CHECKED)
_SEAL = b"\necgreview-sha256:"
_TYPES = {str: h5py.string_dtype(), int: np.dtype("<i8"), float: np.dtype("<f8")}


@contextmanager
def create(path: Path, kind: str) -> Iterator[h5py.File]:
    """In the 1.8 format, which checksums its metadata and which MATLAB and R read.

    HDF5 writes through a Python file, since by itself it can crash when the disk fills up.
    """
    with path.open("xb+") as stream, h5py.File(stream, "w", libver=("v108", "v108")) as file:
        file.attrs["format"] = np.bytes_(f"ecgreview-{kind}")
        file.attrs["format_version"] = FORMAT_VERSION
        yield file


def seal(path: Path) -> None:
    """HDF5 checksums only parts of a file. It ignores what follows its end, so a digest of all goes there."""
    with path.open("rb+") as file:
        file.write(_SEAL + hashlib.file_digest(file, "sha256").hexdigest().encode())


def seal_holds(path: Path) -> bool | None:
    """None if the file has no seal."""
    with path.open("rb") as file:
        left = file.seek(0, os.SEEK_END) - len(_SEAL) - 64
        file.seek(max(left, 0))
        end, digest = file.read(), hashlib.sha256()
        if not end.startswith(_SEAL):
            return None
        file.seek(0)
        while left > 0 and (block := file.read(min(left, 1 << 20))):
            digest.update(block)
            left -= len(block)
    return end == _SEAL + digest.hexdigest().encode()


def why(error: BaseException) -> str:
    """The cause of one of `DAMAGE`, without HDF5's jargon."""
    if isinstance(error, OSError) and error.errno:
        return os.strerror(error.errno)
    if "truncated file" in str(error):
        return "it is cut short"
    return cause(error) if type(error) is ValueError else "a checksum or its structure is wrong"


def open_checked(path: Path, kind: str) -> h5py.File:
    if path.is_symlink():
        raise ValueError("it is a link to somewhere else")
    if path.exists() and not path.is_file():  # a pipe would never answer
        raise ValueError("it is not an ordinary file")
    # No file is changed in place, so locks would only get in the way on a network drive.
    try:
        file = h5py.File(path, "r", locking=False)
    except OSError as error:
        raise OSError(error.errno, why(error)) if error.errno else ValueError(why(error)) from None
    try:
        require_known(int(file.attrs["format_version"]), path)
        if file.attrs["format"] != f"ecgreview-{kind}".encode():
            raise ValueError(f"it is not an ecgreview {kind} file")
    except BaseException:
        file.close()
        raise
    return file


def member(group: h5py.Group, *names: str) -> Any:
    """A group or dataset that lies in this very file. HDF5 could otherwise be made to read any file."""
    node = group
    for name in names:
        if not isinstance(node, h5py.Group) or not isinstance(node.get(name, getlink=True), h5py.HardLink):
            raise ValueError(f"“{name}” is missing, or is a link to somewhere else")
        node = node[name]
    if isinstance(node, h5py.Dataset) and (node.external or node.is_virtual):
        raise ValueError(f"“{names[-1]}” keeps its data in another file")
    return node


class Numbers:
    """A dataset whose chunks are vetted before HDF5 unpacks them.

    HDF5 has no checksum on its index of chunks, and gives zeros for one that it cannot find. It would also
    load any filter that a file names, and inflate a chunk to any size.
    """

    def __init__(self, dataset: Any, types: tuple[str, ...], row: tuple[int, ...] = ()) -> None:
        if not isinstance(dataset, h5py.Dataset) or dataset.dtype.str not in types:
            raise ValueError("it holds another type of data than it should")
        if not dataset.shape or dataset.shape[1:] != row:
            raise ValueError("its data has the wrong shape")
        self.dataset = dataset
        self.length: int = dataset.shape[0]
        self._vetted: set[int] = set()
        if not self.length:
            return
        layout = dataset.id.get_create_plist()
        self._filters = tuple(layout.get_filter(index)[0] for index in range(layout.get_nfilters()))
        if self._filters not in (_PACKED, _CHECKED) or dataset.chunks[1:] != row:
            raise ValueError("it is packed in a way that ecgreview does not use")
        self._rows: int = dataset.chunks[0]
        self._bytes = math.prod(dataset.chunks) * dataset.dtype.itemsize
        if self._bytes > MAX_CHUNK_BYTES:
            raise ValueError("its chunks are larger than 1 MB")
        self._vet_index()

    def _vet_index(self) -> None:
        chunks: list[Any] = []
        self.dataset.id.chunk_iter(chunks.append)
        places = sorted((chunk.byte_offset, chunk.size) for chunk in chunks)
        if (
            len(chunks) != -(-self.length // self._rows)
            or any(chunk.chunk_offset[0] != n * self._rows for n, chunk in enumerate(chunks))
            or any(chunk.filter_mask or not 4 < chunk.size < 2 * self._bytes + 64 for chunk in chunks)
            or any(at + size > following for (at, size), (following, _) in pairwise(places))
        ):
            raise ValueError("its index of chunks is damaged")

    def read(self, start: int, stop: int) -> NDArray[Any]:
        start, stop, _ = slice(start, stop).indices(self.length)
        for number in range(start // self._rows, -(-stop // self._rows)) if start < stop else ():
            if number not in self._vetted:
                corner = (number * self._rows, 0)[: self.dataset.ndim]
                data = self.dataset.id.read_direct_chunk(corner)[1][:-4]  # less its checksum
                if self._filters == _PACKED:
                    data = zlib.decompressobj().decompress(data, self._bytes + 1)
                if len(data) != self._bytes:
                    raise ValueError("a chunk unpacks to the wrong size")
                self._vetted.add(number)
        return self.dataset[start:stop]


def write_table(group: h5py.Group, name: str, table: Table) -> None:
    """A compound dataset: a struct in MATLAB, a data frame in R. Text is UTF-8; an unknown number is NaN."""
    array = np.empty(len(table.rows), [(column, _TYPES[kind]) for column, kind in table.columns.items()])
    for (column, kind), values in zip(table.columns.items(), zip(*table.rows, strict=True), strict=False):
        array[column] = [value.replace("\0", "") for value in values] if kind is str else values
    group.create_dataset(name, data=array)
