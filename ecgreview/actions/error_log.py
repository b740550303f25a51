"""A log of unexpected errors that is safe to send to a developer.

An error's message, and any path outside the program, may name a patient. So the log holds only the kind of
error and the places in the code.
"""

import platform
import traceback
from contextlib import suppress
from pathlib import Path

from ecgreview.actions.home import home
from ecgreview.study.events import now
from ecgreview.version import VERSION

MAX_BYTES = 1_000_000
_MAX_FRAMES = 40


def log_path() -> Path:
    return home() / "errors.log"


def describe(error: BaseException) -> str:
    lines = [f"{now()} ecgreview {VERSION}, Python {platform.python_version()}, {platform.system()}"]
    chain: list[BaseException] = []
    link: BaseException | None = error
    while link is not None and link not in chain:
        chain.append(link)
        link = link.__cause__ or link.__context__
    for link in reversed(chain):
        for frame, line in list(traceback.walk_tb(link.__traceback__))[-_MAX_FRAMES:]:
            lines.append(f"  {frame.f_globals.get('__name__')}:{line} in {frame.f_code.co_name}")
        lines.append(type(link).__name__)
    return "\n".join(lines) + "\n"


def log_error(error: BaseException) -> str:
    """Returns what to tell the user."""
    text = f"Something unexpected went wrong ({type(error).__name__}). What was shown as saved is safe."
    path = log_path()
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.is_file() and path.stat().st_size > MAX_BYTES:
            path.replace(path.with_suffix(".old.log"))
        with path.open("a", encoding="utf-8") as file:
            file.write(describe(error) + "\n")
        return f"{text} If it happens again, send the developers {path}, which holds no patient data."
    return text
