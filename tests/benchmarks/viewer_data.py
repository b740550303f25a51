"""The long recordings of the viewer's benchmark, and the studies that hold them."""

import shutil
import sys
from pathlib import Path

import numpy as np

from tests.benchmarks.measure import peak_mb, serve

FS = 360
GAIN = 200  # counts a mV
DAY_S = 86_400
SPIKE_S = 47_777
MARKED = 10_000


def pattern(record):
    """Counts of two leads, to be repeated. A record's values are played at FS, whatever its own rate."""
    if record:
        import wfdb

        values = wfdb.rdrecord(str(record.with_suffix(""))).p_signal[:, [0, -1]]
    else:
        from ecgreview.signal.synthetic import synthetic_rhythm

        values = np.column_stack([synthetic_rhythm("svt", 150, 300, FS, seed)[0] for seed in (1, 2)])
    return np.rint(np.nan_to_num(values) * GAIN).astype("<i2")


def write_record(header, counts, days):
    """One value of the first lead, at SPIKE_S, stands 1 mV above all others."""
    length = days * DAY_S * FS
    with header.with_suffix(".dat").open("wb") as file:
        for at in range(0, length, len(counts)):
            file.write(counts[: length - at].tobytes())
        file.seek(SPIKE_S * FS * counts[0].nbytes)
        file.write(np.array(counts[:, 0].max() + GAIN, "<i2").tobytes())
    leads = "".join(f"{header.stem}.dat 16 {GAIN}/mV 16 0 0 0 0 {name}\n" for name in ("II", "V5"))
    header.write_text(f"{header.stem} 2 {FS} {length}\n{leads}")


def read_millivolts(header):
    """For the other viewers, by the quickest way there is: a row a lead."""
    counts = np.fromfile(header.with_suffix(".dat"), "<i2").reshape(-1, 2)
    return np.divide(counts.T, GAIN, order="C")


def mark_samples(plain, marked):
    """A copy of the study, with samples spread evenly over its recording."""
    from ecgreview.actions.recordings.importing import Importer
    from ecgreview.actions.study import Study
    from ecgreview.study.samples import cut_sample

    shutil.copytree(plain, marked)
    with Study.open(marked) as study:
        (info,) = study.state.recordings.values()
        starts = np.arange(MARKED) * DAY_S / MARKED
        Importer(study).add(info, [cut_sample(info, 0, at, at + 6.4) for at in starts.tolist()])


class Import:
    def __init__(self, header, path):
        from ecgreview.actions.recordings.importing import import_files
        from ecgreview.actions.study import Study

        with Study.create(path) as study:
            result = import_files(study, [header])
        assert result.recordings == 1, result.failures

    peak_mb = staticmethod(peak_mb)


if __name__ == "__main__":
    serve(lambda: Import(*map(Path, sys.argv[1:])))
