"""The trials at full size: `python -m tests.durability.trials [NAME ...]`. A loss is an AssertionError."""

import os
import sys
import tempfile
from functools import partial
from pathlib import Path

from tests.durability import kills, replicas, syncing, writers

TRIALS = {
    "kills": partial(kills.run, kills=1000),
    "writers": partial(writers.run, labels=2000),
    "same-reader": partial(writers.run, labels=2000, seats=(0, 0)),
    "purge": partial(writers.run, labels=2000, purging=True),
    "sync": partial(syncing.run, rounds=100),
    "replicas": partial(replicas.run, examples=300),
}

if __name__ == "__main__":
    for name in sys.argv[1:] or TRIALS:
        with tempfile.TemporaryDirectory() as scratch:
            os.environ["ECGREVIEW_HOME"] = str(Path(scratch, "home"))
            print(name, TRIALS[name](Path(scratch)), flush=True)
