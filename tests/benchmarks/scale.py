"""How opening, saving and exporting grow with the study: python -m tests.benchmarks.scale [--keep DIR]

Every round has a new process, as a user's sitting has.
"""

import argparse
import statistics
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

from ecgreview.actions.export.exporting import FORMATS, export
from ecgreview.actions.study import Study
from ecgreview.signal.features import epoch_features, window_features
from ecgreview.signal.harmonics import sample_beats
from ecgreview.storage.files import remove
from ecgreview.storage.scrub import CACHE
from tests.benchmarks.measure import Report, Worker, machine, serve
from tests.benchmarks.studies import large_study
from tests.support import give_labels

MOST_GROWTH = 1.2  # of the cost a sample
DISTINCT = 4  # rhythms, which the recordings repeat


def fill_cache(study):
    """As the first export would, in a small part of its time: samples that are alike share their features."""
    alike = {}
    for sample in study.state.samples:
        signal = study.sample_signal(sample)
        key = int(study.state.recordings[sample.recording].name) % DISTINCT, sample.start
        if key not in alike:
            for feature in (window_features, epoch_features, sample_beats):
                feature(signal)
        signal.known.update(alike.setdefault(key, signal.known))
    study.features.save()


def prepared(folder, size, cold):
    path = folder / f"study-{size}"
    if not path.exists():
        remove(unfinished := folder / "unfinished")
        large_study(unfinished, size, DISTINCT).rename(path)
    if not cold:
        with Study.open(path) as study:
            fill_cache(study)
    return path


class Sitting:
    def __init__(self, path, clock):
        self.path, self.clock = Path(path), getattr(time, clock)

    def _timed(self, work):
        start = self.clock()
        work()
        return self.clock() - start

    def open(self):
        return self._timed(lambda: setattr(self, "study", Study.open(self.path)))

    def save(self):
        """A label, and closing, which rewrites study.h5."""
        sample = self.study.state.samples[0]
        seconds = self._timed(
            lambda: (give_labels(self.study, sample.id, sample.diagnosis), self.study.close())
        )
        assert not self.study.folder.database_is_stale
        assert self.study.state.label_counts().total() == 3 * len(self.study.state.samples)
        return seconds

    def export(self, name):
        with tempfile.TemporaryDirectory(dir=self.path.parent) as scratch:
            return self._timed(lambda: export(self.study, Path(scratch, "out"), name))


def measure(paths, options):
    """Seconds by step and size. The long export of the large study lies between two of the small one."""
    small, large = paths
    times = defaultdict(lambda: defaultdict(list))

    def sitting(size):
        return Worker(__spec__.name, "serve", paths[size], "process_time" if options.cpu else "perf_counter")

    for size in (small, large) * options.rounds:
        with sitting(size) as worker:
            times["Open"][size].append(worker.ask("open"))
            times["Save"][size].append(worker.ask("save"))
    for name in options.formats:
        for size in (small, large, small):
            if options.cold:
                remove(paths[size] / CACHE)
            with sitting(size) as worker:
                worker.ask("open")
                times[f"{'First export' if options.cold else 'Export'} as {name}"][size].append(
                    worker.ask("export", name)
                )
    return times


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keep", type=Path, metavar="DIR", help="keep the studies here, and use them again")
    parser.add_argument("--sizes", type=int, nargs=2, default=(5_000, 50_000))
    parser.add_argument("--formats", nargs="*", choices=FORMATS, default=["hdf5"])
    parser.add_argument("--rounds", type=int, default=3, help="of opening and saving")
    parser.add_argument("--cold", action="store_true", help="compute the features in every export")
    parser.add_argument("--cpu", action="store_true", help="count processor time, on a busy machine")
    options = parser.parse_args()
    small, large = options.sizes
    with tempfile.TemporaryDirectory() as scratch:
        folder = (options.keep or Path(scratch)).absolute()
        paths = {size: prepared(folder, size, options.cold) for size in options.sizes}
        print(machine(), flush=True)
        report = Report()
        for step, times in measure(paths, options).items():
            ours, theirs = statistics.median(times[large]), statistics.median(times[small])
            report.ratio(
                f"{step}, {large:,} samples", ours, f"{small:,}", theirs, "s", MOST_GROWTH * large / small
            )
    return not report.all_met


if __name__ == "__main__":
    if sys.argv[1:2] == ["serve"]:
        serve(lambda: Sitting(*sys.argv[2:]))
    sys.exit(main())
