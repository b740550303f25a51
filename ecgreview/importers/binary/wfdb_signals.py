"""The counts in a WFDB segment's signal files, decoded by the `wfdb` library a chunk at a time."""

from collections import OrderedDict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from threading import Lock
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgreview.errors import EcgReviewError
from ecgreview.importers.binary.wfdb_header import Header, Signal, beside

CHUNK = 1 << 21  # counts decoded at a time, over all the signals of a file

# Per format: this many bytes hold this many counts, each of this many bits. FLAC has no fixed size.
_PACKING = {
    "8": (1, 1, 0),
    "80": (1, 1, 8),
    "16": (2, 1, 16),
    "61": (2, 1, 16),
    "160": (2, 1, 16),
    "24": (3, 1, 24),
    "32": (4, 1, 32),
    "212": (3, 2, 12),
    "310": (4, 3, 10),
    "311": (4, 3, 10),
    "508": (0, 0, 8),
    "516": (0, 0, 16),
    "524": (0, 0, 24),
}


@dataclass(frozen=True, eq=False)
class SignalFile:
    path: Path
    signals: tuple[Signal, ...]  # interleaved in this order
    frames: int  # that the file holds, which may be fewer than its header says

    @property
    def chunk_frames(self) -> int:
        return CHUNK // sum(signal.per_frame for signal in self.signals)


def signal_files(header: Header) -> list[tuple[SignalFile, int] | None]:
    """For each signal, its file and its position in it; None for a signal that has no values."""
    files = {}
    for name in dict.fromkeys(s.file for s in header.signals if s.file != "~" and s.fmt != "0"):
        signals = tuple(s for s in header.signals if s.file == name)
        path = beside(header.path, name)
        files[name] = SignalFile(path, signals, _frames_held(path, signals))
    return [
        (files[s.file], sum(other.file == s.file for other in header.signals[:i]))
        if s.file in files
        else None
        for i, s in enumerate(header.signals)
    ]


class Decoder:
    """Keeps a recording's latest chunks, so that its leads share one reading of the file."""

    def __init__(self) -> None:
        self._chunks: OrderedDict[tuple[SignalFile, int], list[NDArray[Any]]] = OrderedDict()
        self._lock = Lock()

    def fill(self, out: NDArray[np.float64], file: SignalFile, position: int, start: int) -> None:
        """Put a signal's counts from `start` on into `out`, leaving alone those that are missing."""
        signal = file.signals[position]
        bits = _PACKING[signal.fmt][2]
        start += signal.skew * signal.per_frame
        stop = min(start + len(out), file.frames * signal.per_frame)
        for index, first, last in _spans(start, stop, file.chunk_frames * signal.per_frame):
            counts = self._chunk(file, index)[position][first:last]
            present = counts != -(1 << bits - 1) if bits else True
            np.copyto(out[: len(counts)], counts, where=present)
            out = out[len(counts) :]

    def _chunk(self, file: SignalFile, index: int) -> list[NDArray[Any]]:
        with self._lock:
            if (file, index) not in self._chunks:
                if len(self._chunks) == 2:
                    self._chunks.popitem(last=False)
                first = index * file.chunk_frames
                self._chunks[file, index] = decode(file, first, min(first + file.chunk_frames, file.frames))
            self._chunks.move_to_end((file, index))
            return self._chunks[file, index]


def decode(file: SignalFile, first: int, last: int) -> list[NDArray[Any]]:
    """Each signal's counts in frames [first, last)."""
    from ecgreview.importers.binary.wfdb_library import decode_signals

    signals, count = file.signals, len(file.signals)
    damaged = EcgReviewError(f"{file.path.name} is damaged or cut short. Copy it again from its source.")
    try:
        counts = decode_signals(
            file_name=[file.path.name] * count,
            dir_name=str(file.path.parent.absolute()),
            pn_dir=None,
            fmt=[signals[0].fmt] * count,
            n_sig=count,
            sig_len=file.frames,
            byte_offset=[signals[0].offset] * count,
            samps_per_frame=[s.per_frame for s in signals],
            skew=[0] * count,
            init_value=_values_before(file, first),
            sampfrom=first,
            sampto=last,
            channels=list(range(count)),
            ignore_skew=True,
        )
    except OSError:
        raise
    except Exception as error:  # the library has no error type of its own
        raise damaged from error
    if [len(c) for c in counts] != [(last - first) * s.per_frame for s in signals]:
        raise damaged
    return counts


def _spans(start: int, stop: int, size: int) -> Iterator[tuple[int, int, int]]:
    while start < stop:
        index, first = divmod(start, size)
        last = min(size, first + stop - start)
        yield index, first, last
        start += last - first


def _values_before(file: SignalFile, frame: int) -> list[int]:
    """Format 8 stores differences, and the library sums them only from where it starts to read."""
    values = np.array([s.first_value for s in file.signals])
    if file.signals[0].fmt == "8":
        edges = np.cumsum([0, *(s.per_frame for s in file.signals)])
        with file.path.open("rb") as stream:
            stream.seek(file.signals[0].offset)
            for _, first, last in _spans(0, frame, file.chunk_frames):
                steps = np.fromfile(stream, np.int8, (last - first) * edges[-1]).reshape(-1, edges[-1])
                values += np.add.reduceat(steps.sum(axis=0, dtype=np.int64), edges[:-1])
    return values.tolist()


def _frames_held(path: Path, signals: tuple[Signal, ...]) -> int:
    first, width = signals[0], sum(s.per_frame for s in signals)
    if first.fmt not in _PACKING or any(s.fmt != first.fmt for s in signals) or width > CHUNK:
        formats = " and ".join(dict.fromkeys(s.fmt for s in signals))
        raise EcgReviewError(
            f"{path.name} is stored in a way that cannot be read (format {formats}, {width} values a frame). "
            "Check the header, or convert the record to format 16."
        )
    size, counts, _ = _PACKING[first.fmt]
    if size:
        return max(path.stat().st_size - first.offset, 0) * counts // size // width

    import soundfile  # type: ignore[import-untyped, unused-ignore]

    try:
        with path.open("rb") as stream:
            frames = max(soundfile.info(stream).frames - first.offset, 0) // first.per_frame
    except soundfile.SoundFileError as error:
        raise EcgReviewError(
            f"{path.name} is not a valid FLAC file. Copy it again from its source."
        ) from error
    if frames:
        decode(SignalFile(path, signals, frames), frames - 1, frames)  # only its end shows that it is whole
    return frames
