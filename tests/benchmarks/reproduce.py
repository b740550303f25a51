"""Fetch the reference data, and print every accuracy figure in the docs.

python -m tests.benchmarks.reproduce [DATA] [--only PART...]
"""

import argparse
import subprocess
import sys
from pathlib import Path

from ecgreview.actions.recordings.fetching import fetch
from ecgreview.cli.common import progress_bar
from ecgreview.errors import EcgReviewError

ROOT = Path(__file__).resolve().parents[2]
DATA = "DATA"
PARTS = {
    "published": ("published_accuracy", DATA),
    "retrained": ("classifier_accuracy", DATA, "spectral", "harmonic"),
    "ensemble": ("classifier_accuracy", DATA, "ensemble", "--altered"),
    "shock": ("classifier_accuracy", DATA, "shock"),
    "aha": ("shock_advice", DATA),
    "beats": ("beat_accuracy", DATA),
    "atrial": ("atrial_accuracy", DATA),
    "paper": ("paper_accuracy", DATA),
    "agreement": ("agreement",),
}


def fetched(address, cache):
    try:
        with progress_bar() as progress:
            result = fetch(address=address, cache=cache, progress=progress)
    except EcgReviewError as error:
        sys.exit(str(error))
    if result.problems:
        sys.exit(
            "\n".join([*result.problems, "The data are incomplete, so no figure was made. Run this again."])
        )
    print(result, *result.credit, sep="\n")
    return result.folder


def run(part, data):
    name, *rest = PARTS[part]
    command = ["-m", f"tests.benchmarks.{name}", *(str(data) if word == DATA else word for word in rest)]
    print(f"\n== {part}: python {' '.join(command)}", flush=True)
    return subprocess.run([sys.executable, *command], cwd=ROOT, check=False).returncode == 0


def main(words=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "data", nargs="?", type=Path, help="the reference data, if you have it; nothing is fetched"
    )
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS), help="the parts to run")
    parser.add_argument("--from", dest="address", metavar="URL", help="as for ecgreview fetch")
    parser.add_argument("--cache", type=Path, help="as for ecgreview fetch")
    arguments = parser.parse_args(words)
    data = arguments.data and arguments.data.absolute()
    if data and not (data / "samples.csv").is_file():
        parser.error(f"{data} holds no samples.csv. Leave it out, and the data is fetched.")
    if not data and any(DATA in PARTS[part] for part in arguments.only):
        data = fetched(arguments.address, arguments.cache)
    # Run them all, so that one failure does not hide the next.
    if failed := [part for part in arguments.only if not run(part, data)]:
        sys.exit(f"Failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()
