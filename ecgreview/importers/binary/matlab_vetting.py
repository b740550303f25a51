"""A walk through a MAT-file of version 4 to 7 before scipy loads it.

scipy allocates whatever a header claims and inflates without bound, and an unknown type of data crashes it.
"""

import math
import re
import struct
import zlib
from typing import BinaryIO

from ecgreview.errors import EcgReviewError

MAX_BYTES = 512 << 20  # unpacked; these versions are loaded whole
MAX_ITEMS = 50_000  # variables, fields and cells
MAX_DEPTH = 20

_BLOCK = 1 << 20
_MATRIX, _COMPRESSED = 14, 15
_DATA_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 16, 17  # classes of array
_V4_WIDTHS = (8, 4, 4, 2, 2, 1)


class Budget:
    def __init__(self) -> None:
        self._bytes = self._items = 0

    def spend(self, size: int = 0, items: int = 0, depth: int = 0) -> None:
        self._bytes += size
        self._items += items
        if self._bytes > MAX_BYTES:
            raise EcgReviewError(
                f"It claims to unpack to more than the limit of {MAX_BYTES >> 20} MB. "
                "Save the ECG alone, with save -v7.3."
            )
        if self._items > MAX_ITEMS or depth > MAX_DEPTH:
            raise EcgReviewError(
                f"It has more than {MAX_ITEMS:,} variables, fields and cells, or nests them more than "
                f"{MAX_DEPTH} deep. Save the ECG alone."
            )


def v4_variable(start: bytes) -> tuple[str, int, int] | None:
    """The name, length on disk and cost in memory of the variable that these bytes start, if they do."""
    for machine, order in enumerate("<>" if len(start) > 20 else ""):
        code, rows, columns, imaginary, length = struct.unpack_from(f"{order}5I", start)
        precision, kind = divmod(code - 1000 * machine, 10)
        name = start[20 : 20 + length]
        if 0 <= precision < 6 and kind < 3 and imaginary < 2 and re.fullmatch(rb"[A-Za-z]\w*\0+", name):
            size = rows * columns * _V4_WIDTHS[precision] * (1 + imaginary)
            cost = 32 * rows * columns if kind or imaginary else size
            return (
                "" if kind == 2 else name.rstrip(b"\0").decode(),
                20 + length + size,
                cost + rows * (not columns),
            )
    return None


def vet(file: BinaryIO, version: int) -> list[str]:
    """The names of the variables that are safe to load. Damage raises a ValueError or its like."""
    end, budget, names = file.seek(0, 2), Budget(), []
    file.seek(126)
    order = "<" if file.read(2) == b"IM" else ">"
    at = 0 if version == 4 else 128
    while at < end:
        file.seek(at)
        if version == 4:
            if not (variable := v4_variable(file.read(128))):
                raise ValueError("not a variable")
            name, size, cost = variable
            budget.spend(cost, items=1)
        else:
            kind, size = struct.unpack(f"{order}2I", file.read(8))
            if kind != _COMPRESSED:
                file.seek(at)
            name = _Walk(file, order, kind == _COMPRESSED, budget).matrix()
            size += 8
        names.append(name)
        at += size
    if at > end + 7:  # the last padding may be left out
        raise ValueError("cut short")
    return [name for name in names if name]


class _Walk:
    """Reads one variable's elements in the order in which scipy will."""

    def __init__(self, file: BinaryIO, order: str, packed: bool, budget: Budget) -> None:
        self._file, self._order, self._budget = file, order, budget
        self._inflater = zlib.decompressobj() if packed else None

    def matrix(self, depth: int = 0) -> str:
        self._budget.spend(items=1, depth=depth)
        kind, size = self._words(self._read(8))
        if kind != _MATRIX:
            raise ValueError("not an array")
        if not size:
            return ""
        flags = self._words(self._read(16))[2]
        kind, parts = flags & 0xFF, 2 if flags & 0x800 else 1
        if kind == _OPAQUE:
            count, name, parts = 1, "", 3
        else:
            dims = self._words(self._element())
            count, name = math.prod(dims), self._element().decode("latin-1")
            if not depth and name in ("", "__function_workspace__"):  # MATLAB's own bookkeeping
                return ""
            if kind == _CHAR or parts == 2:  # these grow as they are loaded
                self._budget.spend(32 * math.prod(max(n, 1) for n in dims))
        if kind in (_STRUCT, _OBJECT):
            if kind == _OBJECT:
                self._element()
            (length,) = self._words(self._element())
            fields = len(self._element()) // length
            self._budget.spend(items=count + fields)
            count *= fields
        elif kind != _CELL and kind != _FUNCTION:
            for _ in range(parts + 2 * (kind == _SPARSE)):
                self._element(keep=False)
        inner = count if kind in (_CELL, _STRUCT, _OBJECT) else int(kind in (_FUNCTION, _OPAQUE))
        for _ in range(inner):
            self.matrix(depth + 1)
        return name

    def _words(self, data: bytes) -> tuple[int, ...]:
        return struct.unpack(f"{self._order}{len(data) // 4}I", data)

    def _element(self, keep: bool = True) -> bytes:
        tag = self._read(8)
        kind, size = self._words(tag)
        if kind & 0xFFFF not in _DATA_TYPES or kind >> 16 > 4:
            raise ValueError("an unknown type of data")
        if kind >> 16:  # up to four bytes lie in the tag itself
            return tag[4 : 4 + (kind >> 16)]
        self._budget.spend(size)
        if keep and size > 1 << 16:
            raise ValueError("too long for a name or a shape")
        data = b""
        for done in range(0, size, _BLOCK):
            data = self._read(min(_BLOCK, size - done))
        self._read(-size % 8, needed=False)
        return data

    def _read(self, size: int, needed: bool = True) -> bytes:
        data = b"" if self._inflater else self._file.read(size)
        while self._inflater and len(data) < size and not self._inflater.eof:
            packed = self._inflater.unconsumed_tail or self._file.read(1 << 14)
            data += self._inflater.decompress(packed, size - len(data))
            if not packed:
                break
        if needed and len(data) < size:
            raise ValueError("cut short")
        return data
