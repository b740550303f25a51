"""A file that holds several recordings is addressed like a folder: `export.h5/000012`."""

import os
from pathlib import Path


def split_member(path: Path) -> tuple[Path, str]:
    """The file, and the name of the member in it; no name if the path is an ordinary one."""
    return (path.parent, path.name) if os.path.isfile(path.parent) else (path, "")  # noqa: PTH113 (never raises)


def only_first(count: int, what: str, second: str) -> str:
    """The warning for a path that names no member."""
    return f"It holds {count:,} {what}, and this is the first. For the next, add /{second} to its path."
