"""Wait for a Dask cluster, and notice when it cannot do the work. `sharing.py` submits tasks."""

import contextlib
import pkgutil
import time
from collections.abc import Iterator
from typing import Any

from rotortool.errors import RotortoolError, import_extra

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 20
"""How long a cluster may have no worker. One that grows on demand has its tasks by then."""
_POLL_SECONDS = 0.5
_PROBE = "rotortool:__version__"


class NoWorker(RotortoolError):
    """The cluster has no worker, so that no task is worth waiting for."""


@contextlib.contextmanager
def connected(scheduler: str) -> Iterator[Any]:
    """Yield a client of the cluster, once its scheduler has shown that it can import rotortool."""
    distributed = import_extra("distributed", "dask", "--scheduler")
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise RotortoolError(f"--scheduler: cannot reach {scheduler}: {error}") from error
    with contextlib.closing(client):
        try:
            client.run_on_scheduler(pkgutil.resolve_name, _PROBE)
        except ImportError as error:
            raise RotortoolError(
                f"--scheduler: the scheduler at {scheduler} cannot import rotortool ({error}); "
                "install it there, and on each worker"
            ) from error
        yield client


def result_of(client: Any, future: Any) -> Any:
    """Wait for a task's result, however long it takes, as long as the cluster has a worker.

    `client` is the Dask client, and `future` its handle on the task. This raises `NoWorker` once
    the cluster has had no worker for `_WORKER_SECONDS`.
    """
    last_seen = time.monotonic()
    while time.monotonic() - last_seen < _WORKER_SECONDS:
        try:
            return future.result(timeout=_POLL_SECONDS)
        except TimeoutError:
            if future.done():
                return future.result()
        if client.nthreads():
            last_seen = time.monotonic()
    address = client.scheduler.address
    raise NoWorker(
        f"--scheduler: the cluster at {address} has had no worker for {_WORKER_SECONDS} s; "
        f"start one with: dask worker {address}"
    )
