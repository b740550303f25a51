"""Features that have been computed, by the stretch of signal that they describe.

The file is safe to delete.
"""

import hashlib
import json
import math
import zipfile
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

from ecgreview.signal.recording import Array
from ecgreview.storage.files import remove, written_whole
from ecgreview.storage.memory import uncollected
from ecgreview.version import VERSION


@cache
def code_digest(*packages: str) -> str:
    """Of the version and these packages' source, so that what other code has computed is never used."""
    root = Path(__file__).resolve().parent.parent
    sources = sorted(path for package in packages for path in root.glob(f"{package}/**/*.py"))
    code = b"".join(path.read_bytes() for path in sources).replace(b"\r", b"")  # git on Windows adds these
    return hashlib.sha256(VERSION.encode() + code).hexdigest()[:16]


class FeatureCache:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._known: dict[str, dict[str, Array]] | None = None
        self._saved = 0

    @property
    def _path(self) -> Path:
        return self._folder / f"features-{code_digest('signal', 'methods')}.zip"

    def of(self, stretch: str) -> dict[str, Array]:
        """The stretch's features by name. What is added to the result is kept."""
        if self._known is None:
            self._known = self._read()
            self._saved = self._size()
        return self._known.setdefault(stretch, {})

    def forget(self) -> None:
        self._known = None

    def _size(self) -> int:
        return sum(map(len, (self._known or {}).values()))

    @uncollected()
    def _read(self) -> dict[str, dict[str, Array]]:
        known: dict[str, dict[str, Array]] = {}
        if self._folder.is_symlink() or self._path.is_symlink():
            return known
        try:
            with zipfile.ZipFile(self._path) as archive:
                if any(entry.compress_type != zipfile.ZIP_STORED for entry in archive.infolist()):
                    return known
                values, at = np.frombuffer(archive.read("values"), "<f8"), 0
                for stretch, name, shape in json.loads(archive.read("index")):
                    size = math.prod(shape)
                    known.setdefault(stretch, {})[name] = values[at : at + size].reshape(shape)
                    at += size
        except (OSError, ValueError, KeyError, TypeError, EOFError, RuntimeError, zipfile.BadZipFile):
            return {}
        return known

    def save(self) -> None:
        """A failure costs only time."""
        if not self._known or self._size() == self._saved or self._folder.is_symlink():
            return
        entries = [(stretch, *item) for stretch, named in self._known.items() for item in named.items()]
        with suppress(OSError):
            self._folder.mkdir(exist_ok=True)
            with written_whole(self._path) as partial, zipfile.ZipFile(partial, "x") as archive:
                archive.writestr(
                    "index", json.dumps([(stretch, name, array.shape) for stretch, name, array in entries])
                )
                archive.writestr(
                    "values", b"".join(np.asarray(array, "<f8").tobytes() for _, _, array in entries)
                )
            self._saved = len(entries)
            for older in set(self._folder.glob("features-*")) - {self._path}:
                remove(older)
