"""Channels that take turns in a file, frame after frame, as in EDF, ISHNE and DICOM. Read on demand."""

import io
import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgreview.errors import EcgReviewError
from ecgreview.signal.recording import Array

INT24 = "int24"  # little-endian; numpy has no such type
_BLOCK_BYTES = 4 << 20


@dataclass(frozen=True)
class Frames:
    """No file stays open or mapped: that would lock it on Windows, and crash if its drive went away."""

    file: Path | bytes
    offset: int
    size: int  # bytes a frame
    count: int

    def rows(self, first: int, last: int, at: int, size: int) -> Iterator[NDArray[np.uint8]]:
        """Bytes [at, at + size) of frames [first, last), a row a frame, some frames at a time."""
        step = max(_BLOCK_BYTES // self.size, 1)
        with io.BytesIO(self.file) if isinstance(self.file, bytes) else self.file.open("rb") as file:
            for frame in range(first, last, step):
                count = min(step, last - frame)
                file.seek(self.offset + frame * self.size + at)
                wanted = (count - 1) * self.size + size
                data = file.read(wanted)
                if len(data) < wanted:
                    raise EcgReviewError("It became shorter while it was being read. Import it again.")
                yield np.ndarray((count, size), np.uint8, data, strides=(self.size, 1)).copy()


@dataclass(frozen=True)
class Channel:
    frames: Frames
    at: int  # its first byte in a frame
    dtype: str
    per_frame: int = 1
    missing: int | None = None  # the count that stands for no value

    @property
    def length(self) -> int:
        return self.frames.count * self.per_frame

    def counts(self, start: int, stop: int) -> Array:
        width = 3 if self.dtype == INT24 else np.dtype(self.dtype).itemsize
        first, last = start // self.per_frame, -(-stop // self.per_frame)
        rows = self.frames.rows(first, last, self.at, self.per_frame * width)
        stored = np.concatenate([self._numbers(block) for block in rows])
        skipped = start - first * self.per_frame
        values = stored[skipped : skipped + stop - start].astype(np.float64)
        if self.missing is not None:
            values[values == self.missing] = np.nan
        return values

    def _numbers(self, block: NDArray[np.uint8]) -> NDArray[Any]:
        if self.dtype != INT24:
            return block.reshape(-1).view(self.dtype)
        wide = np.zeros((block.size // 3, 4), np.uint8)
        wide[:, 1:] = block.reshape(-1, 3)
        return wide.reshape(-1).view("<i4") >> 8


def is_scale(gain: float, baseline: float) -> bool:
    """Whether counts give finite values by it."""
    return 1e-30 < abs(gain) < 1e30 and math.isfinite(baseline) and abs(baseline) < 1e30


def cut_short(held: int, promised: int) -> str:
    return (
        f"It is cut short: it holds {100 * held // promised} % of the signal that its header promises, "
        "and is read as far as it goes."
    )


def no_signal() -> EcgReviewError:
    return EcgReviewError("It holds no signal. Copy it again from its source.")
