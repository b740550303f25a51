"""One self-contained HDF5 file: the tables, and each sample's signal in mV."""

from pathlib import Path

from ecgreview.exporters.dataset import Dataset
from ecgreview.progress import Progress, tracked
from ecgreview.storage import hdf


def write(dataset: Dataset, path: Path, progress: Progress) -> None:
    # A sample's id may hold any character, so its signal is named by its row.
    names = [f"signals/{row:06d}" for row in range(len(dataset.samples))]
    tables = {**dataset.tables, "samples": dataset.tables["samples"].with_column("signal", str, names)}
    with hdf.create(path, "export") as file:
        file.attrs.update(dataset.about)
        for name, table in tables.items():
            hdf.write_table(file, name, table)
        for name, sample in zip(names, tracked(dataset.samples, progress, "Writing signals"), strict=True):
            lead = dataset.lead(sample)
            signal = file.create_dataset(name, data=lead.read(), **hdf.PACKED)
            signal.attrs.update(sample=sample.id, lead=lead.name, fs=lead.fs, unit="mV")
