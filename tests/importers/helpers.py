"""What the importers' tests share: the reference values, a fuzzer and a memory cap."""

import json
import random
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from ecgreview.errors import EcgReviewError
from ecgreview.importers import ReadOptions, read_recording

NO_ANSWERS = ReadOptions()

_EXTREMES = (b"\0\0\0\0", b"\xff\xff\xff\xff", b"\xff\xff\xff\x7f", b"\0\x80", b"\1\0", b"\n", b" ", b",")
_NUMBERS = (b"0", b"-1", b"99999999", b"1e308", b"1e-308", b"nan", b"inf")

_CAPPED = """
import json, sys
from ecgreview.errors import EcgReviewError
from ecgreview.importers import ReadOptions, read_recording
from tests.importers.helpers import read_ends
cap, options, paths = json.load(sys.stdin)
if sys.platform == "linux":
    import resource
    resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
results = []
for path in paths:
    try:
        recording = read_recording(path, ReadOptions(**options))
        read_ends(recording)
        results.append(" ".join(("read", *recording.warnings)))
    except EcgReviewError as error:
        results.append(f"refused {error}")
print(json.dumps(results))
"""


def expected(formats, name):
    return json.loads((formats / "expected.json").read_text(encoding="utf-8"))[name]


def check_expected(formats, name, options=NO_ANSWERS, *, lead=None, stored=None, tolerance=1e-6):
    """Compare a reference file with what another reader made of it, and return the recording.

    `lead` replaces the entry's name for the lead. `stored` maps the lead's values to those that the other
    reader returned, where that one closes gaps or keeps padding.
    """
    entry = expected(formats, name)
    recording = read_recording(formats / name, options)
    found = recording.leads[recording.choose_lead(lead or entry["lead"])]
    values = stored(found.read()) if stored else found.read()
    assert found.unit == "mV"
    assert found.fs == pytest.approx(entry["fs"], rel=1e-5)
    assert (len(values), np.isnan(values).sum()) == (entry["n_samples"], entry["n_nan"])
    assert values[:5] == pytest.approx(entry["first5_mV"], abs=tolerance)
    extremes = np.nanmin(values), np.nanmax(values)
    assert extremes == pytest.approx((entry["min_mV"], entry["max_mV"]), abs=tolerance)
    return recording


def read_ends(recording, size=100_000):
    """Read both ends of every lead, and check what the rest of the app relies on."""
    assert recording.leads
    assert recording.age_years is None or 0 <= recording.age_years <= 130
    assert all(0 <= mark.start_s <= mark.end_s < np.inf for mark in recording.annotations)
    for lead in recording.leads:
        assert lead.length > 0 and 0 < lead.fs < np.inf
        assert lead.unit == "mV" or lead.kind == "other"
        assert lead.gain is None or (lead.gain != 0 and np.isfinite([lead.gain, lead.baseline]).all())
        for start in {0, max(lead.length - size, 0)}:
            values = lead.read(start, start + size)
            assert values.shape == (min(size, lead.length),) and values.dtype == np.float64
            assert not np.isinf(values).any()


def mutate(data, rng, hot=None):
    """A few changes, most of them in the first `hot` bytes."""
    data = bytearray(data)
    for _ in range(rng.choice((1, 1, 2, 4))):
        at = rng.randrange(max(min(len(data), hot if hot and rng.random() < 0.8 else len(data)), 1))
        kind = rng.random()
        if kind < 0.4:
            data[at : at + 1] = rng.randbytes(1)
        elif kind < 0.8:
            piece = rng.choice(_EXTREMES + _NUMBERS)
            data[at : at + len(piece)] = piece
        elif kind < 0.87:
            del data[at : at + rng.randint(1, 64)]
        elif kind < 0.94:
            data[at:at] = data[at : at + rng.randint(1, 64)]
        else:
            del data[at:]
    return bytes(data)


def fuzz(data, path, *, runs=100, seed=0, hot=None, options=NO_ANSWERS, repair=None):
    """Write damaged copies of `data` to `path`: each must be readable or refused. Returns how many were read.

    `repair` mends checksums, so that the damage reaches the parser behind them.
    """
    read = 0
    for run in range(runs):
        damaged = mutate(data, random.Random(f"{seed}:{run}"), hot)
        path.write_bytes(repair(damaged) if repair else damaged)
        try:
            read_ends(read_recording(path, options))
            read += 1
        except EcgReviewError as error:
            assert path.name in str(error)
        except Exception as error:
            error.add_note(f"Run {run} of seed {seed}; the file is {path}")
            raise
    return read


def capped(*paths, cap=2 << 30, timeout=120, **options):
    """Read files in one process, its memory capped on Linux. Each gives "read …" or "refused …"."""
    done = subprocess.run(
        [sys.executable, "-W", "error", "-W", "ignore:The inplace keyword", "-c", _CAPPED],
        input=json.dumps([cap, options, [str(Path(path).resolve()) for path in paths]]),
        cwd=Path(__file__).resolve().parents[2],
        capture_output=True,
        text=True,
        timeout=timeout,
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)
