"""A folder of CSV tables."""

import csv
from pathlib import Path
from typing import Any

from ecgreview.exporters.dataset import Dataset
from ecgreview.progress import Progress, tracked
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


def write(dataset: Dataset, folder: Path, progress: Progress) -> None:
    folder.mkdir()
    for name in tracked(dataset.tables, progress, "Writing tables"):
        write_csv(folder / f"{name}.csv", dataset.tables[name])
