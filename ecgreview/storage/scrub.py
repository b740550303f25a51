"""Taking what has been purged out of a study's files."""

from contextlib import suppress
from pathlib import Path

from ecgreview.storage.files import PARTIAL, remove, written_whole
from ecgreview.storage.journal import (
    NO_HASH,
    JournalReader,
    chained,
    header,
    journal_files,
    new_name,
    purges_applied,
)
from ecgreview.storage.pictures import PICTURES
from ecgreview.study.purge import purged
from ecgreview.study.state import StudyState

SET_ASIDE = "damaged"  # the folder in which a repair keeps the originals
CACHE = "cache"


def unscrubbed(study: Path, state: StudyState) -> list[Path]:
    """The journals, signal files and pictures that may still hold something purged."""
    erasers = state.erasers
    if not erasers:
        return []
    journals = [path for path in journal_files(study / "journal") if erasers.keys() - purges_applied(path)]
    kinds = {study / "signals": "*.h5*", study / PICTURES: "*.png*"}
    files = [path for folder, kind in kinds.items() if not folder.is_symlink() for path in folder.glob(kind)]
    # A sync client's conflict copy has the recording's id at the start of its name.
    return journals + [path for path in files if state.is_purged("recording", path.name[:20])]


def scrub(study: Path, state: StudyState, thorough: bool) -> None:
    """Raises OSError if a file resists.

    Only `thorough` takes what may yet be of use: a journal that is damaged or still arriving, and
    the copies that repairs, crashes and sync clients leave behind.
    """
    for path in unscrubbed(study, state):
        if path.parent.name in ("signals", PICTURES):
            path.unlink(missing_ok=True)
            continue
        with suppress(FileNotFoundError):  # another process is at it too
            journal = JournalReader(path)
            journal.read()
            if thorough or not (journal.unfinished or journal.faults):
                _rewrite(path, state)
    if thorough:
        folders = [
            study / name for name in ("", "signals", "journal", PICTURES) if not (study / name).is_symlink()
        ]
        leftovers = [path for folder in folders for path in folder.glob(f".*{PARTIAL}")]
        for path in (
            *study.glob("study?*.h5"),
            *study.glob("study.h5?*"),
            *leftovers,
            study / SET_ASIDE,
            study / CACHE,
        ):
            remove(path)
            if path.exists():
                raise OSError(f"{path.name} could not be deleted")


def _rewrite(path: Path, state: StudyState) -> None:
    # Renamed before it is read: its writer checks the name after every append, and writes again if it is
    # gone.
    taken = path.rename(path.with_name(new_name()))
    events = purged(JournalReader(taken).read(), state.erasers.values())
    with written_whole(taken) as partial, partial.open("wb") as file:
        file.write(header(state.erasers))
        previous = NO_HASH
        for event in events:
            line, previous = chained([event], previous)
            file.write(line)
