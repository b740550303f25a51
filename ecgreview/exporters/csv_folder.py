"""A folder of CSV tables, and if wanted one of `time_s,mV` for each sample."""

from pathlib import Path

import numpy as np

from ecgreview.exporters.csv_tables import write_csv
from ecgreview.exporters.dataset import Dataset, Strip
from ecgreview.exporters.folder import finish, write_records, write_tables, write_text
from ecgreview.progress import Progress
from ecgreview.study.tables import table


def _write_signal(strip: Strip, path: Path) -> None:
    # The times are all that says the rate, so they keep enough digits to give even an odd one back.
    times = (np.arange(strip.lead.length) / strip.lead.fs).tolist()
    rows = zip(times, strip.lead.read().tolist(), strict=True)
    write_text(path, ["time_s,mV", *(f"{t:.12g},{mv:.9g}" if mv == mv else f"{t:.12g}," for t, mv in rows)])


def write(dataset: Dataset, folder: Path, progress: Progress) -> None:
    beats: list[tuple[str, float]] = []

    def write_strip(strip: Strip, path: Path) -> None:
        _write_signal(strip, path)
        beats.extend((strip.facts["sample"], time) for time in strip.beats_s.round(4).tolist())

    if dataset.strip:
        write_records(dataset, folder, "signals/{}.csv", write_strip, progress)
        write_csv(folder / "beats.csv", table("sample time_s:float", sorted(beats)))
    else:
        folder.mkdir()
        write_tables(dataset.tables, folder, progress)
    finish(dataset, folder, progress)
