"""HDF5 from elsewhere. No link is followed, no plug-in is loaded, and nothing unpacks past its size."""

import math
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from ecgreview.errors import EcgReviewError

MAX_CHUNK_BYTES = 256 << 20
MAX_RATIO = 100  # ECG packs to a tenth at best; this holds for data larger than a chunk may be

_FILTERS = {h5py.h5z.FILTER_SHUFFLE, h5py.h5z.FILTER_DEFLATE, h5py.h5z.FILTER_FLETCHER32}
_ELSEWHERE = "It links to data elsewhere, and links are never followed. Save it again with the data in it."


@contextmanager
def opened(path: Path) -> Iterator[h5py.File]:
    with path.open("rb") as stream:
        try:
            with h5py.File(stream, "r") as file:
                yield file
        except EcgReviewError:
            raise
        except Exception as error:  # h5py reports damage through nearly every built-in exception
            raise EcgReviewError("It is damaged or cut short. Copy it again from its source.") from error


def child(group: h5py.Group, *names: str) -> Any:
    node = group
    for name in names:
        link = node.get(name, getlink=True)
        if "/" in name or not isinstance(link, h5py.HardLink | None):
            raise EcgReviewError(_ELSEWHERE)
        node = node[name]
    return local(node)


def local(node: Any) -> Any:
    if isinstance(node, h5py.Dataset) and (node.external or node.is_virtual):
        raise EcgReviewError(_ELSEWHERE)
    return node


def check_stored(dataset: h5py.Dataset) -> None:
    """HDF5 gives zeros for what a file claims but does not hold."""
    stored = dataset.id.get_storage_size()
    if dataset.chunks:
        needed = math.prod(-(-n // chunk) for n, chunk in zip(dataset.shape, dataset.chunks, strict=True))
        whole = dataset.id.get_num_chunks() == needed
    else:
        whole = stored >= dataset.nbytes
    if not whole or stored > dataset.file.id.get_filesize():
        raise EcgReviewError("It claims more data than it holds. Save it again.")
    if dataset.nbytes > max(MAX_CHUNK_BYTES, MAX_RATIO * stored):
        raise EcgReviewError(
            f"It unpacks to over {MAX_RATIO} times its size, as no ECG does. Check its source."
        )


def read(dataset: h5py.Dataset, *box: range) -> NDArray[Any]:
    """The values in one range an axis; without ranges, all of them."""
    box = box or tuple(map(range, dataset.shape))
    if dataset.chunks:
        _check_chunks(dataset, box)
    return np.asarray(dataset[tuple(slice(axis.start, axis.stop) for axis in box)])


def _check_chunks(dataset: h5py.Dataset, box: tuple[range, ...]) -> None:
    layout = dataset.id.get_create_plist()
    filters = [layout.get_filter(index)[0] for index in range(layout.get_nfilters())]
    size = math.prod(dataset.chunks) * dataset.dtype.itemsize
    if not _FILTERS.issuperset(filters) or len(set(filters)) < len(filters) or size > MAX_CHUNK_BYTES:
        raise EcgReviewError("It is compressed in an unusual way. Save it again without compression.")
    if not filters:
        return
    packed = h5py.h5z.FILTER_DEFLATE in filters
    starts = (range(x.start // n * n, x.stop, n) for x, n in zip(box, dataset.chunks, strict=True))
    for corner in product(*starts):
        skipped, data = dataset.id.read_direct_chunk(corner)
        if packed and not skipped >> filters.index(h5py.h5z.FILTER_DEFLATE) & 1:
            data = zlib.decompressobj().decompress(data, size + 5)
        if len(data) not in (size, size + 4):  # with a checksum
            raise ValueError("a chunk unpacks to the wrong size")
