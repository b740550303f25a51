"""Running one function over many items in other processes, any of which may die.

A new worker imports this before NumPy, so it imports nothing heavy itself.
"""

import multiprocessing
import os
import signal
import threading
from collections import Counter, deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from typing import Any

from ecgreview.errors import EcgReviewError, cause

Outcomes = Generator[tuple[int, Any], None, None]
"""An item's position and its result, in the order of finishing; None for an item that kills its worker."""

MAX_JOBS = 256
_TRIES = 2  # the first death may be no fault of the item


def _prepare_worker() -> None:
    for library in ("OMP", "OPENBLAS", "MKL"):
        os.environ[f"{library}_NUM_THREADS"] = "1"  # the other cores have workers of their own
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C reaches every process; the parent answers it
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


class _Worker:
    """A pool of one process. A death breaks a whole pool, so a larger one could not tell the cause."""

    def __init__(self) -> None:
        from joblib.externals.loky import ProcessPoolExecutor

        # Spawned the standard way on every system: loky's own way fails in a frozen bundle.
        context = multiprocessing.get_context("spawn")
        try:
            self._pool = ProcessPoolExecutor(1, context=context, initializer=_prepare_worker)
            self.started: Future[int] = self._pool.submit(os.getpid)
        except OSError as error:
            raise _cannot_start(cause(error)) from None

    def submit(self, work: Callable[[Any], Any], item: Any) -> Future[Any]:
        try:
            return self._pool.submit(work, item)
        except BrokenExecutor as error:  # it died while idle
            failed: Future[Any] = Future()
            failed.set_exception(error)
            return failed

    def stop(self, busy: bool = False) -> None:
        self._pool.shutdown(kill_workers=busy)


def _cannot_start(why: str) -> EcgReviewError:
    return EcgReviewError(f"A worker process cannot be started: {why}. Try again with fewer --jobs.")


def on_cores(work: Callable[[Any], Any], items: Sequence[Any], jobs: int | None = None) -> Outcomes:
    """With `jobs` processes; by default, one for each core that this process may use."""
    from joblib import cpu_count

    waiting, deaths = deque(range(len(items))), Counter[int]()
    workers: list[_Worker] = []
    running: dict[Future[Any], tuple[_Worker, int]] = {}

    def give(worker: _Worker | None) -> None:
        if waiting:
            if not worker:
                workers.append(worker := _Worker())
            number = waiting.popleft()
            running[worker.submit(work, items[number])] = worker, number

    try:
        for _ in range(jobs or cpu_count()):
            give(None)
        while running:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                worker, number = running.pop(future)
                if not isinstance(future.exception(), BrokenExecutor):
                    give(worker)
                    yield number, future.result()
                    continue
                workers.remove(worker)
                worker.stop()
                deaths[number] += 1
                if deaths[number] < _TRIES:
                    waiting.appendleft(number)
                elif worker.started.exception():
                    raise _cannot_start("it ends at once")
                else:
                    yield number, None
                give(None)
    finally:
        for worker in workers:
            worker.stop(busy=bool(running))
