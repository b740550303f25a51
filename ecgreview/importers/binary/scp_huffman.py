"""SCP-ECG's coding of a lead: Huffman codes or plain 16-bit values, and first or second differences."""

import struct
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Counts = NDArray[np.int64]

_DEFAULT = 19999  # in place of the number of tables


class Code(NamedTuple):
    value: int
    extra: int = 0  # if not 0, the value follows the prefix in this many bits
    switch: bool = False  # the value is the number of the table to go on with


Table = dict[str, Code]  # by prefix, as a string of bits


class Damaged(ValueError):
    """Its message says what is wrong with the file."""


def read_tables(section: bytes) -> list[Table]:
    (count,) = struct.unpack_from("<H", section)
    if count == _DEFAULT:
        table = {"0": Code(0), "1" * 9 + "0": Code(0, 8), "1" * 10: Code(0, 16)}
        for size in range(1, 9):
            table |= {"1" * size + "00": Code(size), "1" * size + "01": Code(-size)}
        return [table]
    tables, at = [], 2
    for _ in range(count):
        (codes,) = struct.unpack_from("<H", section, at)
        table = {}
        for i in range(codes):
            bits, whole, mode, value, prefix = struct.unpack_from("<3BhI", section, at + 2 + 9 * i)
            if not (0 < whole <= bits + 32 and bits <= min(whole, 32) and (mode or 0 < value <= count)):
                raise Damaged("a Huffman table makes no sense")
            # The first bit of a prefix is stored lowest.
            table[f"{prefix:032b}"[::-1][:bits]] = Code(value, whole - bits, not mode)
        ordered = sorted(table)
        if len(table) < codes or any(map(str.startswith, ordered[1:], ordered)):
            raise Damaged("a Huffman table is ambiguous")
        tables.append(table)
        at += 2 + 9 * codes
    return tables


def decode(data: bytes, tables: list[Table], count: int) -> tuple[Counts, int]:
    """At most `count` values, and how many bytes of signal are left over."""
    if not tables:
        plain = np.frombuffer(data, "<i2", min(count, len(data) // 2))
        return plain.astype(np.int64), len(data[2 * count :].rstrip(b"\0"))
    bits = f"{int.from_bytes(data):0{8 * len(data)}b}" if data else ""
    sizes: dict[int, list[int]] = {}
    values: list[int] = []
    at = current = 0
    while len(values) < count and at < len(bits):
        table = tables[current]
        if current not in sizes:
            sizes[current] = sorted(set(map(len, table)))
        for size in sizes[current]:
            if code := table.get(bits[at : at + size]):
                break
        else:
            if len(bits) - at > 32:
                raise Damaged("its signal holds a code that is in no Huffman table")
            break
        at += size + code.extra
        if at > len(bits):
            break
        if code.switch:
            current = code.value - 1
        elif code.extra:
            field = bits[at - code.extra : at]
            values.append(int(field, 2) - (int(field[0]) << code.extra))
        else:
            values.append(code.value)
    return np.array(values, np.int64), len(data[-(-at // 8) :].rstrip(b"\0"))


def undo_differences(values: Counts, order: int) -> Counts:
    if order > 2:
        raise Damaged("its signal is coded in a way that the standard does not define")
    if order == 2 and len(values) > 1:
        values = values.copy()
        values[1] -= 2 * values[0]  # the first two are stored as they are
    for _ in range(order):
        values = np.cumsum(values)
    return values
