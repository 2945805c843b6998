"""Work spread over threads. The compiled kernels release the interpreter lock."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextvars import ContextVar, copy_context
from typing import TypeVar

from odefit.base.errors import whole_number

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

# Items begun ahead of the one awaited, for each thread: enough to ride out a slow item.
LOOKAHEAD = 8

_stop: ContextVar[threading.Event | None] = ContextVar("stop", default=None)


def thread_count(jobs: int | None) -> int:
    """The threads to use: every core unless ``jobs`` says otherwise, and one inside a worker."""
    if jobs is not None:
        whole_number("jobs", jobs, 1)
    if _stop.get() is not None:
        return 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return jobs or cores or 1


def checkpoint() -> None:
    """Abandon a worker's item if its caller has gone, as after Ctrl-C. Call it in long loops."""
    stop = _stop.get()
    if stop is not None and stop.is_set():
        raise CancelledError


def in_parallel(
    work: Callable[[Item], Outcome], items: Iterable[Item], jobs: int | None = None
) -> Iterator[Outcome]:
    """``map(work, items)``, in order, on threads. Items are drawn as they are needed."""
    threads = thread_count(jobs)
    if threads == 1 or (isinstance(items, list | tuple | range) and len(items) < 2):
        for item in items:
            checkpoint()
            yield work(item)
        return
    stop = threading.Event()

    def run(item: Item) -> Outcome:
        _stop.set(stop)
        return work(item)

    pending: deque[Future[Outcome]] = deque()
    pool = ThreadPoolExecutor(threads, thread_name_prefix="odefit")
    try:
        for item in items:
            pending.append(pool.submit(copy_context().run, run, item))
            if len(pending) > LOOKAHEAD * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        stop.set()
        pool.shutdown(wait=False, cancel_futures=True)
