"""What a second core gains: python -m tests.benchmarks.archives [--command batch]

The whole command is timed, from its start to its table, on an archive of synthetic WFDB records.
"""

import argparse
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from ecgreview.signal.synthetic import synthetic_rhythm
from tests.benchmarks.measure import ROOT, Report, in_turns, machine, milliseconds

FS, GAIN, PIECE_S = 360, 200, 60
LEAST_GAIN = 1.6


def write_archive(folder, records, minutes):
    rhythms = (("sinus", 70), ("sinus", 95), ("svt", 190), ("vt", 210))
    pieces = [synthetic_rhythm(*rhythm, PIECE_S, FS, seed=n)[0] for n, rhythm in enumerate(rhythms)]
    rng = np.random.default_rng(0)
    folder.mkdir()
    for number in range(records):
        values = np.concatenate([pieces[n] for n in rng.choice(4, minutes, p=(0.6, 0.3, 0.05, 0.05))])
        np.rint(values * GAIN).astype("<i2").tofile(folder / f"r{number}.dat")
        header = f"r{number} 1 {FS} {len(values)}\nr{number}.dat 16 {GAIN}/mV 16 0 0 0 0 II\n"
        (folder / f"r{number}.hea").write_text(header)


def run(command, scratch, jobs):
    out = scratch / f"{jobs}.csv"
    for earlier in scratch.glob(f"{out.name}*"):  # or it would resume
        earlier.unlink()
    words = [
        sys.executable,
        "-m",
        "ecgreview",
        command,
        scratch / "archive",
        "--jobs",
        str(jobs),
        "--out",
        out,
    ]
    return [milliseconds(lambda: subprocess.run(words, cwd=ROOT, check=True, capture_output=True)) / 1000]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--command", choices=("scan", "batch"), default="scan")
    parser.add_argument("--records", type=int, default=60)
    parser.add_argument("--minutes", type=int, default=60, help="of each record")
    parser.add_argument("--rounds", type=int, default=1)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        write_archive(scratch / "archive", options.records, options.minutes)
        # Untimed, so that neither run pays for reading the libraries from the disk.
        warm_up = [sys.executable, "-m", "ecgreview", options.command, scratch / "archive" / "r0.hea"]
        subprocess.run(warm_up, cwd=ROOT, check=True, capture_output=True)
        print(machine(), flush=True)
        times = in_turns({n: partial(run, options.command, scratch, n) for n in (2, 1)}, options.rounds)
        report = Report()
        measure = f"`{options.command}` of {options.records} records of {options.minutes} min, two cores"
        report.ratio(measure, times[2], "one core", times[1], "s", 1 / LEAST_GAIN)
        report.check("The same table", (scratch / "1.csv").read_bytes() == (scratch / "2.csv").read_bytes())
    print(f"Two cores give {times[1] / times[2]:.2f} times one.")
    return not report.all_met


if __name__ == "__main__":
    sys.exit(main())
