"""The Classifier page with 20,000 samples, beside 400: python -m tests.benchmarks.bench [FOLDER]

FOLDER keeps the studies for the next run. Needs Linux and Xvfb.
"""

import random
import sys
import tempfile
from dataclasses import replace
from functools import partial
from itertools import cycle
from pathlib import Path

from tests.benchmarks.measure import Report, Worker, in_turns, machine, milliseconds, screen, serve

SMALL, LARGE = 400, 20_000
# Each is timed until the window has been redrawn. The number is the largest ratio allowed.
STEPS = {
    "next_mistake": ("Next mistake", 2),
    "pick_point": ("Pick a point of the plane", 3),
    "threshold": ("Move the threshold", 3),
    "filter": ("Change the filter", 5),
}


def with_mistakes(bench):
    """Synthetic rhythms are too easy: with no mistake to list and ring, the page would have little to do."""
    from ecgreview.actions.classifier.bench import Bench

    rng = random.Random(0)
    scores = {
        name: replace(score, probability=min(max(rng.gauss(0.35 + 0.3 * score.truth, 0.15), 0), 1))
        for name, score in bench.stored.scores.items()
    }
    return Bench(bench.study, replace(bench.stored, scores=scores), bench.published)


class Subject:
    def __init__(self, path):
        from PySide6.QtWidgets import QApplication

        from ecgreview.actions.study import Study
        from ecgreview.gui.main_window import MainWindow
        from ecgreview.gui.theme import apply_theme

        self.app = QApplication([])
        apply_theme(self.app, dark=False)
        self.window = MainWindow()
        self.window.resize(1920, 1040)
        self.window.show()
        self.window.show_study(Study.open(Path(path)), "coordinator")
        self.window.workspace.show_page("Classifier")
        page = self.page = self.window.workspace.page
        page.load(lambda progress: with_mistakes(page.bench))
        points, places = cycle(range(0, SMALL, 7)), cycle(range(20, 80, 3))
        filters = cycle([{"age": "adult"}, {}])
        self._steps = {
            "next_mistake": partial(page.mistakes.step, 1),
            "pick_point": lambda: page.results.plane.chart.point_picked.emit(next(points)),
            "threshold": lambda: page.tuning.threshold.slider.setValue(next(places)),
            "filter": lambda: page.set_filter(next(filters)),
        }

    def _drawn(self, step):
        step()
        for _ in range(2):  # a plot asks for its repaint from the event loop
            self.app.processEvents()

    def time(self, name):
        from PySide6.QtTest import QTest

        self.page.samples.set_kind("mistakes")
        self.page.set_filter({})
        QTest.qWait(300)
        return [milliseconds(partial(self._drawn, self._steps[name])) for _ in range(10)]


def trained_study(folder, samples):
    from ecgreview.actions.classifier.training import train
    from ecgreview.actions.study import Study
    from tests.benchmarks.studies import large_study

    path = folder / f"bench-{samples}"
    if not path.exists():
        large_study(path, samples)
    with Study.open(path) as study:
        if not study.state.models:
            train(study)
    return path


def main(folder):
    large, small = trained_study(folder, LARGE), trained_study(folder, SMALL)
    print(machine(), end="\n\n")
    report = Report()
    with (
        screen(1920, 1080) as one,
        screen(1920, 1080) as other,
        Worker(__spec__.name, "--serve", large, env=one) as ours,
        Worker(__spec__.name, "--serve", small, env=other) as few,
    ):
        for name, (title, most) in STEPS.items():
            times = in_turns(
                {LARGE: partial(ours.ask, "time", name), SMALL: partial(few.ask, "time", name)}, 3
            )
            report.ratio(
                f"{title}, {LARGE:,} samples", times[LARGE], f"{SMALL} samples", times[SMALL], "ms", most
            )
    return report.all_met


if __name__ == "__main__":
    if sys.argv[1:2] == ["--serve"]:
        serve(lambda: Subject(sys.argv[2]))
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(not main(Path(sys.argv[1] if sys.argv[1:] else scratch)))
