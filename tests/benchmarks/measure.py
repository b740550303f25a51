"""What the benchmarks share: subjects in processes of their own, timed in turns, and a report of ratios.

A subject is an object. `serve` offers its methods to the `Worker` that started its process.
"""

import json
import os
import platform
import statistics
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def milliseconds(work):
    start = time.perf_counter()
    work()
    return 1000 * (time.perf_counter() - start)


def in_turns(timers, rounds):
    """The median of each timer's times. They take turns, so that a busy spell falls on all alike."""
    times = {name: [] for name in timers}
    for _ in range(rounds):
        for name, timer in timers.items():
            times[name] += timer()
    return {name: statistics.median(found) for name, found in times.items()}


def _proc_field(file, name):
    lines = Path("/proc", file).read_text().splitlines()
    return next((line.split(":")[1].strip() for line in lines if line.startswith(name)), "")


def peak_mb():
    """Of this process, on Linux. `getrusage` would count the parent's memory too."""
    return int(_proc_field("self/status", "VmHWM").split()[0]) * 1024 / 1e6


def machine():
    return (
        f"{_proc_field('cpuinfo', 'model name')}, {os.cpu_count()} cores, load {os.getloadavg()[0]:.1f}, "
        f"Python {platform.python_version()}"
    )


@contextmanager
def screen(width, height):
    """A virtual screen; gives the environment that puts a Qt window on it."""
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-screen", "0", f"{width}x{height}x24"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            yield {"DISPLAY": f":{int(server.stdout.readline())}", "QT_QPA_PLATFORM": "xcb"}
        finally:
            server.terminate()


class Worker:
    """Runs `python -m module arguments`. `start_s` is how long its subject took to be made."""

    def __init__(self, module, *arguments, env=None):
        started = time.perf_counter()
        self._process = subprocess.Popen(
            [sys.executable, "-m", module, *map(str, arguments)],
            cwd=ROOT,
            env=os.environ | (env or {}),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        self._answer()
        self.start_s = time.perf_counter() - started

    def ask(self, method, *arguments):
        print(json.dumps([method, arguments]), file=self._process.stdin, flush=True)
        return self._answer()

    def _answer(self):
        if line := self._process.stdout.readline():
            return json.loads(line)
        raise SystemExit(f"{' '.join(self._process.args[2:])} stopped; its error is above.")

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self._process.communicate()


def serve(make_subject):
    answers, sys.stdout = sys.stdout, sys.stderr  # whatever the subject prints is no answer
    subject = make_subject()
    print("null", file=answers, flush=True)
    for line in sys.stdin:
        method, arguments = json.loads(line)
        print(json.dumps(getattr(subject, method)(*arguments)), file=answers, flush=True)
    os._exit(0)  # tearing down is slow, and not measured


class Report:
    """Prints a Markdown table, a row at a time."""

    def __init__(self):
        self.all_met = True
        print("| Measure | ecgreview | Against | Ratio | At most | |\n|---|---|---|---|---|---|", flush=True)

    def ratio(self, measure, ours, rival, theirs, unit, most):
        figures = f"{_figure(ours)} {unit}", f"{rival}, {_figure(theirs)} {unit}", f"{ours / theirs:.2f}"
        self._row(ours / theirs <= most, measure, *figures, f"{most:g}")

    def check(self, measure, holds):
        self._row(holds, measure, "yes" if holds else "no", "", "", "")

    def _row(self, met, *cells):
        self.all_met &= met
        print("|", " | ".join(cells), "| met |" if met else "| NOT MET |", flush=True)


def _figure(value):
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
