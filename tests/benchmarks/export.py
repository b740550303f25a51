"""How an export's cost grows with the study: python -m tests.benchmarks.export [SAMPLES ...]"""

import sys
import tempfile
import time
from pathlib import Path

from ecgreview.actions.exporting import FORMATS, export
from ecgreview.actions.study import Study
from ecgreview.storage.files import remove
from tests.benchmarks.studies import large_study


def main(sizes):
    """The first export computes the features, which the later ones find in the cache."""
    for size in sizes:
        with tempfile.TemporaryDirectory() as scratch:
            out, costs = Path(scratch, "out"), []
            with Study.open(large_study(Path(scratch, "study"), size)) as study:
                for name in ("csv", *FORMATS):
                    start = time.process_time()
                    export(study, out, name)
                    costs.append(f"{name} {1000 * (time.process_time() - start) / size:.2f}")
                    remove(out)
            print(f"{size:,} samples, ms of processor a sample: first {', '.join(costs)}", flush=True)


if __name__ == "__main__":
    main([int(size) for size in sys.argv[1:]] or [5_000, 50_000])
