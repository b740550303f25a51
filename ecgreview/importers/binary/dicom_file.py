"""Reads a DICOM file with `pydicom`, but steps over the waveforms' values, which can fill gigabytes."""

import io
import os
import struct
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from ecgreview.errors import EcgReviewError

MAX_HEADER_BYTES = 32 << 20
MAX_INFLATED_BYTES = 256 << 20
MAX_SEQUENCE_BYTES = 2 << 20
MAX_GROUPS = 256

_MAX_READS = 400_000
_WAVEFORMS, _VALUES, _ITEM = 0x54000100, 0x54001010, 0xFFFEE000
_UNDEFINED = 0xFFFFFFFF
_IMPLICIT, _DEFLATED, _BIG_ENDIAN = "1.2.840.10008.1.2", "1.2.840.10008.1.2.1.99", "1.2.840.10008.1.2.2"


@dataclass(frozen=True)
class Group:
    """One multiplex group: channels that share a rate."""

    about: Any  # a pydicom Dataset, without the values
    offset: int
    size: int  # of the values that the file holds, in bytes


@dataclass(frozen=True)
class File:
    about: Any
    groups: list[Group]
    source: Path | bytes
    order: str  # of the bytes: < or >


class _Metered:
    """Gives pydicom no more than a header can need, whatever lengths the file claims."""

    def __init__(self, file: IO[bytes]) -> None:
        self.seek, self.tell, self._read = file.seek, file.tell, file.read
        self._bytes = self._reads = 0

    def read(self, size: int) -> bytes:
        self._bytes, self._reads = self._bytes + size, self._reads + 1
        if self._bytes > MAX_HEADER_BYTES or self._reads > _MAX_READS:
            raise EcgReviewError("Its DICOM header is damaged, or larger than any ECG's. Export it again.")
        return self._read(size)


def read_file(path: Path) -> File:
    from pydicom.filereader import read_dataset

    with path.open("rb") as file:
        file.seek(132 if file.read(132)[128:] == b"DICM" else 0)
        metered: Any = _Metered(file)
        meta = read_dataset(metered, False, True, stop_when=lambda tag, vr, size: tag >> 16 != 2)
        syntax = meta.get("TransferSyntaxUID", _IMPLICIT)
        if syntax != _DEFLATED:
            return _read_body(file, path, syntax)
        inflater = zlib.decompressobj(-zlib.MAX_WBITS)
        packed = file.read(min(path.stat().st_size, MAX_INFLATED_BYTES))
    body = inflater.decompress(packed, MAX_INFLATED_BYTES)
    if len(body) == MAX_INFLATED_BYTES:
        raise EcgReviewError(
            f"It unpacks to more than the limit of {MAX_INFLATED_BYTES >> 20} MB. Export it uncompressed."
        )
    return _read_body(io.BytesIO(body), body, syntax)


def _read_body(stream: IO[bytes], source: Path | bytes, syntax: str) -> File:
    from pydicom.filereader import read_dataset

    start, end = stream.tell(), stream.seek(0, os.SEEK_END)
    stream.seek(start)
    file: Any = _Metered(stream)
    little = syntax != _BIG_ENDIAN
    order = "<" if little else ">"
    about = read_dataset(
        file,
        syntax == _IMPLICIT,
        little,
        stop_when=lambda tag, vr, size: tag >= _WAVEFORMS,
        defer_size=MAX_SEQUENCE_BYTES,  # such as a report's PDF in a private element
    )
    implicit = bool(about.original_encoding[0])  # as found: files misstate it

    def element(has_type: bool) -> tuple[int, int]:
        """The tag and length of an item, a sequence or the values; zeros at the end of the file."""
        size = 12 if has_type else 8
        data = file.read(size)
        if len(data) < size:
            return 0, 0
        group, number, length = struct.unpack(f"{order}HH{size - 8}xI", data)
        return group << 16 | number, length

    def elements(length: int, stop_at: int) -> Any:
        return read_dataset(
            file,
            implicit,
            little,
            None if length == _UNDEFINED else length,
            stop_when=lambda tag, vr, size: tag == stop_at,
            parent_encoding=about.original_character_set,
            at_top_level=False,
        )

    groups: list[Group] = []
    tag, length = element(not implicit)
    limit = min(file.tell() + length, end) if tag == _WAVEFORMS else 0
    if tag == _WAVEFORMS and length == _UNDEFINED:
        limit = end
    while file.tell() < limit:
        tag, length = element(False)
        if tag != _ITEM:
            break
        item_end = file.tell() + length
        item = elements(length, _VALUES)
        tag, size = element(not implicit)
        if tag != _VALUES or size == _UNDEFINED or len(groups) == MAX_GROUPS:
            raise ValueError("a waveform has no values")
        groups.append(Group(item, file.tell(), min(size, end - file.tell())))
        file.seek(file.tell() + size if length == _UNDEFINED else item_end)
        if length == _UNDEFINED:
            elements(length, -1)
    return File(about, groups, source, order)
