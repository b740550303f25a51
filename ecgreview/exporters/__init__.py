"""A dataset out. A format is one module and one line in `FORMATS`."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from ecgreview.exporters import csv_folder, edf, hdf5, wfdb_records
from ecgreview.exporters.dataset import Dataset
from ecgreview.progress import Progress


@dataclass(frozen=True)
class Format:
    title: str
    suffix: str  # empty where the export is a folder
    write: Callable[[Dataset, Path, Progress], None]
    features: bool = False  # whether it holds the tables of features
    signals_optional: bool = False


FORMATS = {
    "hdf5": Format("HDF5: one file with tables and signals", ".h5", hdf5.write, features=True),
    "wfdb": Format("WFDB: a folder with an annotated record a sample", "", wfdb_records.write),
    "edf": Format("EDF+: a folder with an annotated file a sample", "", edf.write),
    "csv": Format("CSV: a folder of tables", "", csv_folder.write, features=True, signals_optional=True),
}
