"""Work spread over a Dask cluster."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from itertools import islice
from typing import Any

from odefit.base.errors import ComputationError, InputError
from odefit.base.threads import LOOKAHEAD, Item, Outcome
from odefit.base.version import VERSION

# Seconds to wait for the scheduler's answer, and for a worker when it has none.
CONNECTING, STAFFING = 10, 120


def on_cluster(
    work: Callable[[Item], Outcome], items: Iterable[Item], address: str
) -> Iterator[tuple[Item, Outcome | Exception]]:
    """Each item with its outcome, or with what stopped it, in the order in which they finish.

    Dask gives a lost worker's items to another. Only a few are in flight for each thread.
    """
    waiting = iter(items)
    pending: dict[Any, Item] = {}
    with _connected(address) as client:
        import distributed

        finishing = distributed.as_completed(loop=client.loop)
        try:
            window = LOOKAHEAD * _threads(client, address)
            while True:
                for item in islice(waiting, window - len(pending)):
                    future = client.submit(work, item, pure=False)
                    pending[future] = item
                    finishing.add(future)
                if not pending:
                    return
                future = next(finishing)
                yield pending.pop(future), future.exception() or future.result()
        except (OSError, CancelledError, distributed.client.ClosedClientError):
            raise ComputationError(
                f'The scheduler at "{address}" was lost. With --out, the same command resumes.'
            ) from None


def _connected(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask, the extra "cluster": pip install "dask[distributed]"'
        ) from None
    try:
        return Client(address, timeout=CONNECTING, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f'No Dask scheduler answers at "{address}" ({error}). Check that one is '
            "running and that the address is like tcp://host:8786, or leave --scheduler out."
        ) from None


def _threads(client: Any, address: str) -> int:
    """How many threads the workers have, once they are found to run this version of odefit."""
    try:
        client.wait_for_workers(1, timeout=STAFFING)
    except TimeoutError:
        raise ComputationError(
            f'The scheduler at "{address}" has no workers. Start some: dask worker {address}'
        ) from None

    # A local function travels as code, so it runs even where odefit is missing.
    def version() -> str:
        try:
            return __import__("odefit").__version__
        except ImportError:
            return "none"

    for worker, found in client.run(version, on_error="ignore").items():
        if found != VERSION:
            raise InputError(
                f"The worker {worker} needs odefit {VERSION}, and has {found}. Install it there."
            )
    return max(1, sum(client.nthreads().values()))
