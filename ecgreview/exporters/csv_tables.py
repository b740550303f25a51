"""A table as CSV that a spreadsheet opens safely."""

import csv
from pathlib import Path
from typing import Any

from ecgreview.study.tables import Table


def _cell(value: Any) -> Any:
    if isinstance(value, str) and value.lstrip("'").startswith(("=", "+", "-", "@", "\t", "\r")):
        return "'" + value  # a spreadsheet would run it as a formula
    return "" if value != value else value


def write_csv(path: Path, table: Table) -> None:
    # Without the byte-order mark, Excel reads UTF-8 as a Windows code page.
    with path.open("w", newline="", encoding="utf-8-sig") as file:
        writer = csv.writer(file)
        writer.writerow(table.columns)
        writer.writerows(map(_cell, row) for row in table.rows)
