"""One self-contained HDF5 file: the tables, and each sample's signal in mV."""

import hashlib
from pathlib import Path

from ecgreview.exporters.dataset import Dataset
from ecgreview.progress import Progress, tracked
from ecgreview.storage import hdf

_GROUPS = {"samples": "signals", "shocks": "shock_signals"}  # by the table that lists them


def write(dataset: Dataset, path: Path, progress: Progress) -> None:
    tables = dict(dataset.tables)
    with hdf.create(path, "export") as file:
        file.attrs.update(dataset.about, card=dataset.card)
        for of in filter(tables.__contains__, _GROUPS):
            # A sample's id may hold any character, so its signal is named by its row.
            names = [f"{_GROUPS[of]}/{row:06d}" for row in range(len(tables[of].rows))]
            digests = [""] * len(names)
            for strip in dataset.strips(progress, of):
                values = strip.lead.read().astype("<f8")
                chunks = (min(len(values), hdf.MAX_CHUNK_BYTES // values.itemsize),)
                signal = file.create_dataset(names[strip.row], data=values, chunks=chunks, **hdf.PACKED)
                about = {"sample": strip.facts["sample"], "lead": strip.lead.name, "fs": float(strip.lead.fs)}
                signal.attrs.update(about, unit="mV", beats_s=strip.beats_s)
                digests[strip.row] = hashlib.sha256(values.tobytes()).hexdigest()
            tables[of] = tables[of].with_column("signal", str, names).with_column("sha256", str, digests)
        for name in tracked(tables, progress, "Writing tables"):
            hdf.write_table(file, name, tables[name])
