"""How long work reports on itself."""

from collections.abc import Callable, Collection, Iterator
from typing import TypeVar

T = TypeVar("T")

Progress = Callable[[int, int, str], None]
"""Called with (done, total, what is happening). It may raise `Cancelled`."""


def silent(done: int, total: int, message: str) -> None:
    """The progress callback of a caller that does not listen."""


def tracked(items: Collection[T], progress: Progress, message: str) -> Iterator[T]:
    for done, item in enumerate(items):
        progress(done, len(items), message)
        yield item
