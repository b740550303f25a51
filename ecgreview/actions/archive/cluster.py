"""Running one function over many items on a Dask cluster."""

import logging
import re
import sys
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from queue import Empty, SimpleQueue
from typing import Any

from ecgreview.actions.archive.workers import Outcomes
from ecgreview.errors import EcgReviewError

CONNECT_S = 5.0
WITHOUT_WORKERS_S = 30.0  # long enough for a nanny to replace one
_LOOK_S = 0.5
_AHEAD = 4  # items given out for each of the cluster's threads
_ADDRESS = re.compile(r"((tcp|tls)://)?([\w.-]+|\[[0-9a-fA-F:.]+\]):(?P<port>\d{1,5})/?")


def _connect(address: str) -> Any:
    # Dask would make up a host, a port or a whole cluster for what an address leaves out.
    if not (parts := _ADDRESS.fullmatch(address)) or not 0 < int(parts["port"]) < 1 << 16:
        raise EcgReviewError(f"“{address}” is no scheduler's address. Give it as tcp://HOST:PORT.")
    try:
        from distributed import Client
    except ImportError:
        how = "Install it with: pip install distributed"
        if getattr(sys, "frozen", False):
            how = "The desktop bundle has none; use --jobs, or install ecgreview with pip."
        raise EcgReviewError(f"--scheduler needs Dask. {how}") from None
    try:
        return Client(address.rstrip("/"), timeout=CONNECT_S, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError, AssertionError):
        raise EcgReviewError(
            f"No Dask scheduler answers at {address}. Check the address, and that the scheduler is running."
        ) from None


@contextmanager
def _quiet() -> Iterator[None]:
    """Dask's client logs a traceback for what gets a sentence here."""
    logger = logging.getLogger("distributed.client")
    before, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = before


def on_cluster(work: Callable[[Any], Any], items: Sequence[Any], address: str) -> Outcomes:
    with _quiet():
        client = _connect(address)
        try:
            suspects = []
            for number, result in _results(client, work, dict(enumerate(items))):
                if result is None:
                    suspects.append(number)
                else:
                    yield number, result
            # Dask blames every item that a dead worker had been given, so each gets a turn alone.
            for number in suspects:
                yield from _results(client, work, {number: items[number]})
        except EcgReviewError:
            raise
        except Exception as error:  # `work` catches what a file causes, and Dask has many kinds of its own
            if client.status != "running" or isinstance(error, OSError):
                raise _lost(address) from None
            raise EcgReviewError(
                f"The cluster at {address} cannot do the work ({type(error).__name__}). "
                "Install the same ecgreview, Python and Dask on its scheduler and workers as here."
            ) from None
        finally:
            with suppress(OSError):
                client.close()


def _lost(address: str) -> EcgReviewError:
    return EcgReviewError(f"The scheduler at {address} has gone. Start it, and run the command again.")


def _results(client: Any, work: Callable[[Any], Any], items: dict[int, Any]) -> Outcomes:
    """Dask's own ways of waiting would wait for ever on a cluster that has lost its last worker."""
    from distributed import KilledWorker

    waiting, ended = deque(items), SimpleQueue[Any]()
    running: dict[Any, int] = {}
    threads, looked = 0, -_LOOK_S
    staffed = time.monotonic()
    while waiting or running:
        if time.monotonic() - looked >= _LOOK_S:
            if client.status != "running":
                raise ConnectionError
            threads, looked = sum(client.nthreads().values()), time.monotonic()
            if threads:
                staffed = looked
            elif looked - staffed > WITHOUT_WORKERS_S:
                raise EcgReviewError(
                    f"The cluster has had no worker for {WITHOUT_WORKERS_S:g} s. Start one, and run the "
                    "command again."
                )
        while waiting and len(running) < _AHEAD * threads:
            number = waiting.popleft()
            future = client.submit(work, items[number], pure=False)
            running[future] = number
            future.add_done_callback(ended.put)
        try:
            future = ended.get(timeout=_LOOK_S)
        except Empty:
            continue
        if future.cancelled():
            raise ConnectionError
        try:
            result = future.result(timeout=CONNECT_S)
        except KilledWorker:
            result = None
        except TimeoutError:  # it was lost with its worker, and is being computed again
            future.add_done_callback(ended.put)
            continue
        yield running.pop(future), result
