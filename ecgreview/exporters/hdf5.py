"""One self-contained HDF5 file: the tables, and each sample's signal in mV."""

import hashlib
from pathlib import Path

from ecgreview.exporters.dataset import Dataset
from ecgreview.progress import Progress, tracked
from ecgreview.storage import hdf


def write(dataset: Dataset, path: Path, progress: Progress) -> None:
    samples = dataset.tables["samples"]
    # A sample's id may hold any character, so its signal is named by its row.
    names = [f"signals/{row:06d}" for row in range(len(samples.rows))]
    digests = [""] * len(names)
    with hdf.create(path, "export") as file:
        file.attrs.update(dataset.about, card=dataset.card)
        for strip in dataset.strips(progress):
            values = strip.lead.read().astype("<f8")
            chunks = (min(len(values), hdf.MAX_CHUNK_BYTES // values.itemsize),)
            signal = file.create_dataset(names[strip.row], data=values, chunks=chunks, **hdf.PACKED)
            about = {"sample": strip.facts["sample"], "lead": strip.lead.name, "fs": float(strip.lead.fs)}
            signal.attrs.update(about, unit="mV", beats_s=strip.beats_s)
            digests[strip.row] = hashlib.sha256(values.tobytes()).hexdigest()
        samples = samples.with_column("signal", str, names).with_column("sha256", str, digests)
        tables = {**dataset.tables, "samples": samples}
        for name in tracked(tables, progress, "Writing tables"):
            hdf.write_table(file, name, tables[name])
