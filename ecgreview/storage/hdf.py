"""HDF5 as this project uses it: written once, and read without following links."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ecgreview.storage.version import FORMAT_VERSION, require_known
from ecgreview.study.tables import Table

# h5py reports a damaged file through any of these.
DAMAGE = (OSError, KeyError, ValueError, TypeError, RuntimeError, OverflowError)
PACKED = {"compression": "gzip", "compression_opts": 1, "shuffle": True, "fletcher32": True}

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


def open_checked(path: Path, kind: str) -> h5py.File:
    # No file is changed in place, so locks would only get in the way on a network drive.
    file = h5py.File(path, "r", locking=False)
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


def write_table(group: h5py.Group, name: str, table: Table) -> None:
    """A compound dataset: a struct in MATLAB, a data frame in R. Text is UTF-8; an unknown number is NaN."""
    array = np.empty(len(table.rows), [(column, _TYPES[kind]) for column, kind in table.columns.items()])
    for (column, kind), values in zip(table.columns.items(), zip(*table.rows, strict=True), strict=False):
        array[column] = [value.replace("\0", "") for value in values] if kind is str else values
    group.create_dataset(name, data=array)
