"""What every importer shares: how a format is described, the limits, and errors that name the file."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from ecgreview.errors import EcgReviewError, cause
from ecgreview.importers.channels import per_millivolt
from ecgreview.signal.recording import Recording

MAX_DAYS = 31
MAX_CHANNELS = 256
MAX_RATE_HZ = 100_000


@dataclass(frozen=True)
class ReadOptions:
    """The user's answers, used only where a file lacks them."""

    fs: float | None = None
    unit: str | None = None

    def __post_init__(self) -> None:
        if self.fs is not None and not 0 < self.fs <= MAX_RATE_HZ:
            raise EcgReviewError(
                f"The sampling rate must be above 0 and at most {MAX_RATE_HZ:,} Hz, not {self.fs:g}."
            )
        if self.unit is not None and per_millivolt(self.unit) is None:
            raise EcgReviewError(f"The unit must be mV, uV or V, not “{self.unit[:30]}”.")


@dataclass(frozen=True)
class Answer:
    """All that the user has said about one file."""

    options: ReadOptions = ReadOptions()
    lead: int | None = None  # the position of the lead to analyse, from 0


class NeedsAnswer(EcgReviewError):
    """The file lacks something that the user can say. `missing` names fields of `ReadOptions`."""

    def __init__(self, message: str, missing: Iterable[str]) -> None:
        super().__init__(message)
        self.missing = tuple(missing)


def require_answers(fs: float | None, unit: str | None) -> tuple[float, str]:
    """Pass what the file says, or else the user's answer. Nothing is guessed."""
    if fs and unit:
        return fs, unit
    wanted = {"fs": "its sampling rate", "unit": "its unit"}
    missing = [name for name, value in (("fs", fs), ("unit", unit)) if not value]
    what, flags = " or ".join(wanted[name] for name in missing), " and ".join(f"--{name}" for name in missing)
    raise NeedsAnswer(f"It does not say {what}. Answer in the import dialog, or with {flags}.", missing)


def head(path: Path, size: int = 8192) -> bytes:
    """A file's first bytes, to tell its format by; none if it is no regular file."""
    if not path.is_file():
        return b""
    with path.open("rb") as file:
        return file.read(size)


@dataclass(frozen=True)
class Format:
    name: str
    patterns: tuple[str, ...]  # for file dialogs only: `locate` decides what a file is
    locate: Callable[[Path], Path | None]  # the main file of the recording that a path belongs to
    read: Callable[[Path, ReadOptions], Recording]  # its errors need not name the file
    parts: Callable[[Path], Iterable[Path]] = lambda path: ()  # files that only look like recordings
    members: Callable[[Path], Iterable[Path]] = lambda path: (path,)  # where a file holds many recordings


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name before any error that reading it raises."""
    try:
        yield
    except NeedsAnswer as error:
        raise NeedsAnswer(f"{path}: {error}", error.missing) from error
    except EcgReviewError as error:
        raise EcgReviewError(f"{path}: {error}") from error
    except OSError as error:
        other = Path(str(error.filename or path)).name
        subject = "It" if other == path.name else other
        raise EcgReviewError(
            f"{path}: {subject} cannot be read ({cause(error)}). Check that it is there and may be opened."
        ) from error


def check_channels(count: int) -> None:
    if count > MAX_CHANNELS:
        raise EcgReviewError(f"It has {count:,} channels; the limit is {MAX_CHANNELS}. Export fewer of them.")


def check_extent(fs: float, length: int) -> None:
    if not 0 < fs <= MAX_RATE_HZ:
        raise EcgReviewError(
            f"Its sampling rate, {fs:g} Hz, must be above 0 and at most {MAX_RATE_HZ:,} Hz. Correct the rate."
        )
    if length > MAX_DAYS * 86_400 * fs:
        raise EcgReviewError(f"It claims to last longer than the limit of {MAX_DAYS} days. Export a part.")
