"""The sheets of an Excel workbook, as rows of text."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

from ecgreview.errors import EcgReviewError

MAX_UNPACKED_BYTES = 256 << 20
MAX_CELLS = 20_000_000
UNCALCULATED = "#FORMULA!"  # stands for a formula whose result was never saved

_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")


def read_sheets(data: bytes) -> dict[str, list[list[str]]]:
    """Every visible sheet by name; a row's position is its number less one."""
    with _opened(data) as (archive, sheets):
        return {sheet.title: _rows(sheet, archive.read(sheet._worksheet_path), data) for sheet in sheets}


def sheet_tops(data: bytes, rows: int) -> dict[str, list[list[str]]]:
    """The first rows of every visible sheet."""
    with _opened(data) as (_, sheets):
        return {sheet.title: list(islice(_values(sheet), rows)) for sheet in sheets}


def row_blocks(data: bytes, title: str, skip: int) -> Iterator[list[list[str]]]:
    """A sheet's rows after the first `skip`, a block at a time, so that a long one takes little memory."""
    with _opened(data) as (archive, sheets):
        sheet = next(sheet for sheet in sheets if sheet.title == title)
        with archive.open(sheet._worksheet_path) as xml:
            computed = any(_FORMULA.search(part) for part in iter(lambda: xml.read(1 << 22), b""))
        rows = islice(_checked(sheet, data) if computed else _values(sheet), skip, None)
    while True:
        with _guarded():
            block = list(islice(rows, 2000))
        if not block:
            return
        yield block


@contextmanager
def _guarded() -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            yield
    except EcgReviewError:
        raise
    except Exception as error:  # zip, XML and openpyxl each have errors of their own
        raise EcgReviewError("It is damaged or no Excel workbook. Save it again as .xlsx or CSV.") from error


@contextmanager
def _opened(data: bytes) -> Iterator[tuple[zipfile.ZipFile, list[Any]]]:
    with _guarded(), zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(item.file_size for item in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise EcgReviewError(f"It unpacks to over {MAX_UNPACKED_BYTES >> 20} MB. Save it as CSV.")
        yield archive, [s for s in _open(data, values=True).worksheets if s.sheet_state == "visible"]


def _open(data: bytes, *, values: bool) -> Any:
    from openpyxl import load_workbook

    return load_workbook(io.BytesIO(data), read_only=True, data_only=values, keep_links=False)


def _values(sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # some programs store a wrong size, which would cut the table short
    count = 0
    for values in sheet.iter_rows(values_only=True):
        count += len(values) + 10
        if count > MAX_CELLS:
            raise EcgReviewError(f"Sheet “{sheet.title}” is too large. Split it, or save it as CSV.")
        yield [_text(value) for value in values]


def _checked(sheet: Any, data: bytes) -> Iterator[list[str]]:
    """The rows, with formulas that have no saved result marked."""
    formulas = _open(data, values=False)[sheet.title]
    formulas.reset_dimensions()
    sheet.reset_dimensions()
    for row, written, saved in zip(_values(sheet), formulas.iter_rows(), sheet.iter_rows(), strict=True):
        for i, (formula, result) in enumerate(zip(written, saved, strict=True)):
            if formula.data_type == "f" and result.value is None and result.data_type == "n":
                row[i] = UNCALCULATED
        yield row


def _rows(sheet: Any, xml: bytes, data: bytes) -> list[list[str]]:
    from openpyxl.utils import range_boundaries

    rows = list(_checked(sheet, data) if _FORMULA.search(xml) else _values(sheet))
    # A cell merged downwards, such as one patient beside several samples, holds for each of its rows.
    for area in _MERGED.findall(xml):
        left, top, _, bottom = range_boundaries(area.decode())
        if top <= len(rows) and left <= len(rows[top - 1]):
            for row in rows[top:bottom]:
                if any(row):
                    row += [""] * (left - len(row))
                    row[left - 1] = rows[top - 1][left - 1]
    return rows


def _text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.15g}"  # all the digits that a spreadsheet shows
    return "" if value is None else str(value)
