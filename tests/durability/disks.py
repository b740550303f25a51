"""Ways for a study's folder to refuse a label. Each is a context manager of the study's path."""

import errno
import os
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path
from unittest.mock import patch

# With this set, root on Linux gets a small file system of its own to fill and to remount.
MOUNTS = bool(os.environ.get("ECGREVIEW_TEST_MOUNTS"))


@contextmanager
def drive(path):
    path.mkdir()
    if not MOUNTS:
        yield path
        return
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=2m", "tmpfs", path], check=True)
    try:
        yield path
    finally:
        subprocess.run(["umount", "--lazy", path], check=True)


def _error(number):
    return OSError(number, os.strerror(number))


def failing_sync():
    """A full disk that shows at the latest moment, as on a network drive: the bytes have been taken."""
    return patch("ecgreview.storage.journal.sync", side_effect=_error(errno.ENOSPC))


@contextmanager
def full(study):
    if not MOUNTS:
        with (
            failing_sync(),
            patch("ecgreview.storage.folder.write_database", side_effect=_error(errno.ENOSPC)),
        ):
            yield
        return
    for journal in (study / "journal").iterdir():  # or its last block would still have room
        with journal.open("ab") as file:
            file.write(b"\n" * (-file.tell() % 4096))
    with suppress(OSError):
        (study.parent / "filler").write_bytes(bytes(3 << 20))
    try:
        yield
    finally:
        (study.parent / "filler").unlink()


@contextmanager
def read_only(study):
    if MOUNTS:
        subprocess.run(["mount", "-o", "remount,ro", study.parent], check=True)
        try:
            yield
        finally:
            subprocess.run(["mount", "-o", "remount,rw", study.parent], check=True)
        return
    real = Path.open

    def refusing(path, mode="r", *arguments, **options):  # permissions do not bind root, as whom CI runs
        if set(mode) & set("wxa+") and path.is_relative_to(study):
            raise _error(errno.EROFS)
        return real(path, mode, *arguments, **options)

    with patch.object(Path, "open", refusing):
        yield


@contextmanager
def vanished(study):
    away = study.rename(study.with_name("away"))
    try:
        yield
    finally:
        away.rename(study)


@contextmanager
def left_empty(study):
    """What an unmounted drive leaves."""
    with vanished(study):
        study.mkdir()
        yield
        study.rmdir()  # fails if anything was written where the drive would hide it


# Windows cannot rename a folder while a file in it is open.
REFUSALS = [full, read_only] + [vanished, left_empty] * (sys.platform != "win32")
