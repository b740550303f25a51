"""A MAT-file of any version as one flat list of its matrices and texts, named as MATLAB would."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgreview.errors import EcgReviewError
from ecgreview.importers.base import head
from ecgreview.importers.binary.matlab_vetting import Budget, v4_variable, vet

MAX_TEXT = 100_000  # longer text names no lead or unit

Place = tuple[str, ...]  # such as ("patients", "(2)", ".data")

_NUMERIC = {"", "double", "single", *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64))}


@dataclass(frozen=True)
class Matrix:
    """Real numbers. The longer side is taken as time, and the shorter one as channels."""

    length: int
    channels: int
    dtype: np.dtype[Any]
    read: Callable[[int, int, int], NDArray[Any]]  # channel, start, stop


Variables = dict[Place, Matrix | list[str]]
Found = Iterator[tuple[Place, Matrix | list[str]]]


def version(path: Path) -> int | None:
    """4; 5, whose layout versions 6 and 7 share; or 73."""
    start = head(path, 128)
    marks = {b"\0\1IM": 5, b"\1\0MI": 5, b"\0\2IM": 73, b"\2\0MI": 73}
    if start.startswith(b"MATLAB 7.3 MAT-file"):
        return 73
    if start[124:] in marks and 0 not in start[:4]:
        return marks[start[124:]]
    return 5 if start.startswith(b"MATLAB 5.0 MAT-file") else 4 if v4_variable(start) else None


def read_variables(path: Path) -> Variables:
    number = version(path)
    if number == 73:
        return _Hdf(path).variables()
    from scipy.io import loadmat

    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            names = vet(file, number or 5)
            file.seek(0)
            loaded = loadmat(file, variable_names=names) if names else {}
            return {p: v for name in names if name in loaded for p, v in _flat((name,), loaded[name])}
        except EcgReviewError:
            raise
        except Exception as error:  # scipy reports damage through nearly every built-in exception
            raise EcgReviewError("It is damaged or cut short. Copy it again from its source.") from error


def _index(place: Place, index: int, count: int, brackets: str) -> Place:
    return (*place, f"{brackets[0]}{index + 1}{brackets[1]}") if count > 1 or brackets == "{}" else place


def _cells(place: Place, cells: list[Variables]) -> Found:
    """A cell array of texts is one list, in which an empty cell keeps its place."""
    values = [value for cell in cells for value in cell.values()]
    if values and all(isinstance(v, list) and len(v) <= 1 for v in values) and max(map(len, cells)) == 1:
        yield place, ["".join(t for v in cell.values() if isinstance(v, list) for t in v) for cell in cells]
    else:
        for cell in cells:
            yield from cell.items()


def _matrix(shape: tuple[int, ...], dtype: Any, read: Callable[..., NDArray[Any]]) -> Matrix | None:
    """`read` takes one range an axis."""
    axes = sorted(range(len(shape)), key=lambda axis: -shape[axis])
    sides = [*(shape[axis] for axis in axes), 1, 1, 1]
    if 0 in shape or sides[2] > 1 or dtype.kind not in "iuf":
        return None

    def channel(number: int, start: int, stop: int) -> NDArray[Any]:
        ranges = dict(zip(axes, (range(start, stop), range(number, number + 1)), strict=False))
        return read(*(ranges.get(axis, range(1)) for axis in range(len(shape)))).ravel()

    return Matrix(sides[0], sides[1], dtype, channel)


def _flat(place: Place, value: Any) -> Found:
    if type(value) is not np.ndarray:  # sparse matrices, objects and functions
        return
    if value.dtype.names:
        for index, item in enumerate(value.ravel("F")):
            for field in value.dtype.names:
                yield from _flat((*_index(place, index, value.size, "()"), f".{field}"), item[field])
    elif value.dtype.kind == "O":
        items = enumerate(value.ravel("F"))
        yield from _cells(place, [dict(_flat(_index(place, i, value.size, "{}"), x)) for i, x in items])
    elif value.dtype.kind == "U":
        if value.nbytes <= 4 * MAX_TEXT:
            yield place, [str(text).strip(" \0") for text in value.ravel()]
    elif found := _matrix(
        value.shape, value.dtype, lambda *box: value[tuple(slice(x.start, x.stop) for x in box)]
    ):
        yield place, found


class _Hdf:
    """Version 7.3. Values stay on disk, and the file is open only while some are read."""

    def __init__(self, path: Path) -> None:
        from ecgreview.importers.binary import foreign_hdf

        self._path, self._hdf, self._budget = path, foreign_hdf, Budget()

    def variables(self) -> Variables:
        with self._hdf.opened(self._path) as file:
            names = [name for name in file if not name.startswith("#")]
            return {p: v for name in names for p, v in self._flat((name,), self._hdf.child(file, name))}

    def _flat(self, place: Place, node: Any) -> Found:
        self._budget.spend(items=5, depth=len(place))  # HDF5 takes far longer over each
        kind = self._class(node)
        if "MATLAB_empty" in node.attrs or "MATLAB_sparse" in node.attrs:
            return
        if not hasattr(node, "shape"):
            for field in node if kind in ("", "struct") else ():
                value = self._hdf.child(node, field)
                if self._class(value) or getattr(value, "dtype", None) != "O":
                    yield from self._flat((*place, f".{field}"), value)
                    continue
                for index, item in enumerate(self._referred(value)):  # this field of a struct array
                    yield from self._flat((*_index(place, index, value.size, "()"), f".{field}"), item)
        elif kind == "cell":
            items = enumerate(self._referred(node))
            yield from _cells(place, [dict(self._flat(_index(place, i, 0, "{}"), x)) for i, x in items])
        elif kind == "char" and node.size <= MAX_TEXT and node.dtype.kind in "iu":
            rows = np.atleast_2d(self._hdf.read(node).T).astype("<u2")
            self._budget.spend(32 * node.size)
            yield place, [row.tobytes().decode("utf-16-le", "replace").strip(" \0") for row in rows]
        elif kind in _NUMERIC and (found := _matrix(node.shape, node.dtype, self._reader(node))):
            self._hdf.check_stored(node)
            yield place, found

    def _class(self, node: Any) -> str:
        kind = node.attrs.get("MATLAB_class", "")
        return kind.decode() if isinstance(kind, bytes) else str(kind)

    def _referred(self, node: Any) -> Iterator[Any]:
        self._budget.spend(items=node.size)
        for reference in self._hdf.read(node).ravel():
            if isinstance(reference, bytes | str):  # as a path, it would follow links
                raise ValueError("not a reference")
            yield self._hdf.local(node.file[reference])

    def _reader(self, node: Any) -> Callable[..., NDArray[Any]]:
        reference = node.ref

        def read(*box: range) -> NDArray[Any]:
            with self._hdf.opened(self._path) as file:
                return self._hdf.read(self._hdf.local(file[reference]), *box)

        return read
