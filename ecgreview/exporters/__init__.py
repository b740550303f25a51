"""A dataset out. A format is one module and one line in `FORMATS`."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from ecgreview.exporters import csv_tables, hdf5
from ecgreview.exporters.dataset import Dataset
from ecgreview.progress import Progress


@dataclass(frozen=True)
class Format:
    title: str
    suffix: str  # empty where the export is a folder
    write: Callable[[Dataset, Path, Progress], None]


FORMATS = {
    "hdf5": Format("HDF5: one file with tables and signals", ".h5", hdf5.write),
    "csv": Format("CSV: a folder of tables", "", csv_tables.write),
}
