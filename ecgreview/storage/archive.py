"""Reading files that others send. A ZIP must be uncompressed, and no name in it becomes a path."""

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import msgspec

from ecgreview.errors import EcgReviewError, cause

# RuntimeError covers an encrypted member, an unknown ZIP version and JSON that nests too deeply.
DAMAGE = (
    ValueError,
    KeyError,
    EOFError,
    RuntimeError,
    OverflowError,
    zipfile.BadZipFile,
    msgspec.MsgspecError,
)
_NAME_AT = 30  # in a member's header


@contextmanager
def reading(path: Path, what: str, advice: str = "Ask for it again.") -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise EcgReviewError(f"{path} cannot be opened: {cause(error)}.") from None
    except DAMAGE as error:
        raise EcgReviewError(f"{path} is not {what}, or is damaged ({cause(error)}). {advice}") from None


def is_archive(path: Path, suffix: str, first_member: str) -> bool:
    """By content, since mail programs rename files; by name, so that a damaged one is explained."""
    if path.suffix.lower() == suffix:
        return not path.is_dir()
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            start = file.read(_NAME_AT + len(first_member))
    except OSError:
        return False
    return start.startswith(b"PK") and start.endswith(first_member.encode())


def _require_file(path: Path) -> None:
    """A pipe or a device has no size, and may never end."""
    if path.exists() and not path.is_file():
        raise ValueError("it is not an ordinary file")


def whole_file(path: Path, limit: int) -> bytes:
    _require_file(path)
    if path.stat().st_size > limit:
        raise ValueError(f"it is larger than {limit >> 20} MB")
    return path.read_bytes()


def open_archive(path: Path) -> zipfile.ZipFile:
    _require_file(path)
    archive = zipfile.ZipFile(path)
    if sum(entry.file_size for entry in archive.infolist()) > path.stat().st_size:
        archive.close()
        raise ValueError("it would unpack to more than its own size")
    return archive


def open_member(archive: zipfile.ZipFile, name: str, limit: int | None = None) -> IO[bytes]:
    """Its checksum is tested as the last byte is read."""
    entry = archive.getinfo(name)
    if entry.compress_type != zipfile.ZIP_STORED:
        raise ValueError(f"{name} is compressed")
    if limit and entry.file_size > limit:
        raise ValueError(f"{name} is larger than {limit >> 20} MB")
    if entry.header_offset < 0 or entry.compress_size != entry.file_size:
        raise ValueError(f"{name} is not where the archive says")
    return archive.open(entry)
