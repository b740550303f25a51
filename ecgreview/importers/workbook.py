"""The sheets of an Excel workbook, as rows of text."""

import io
import re
import warnings
import zipfile
from typing import Any

from ecgreview.errors import EcgReviewError

MAX_UNPACKED_BYTES = 256 << 20
MAX_CELLS = 20_000_000
UNCALCULATED = "#FORMULA!"  # stands for a formula whose result was never saved

_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")


def read_sheets(data: bytes) -> dict[str, list[list[str]]]:
    """Every visible sheet by name; a row's position is its number less one."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            if sum(item.file_size for item in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise EcgReviewError(f"It unpacks to over {MAX_UNPACKED_BYTES >> 20} MB. Save it as CSV.")
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            return {
                sheet.title: _rows(sheet, archive.read(sheet._worksheet_path), data)
                for sheet in _open(data, values=True).worksheets
                if sheet.sheet_state == "visible"
            }
    except EcgReviewError:
        raise
    except Exception as error:  # zip, XML and openpyxl each have errors of their own
        raise EcgReviewError("It is damaged or no Excel workbook. Save it again as .xlsx or CSV.") from error


def _open(data: bytes, *, values: bool) -> Any:
    from openpyxl import load_workbook

    return load_workbook(io.BytesIO(data), read_only=True, data_only=values, keep_links=False)


def _rows(sheet: Any, xml: bytes, data: bytes) -> list[list[str]]:
    from openpyxl.utils import range_boundaries

    sheet.reset_dimensions()  # some programs store a wrong size, which would cut the table short
    rows, count = [], 0
    for values in sheet.iter_rows(values_only=True):
        rows.append([_text(value) for value in values])
        count += len(values) + 10
        if count > MAX_CELLS:
            raise EcgReviewError(f"Sheet “{sheet.title}” is too large. Split it, or save it as CSV.")

    if _FORMULA.search(xml):
        formulas = _open(data, values=False)[sheet.title]
        formulas.reset_dimensions()
        for row, written, saved in zip(rows, formulas.iter_rows(), sheet.iter_rows(), strict=True):
            for i, (formula, result) in enumerate(zip(written, saved, strict=True)):
                if formula.data_type == "f" and result.value is None and result.data_type == "n":
                    row[i] = UNCALCULATED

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
