"""What ecgreview keeps for the user of this computer, apart from any study."""

import json
import os
from contextlib import suppress
from pathlib import Path

from platformdirs import user_data_path

from ecgreview.storage.files import written_whole

RECENT = 8


def home() -> Path:
    return Path(os.environ.get("ECGREVIEW_HOME") or user_data_path("ecgreview", appauthor=False))


def packets_folder() -> Path:
    """Each opened packet is a study in here."""
    return home() / "packets"


def recent_studies() -> list[Path]:
    """Latest first. One on a drive that is away stays in the list."""
    try:
        return [Path(name) for name in json.loads((home() / "recent.json").read_text(encoding="utf-8"))]
    except (OSError, ValueError, TypeError):
        return []


def remember_study(path: Path) -> None:
    paths = [path, *(other for other in recent_studies() if other != path)][:RECENT]
    with suppress(OSError):  # a convenience: it must never keep a study from opening
        home().mkdir(parents=True, exist_ok=True)
        with written_whole(home() / "recent.json") as partial:
            partial.write_text(json.dumps([str(path) for path in paths]), encoding="utf-8")
