"""The viewer's speed and memory, beside mne-qt-browser and plain pyqtgraph. Needs Linux and Xvfb.

Run it as `python -m tests.benchmarks.viewer`; docs/performance.md has the method and the figures.
"""

import argparse
import tempfile
from contextlib import ExitStack, contextmanager
from functools import cached_property, partial
from pathlib import Path

from tests.benchmarks import viewer_data
from tests.benchmarks.measure import Report, Worker, in_turns, machine, screen
from tests.benchmarks.viewer_subjects import SIZE

PARTS = ("scroll", "early", "zoom", "label", "start", "memory")
MNE, PLAIN = "mne-qt-browser", "pyqtgraph"


class Bench:
    """Files and viewers are made when a part first needs them."""

    def __init__(self, folder, record, stack):
        self.folder, self.record, self.stack = folder, record, stack
        self.viewers = {}
        self.report = Report()

    def header(self, days):
        header = self.folder / f"days{days}.hea"
        if not header.exists():
            viewer_data.write_record(header, viewer_data.pattern(self.record), days)
        return header

    def imported(self, days):
        """The study, and the peak memory of the import, which is noted beside it for a later run."""
        study, note = self.folder / f"study{days}", self.folder / f"study{days}.peak"
        if not note.exists():
            with Worker("tests.benchmarks.viewer_data", self.header(days), study) as worker:
                note.write_text(str(worker.ask("peak_mb")))
        return study, float(note.read_text())

    def arguments(self, name):
        if name in (MNE, PLAIN):
            return "mne" if name == MNE else PLAIN, self.header(1)
        if name in ("day", "ten days"):
            return "ours", self.imported(1 if name == "day" else 10)[0]
        marked = self.folder / "marked"
        if not marked.exists():
            viewer_data.mark_samples(self.imported(1)[0], marked)
        return ("ours", marked, "Reader A") if name == "reader" else ("ours", marked)

    @contextmanager
    def launched(self, name):
        """On a screen of its own, so that no window covers another."""
        arguments, home = self.arguments(name), str(self.folder / "home")
        with screen(*SIZE) as env:
            env |= {"ECGREVIEW_HOME": home, "XDG_CONFIG_HOME": home, "QT_API": "pyside6"}
            with Worker("tests.benchmarks.viewer_subjects", *arguments, env=env) as worker:
                yield worker

    def viewer(self, name):
        if name not in self.viewers:
            worker = self.viewers[name] = self.stack.enter_context(self.launched(name))
            if name != "reader":
                worker.ask("settle", worker.ask("row_s") if name == "day" else self.span_s)
        return self.viewers[name]

    @cached_property
    def span_s(self):
        """The others show as many seconds as ecgreview's paper does."""
        return self.viewer("day").ask("row_s")

    def timers(self, names, *question):
        return {name: partial(self.viewer(name).ask, *question) for name in names}

    def scroll(self):
        ms = in_turns(self.timers(("day", "marked", MNE, PLAIN), "scroll", 10), rounds=10)
        for name, measure in (("day", "Scroll step"), ("marked", "Scroll step, 10,000 samples marked")):
            self.report.ratio(measure, ms[name], MNE, ms[MNE], "ms", 0.2)
            self.report.ratio(measure, ms[name], PLAIN, ms[PLAIN], "ms", 1.5)

    def early(self):
        def scroll():
            with self.launched("day") as worker:
                return worker.ask("scroll_early", 30)

        ms = in_turns({"early": scroll} | self.timers([MNE], "scroll", 10), rounds=3)
        self.report.ratio("Scroll step, while the rate is being found", ms["early"], MNE, ms[MNE], "ms", 0.2)

    def zoom(self):
        ms = in_turns(self.timers(("day", "marked", PLAIN), "zoom"), rounds=11)
        for name, measure in (("day", "Zoom to 24 h"), ("marked", "Zoom to 24 h, 10,000 samples marked")):
            self.report.ratio(measure, ms[name], PLAIN, ms[PLAIN], "ms", 0.5)
        self.report.check("A spike of one value shows at 24 h", self.viewer("day").ask("spike_shows"))

    def label(self):
        ms = in_turns(self.timers(["reader"], "label", 3) | self.timers([MNE], "scroll", 5), rounds=5)
        self.report.ratio("Label key to next sample", ms["reader"], f"a step of {MNE}", ms[MNE], "ms", 1)

    def start(self):
        def launch(name):
            with self.launched(name) as worker:
                return [worker.start_s]

        seconds = in_turns({name: partial(launch, name) for name in ("day", MNE)}, rounds=3)
        self.report.ratio("First frame", seconds["day"], MNE, seconds[MNE], "s", 0.5)

    def memory(self):
        def peak(name):
            with self.launched(name) as worker:
                worker.ask("settle", worker.ask("row_s"))
                worker.ask("scroll", 200)
                worker.ask("zoom")
                worker.ask("rest", 2)
                return worker.ask("peak_mb")

        day = peak("day")
        self.report.ratio("Peak memory, 24 h", day, "the limit", 300, "MB", 1)
        self.report.ratio("Peak memory, 10 days", peak("ten days"), "24 h", day, "MB", 1.1)
        self.report.ratio("Peak memory, importing 10 days", self.imported(10)[1], "the limit", 500, "MB", 1)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("record", nargs="?", type=Path, help="a WFDB record to repeat; else synthetic ECG")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--keep", type=Path, help="keep the files (3 GB) and pictures here, and reuse them")
    options = parser.parse_args()
    print(machine(), end="\n\n")
    with ExitStack() as stack:
        folder = options.keep or Path(stack.enter_context(tempfile.TemporaryDirectory()))
        folder.mkdir(exist_ok=True)
        bench = Bench(folder.resolve(), options.record, stack)
        for part in options.parts:
            getattr(bench, part)()
        for name, worker in bench.viewers.items():
            worker.ask("picture", str(bench.folder / f"{name}.png"))
    print(f"\n{machine()}")
    return 0 if bench.report.all_met else 1


if __name__ == "__main__":
    raise SystemExit(main())
