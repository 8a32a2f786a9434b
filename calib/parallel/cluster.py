"""Tasks on a Dask cluster. Everything travels with the task or its result: no disk is shared."""

import gc
import logging
import multiprocessing
import pickle
import threading
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from itertools import islice
from typing import Any

from calib.errors import CalibError, InputError
from calib.files import cache_folder
from calib.parallel.failure import TaskFailure
from calib.parallel.worker import Worker
from calib.version import VERSION

log = logging.getLogger(__name__)
CONNECT_SECONDS = 10.0
WORKERLESS_SECONDS = 120.0
TASKS_PER_THREAD = 3  # sent ahead: enough to keep the cluster busy, few enough to keep memory flat
_this_thread = threading.local()


def run_on_cluster(
    function: Callable[[Any], Any],
    items: Iterator[tuple[int, Any]],
    address: str,
    timeout: float | None,
    warm_up: Callable[[], Any] | None,
) -> Generator[tuple[int, Any], None, None]:
    with _connected(address) as client:
        from distributed import wait

        pending: dict[Any, int] = {}
        while True:
            room = TASKS_PER_THREAD * _threads(client, address) - len(pending)
            for index, item in islice(items, max(room, 0)):
                # As bytes, which the scheduler and Dask's own processes pass on without importing a stage.
                task = pickle.dumps((function, item))
                future = client.submit(_run, task, pickle.dumps(warm_up), timeout, VERSION, pure=False)
                pending[future] = index
            if not pending:
                return
            with suppress(TimeoutError):
                wait(list(pending), timeout=2, return_when="FIRST_COMPLETED")
            for future in [each for each in pending if each.done()]:
                yield pending.pop(future), _result(future)


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install calib with its extra: pip install '.[cluster]' in its folder."
        ) from None
    from concurrent.futures import CancelledError

    from distributed.comm import CommClosedError

    # A client that failed to connect closes when collected, which deadlocks if a new one is starting then.
    gc.collect()
    try:
        client = Client(address, timeout=CONNECT_SECONDS)
    except (ValueError, TypeError) as error:
        raise InputError(f"--scheduler: '{address}' is not like tcp://HOST:8786 ({error}).") from None
    except OSError:
        raise CalibError(
            f"No Dask scheduler answers at {address}. Start `dask scheduler` there, or correct the address."
        ) from None
    try:
        yield client
    except (CancelledError, CommClosedError):
        raise CalibError(f"Lost the Dask scheduler at {address}. Restart it, and run this again.") from None
    finally:
        client.close()


def _threads(client: Any, address: str) -> int:
    """The cluster's size now. Waits a while if it has no workers, since Dask itself would wait for ever."""
    from distributed.comm import CommClosedError

    give_up, said = time.monotonic() + WORKERLESS_SECONDS, False
    while time.monotonic() < give_up:
        try:
            if threads := sum(client.nthreads().values()):
                return int(threads)
        except (OSError, AttributeError, RuntimeError) as error:  # a client that has lost its scheduler
            raise CommClosedError from error
        if not said:
            log.info("Waiting for a worker to join %s.", address)
            said = True
        time.sleep(0.5)
    raise CalibError(f"The cluster has no workers. Start some with `dask worker {address}`.")


def _result(future: Any) -> Any:
    from distributed import KilledWorker

    try:
        return pickle.loads(future.result())
    except KilledWorker:
        return TaskFailure("lost", "Every Dask worker that took this task died. See the workers' logs.")
    except ImportError as error:
        raise CalibError(f"Install calib {VERSION} on every machine of the cluster ({error}).") from None


def _run(task: bytes, warm_up: bytes, timeout: float | None, version: str) -> bytes:
    """Runs in a thread of a Dask worker, which keeps a process of its own to do the work.

    Dask cannot stop a running task, and its threads would share one interpreter lock.
    """
    if version != VERSION:
        raise CalibError(f"A Dask worker has calib {VERSION}, not {version}. Install the same on all.")
    worker = getattr(_this_thread, "worker", None)
    if worker is None or not worker.alive:
        multiprocessing.current_process().daemon = False  # Dask's default forbids children
        worker = _this_thread.worker = Worker("spawn")
    worker.begin(_warm_up, warm_up)
    if not isinstance(result := worker.result(), TaskFailure):
        worker.begin(_call, task, timeout=timeout)
        result = worker.result()
    return pickle.dumps(result) if isinstance(result, TaskFailure) else result


@cache
def _warm_up(pickled: bytes) -> None:
    """One process of a machine compiles the kernels; the others wait, and load them."""
    from filelock import FileLock

    if (warm_up := pickle.loads(pickled)) is None:
        return
    with ExitStack() as stack:
        with suppress(OSError):  # without a writable cache there is nothing to wait for
            stack.enter_context(FileLock(cache_folder() / "warm-up.lock"))
        warm_up()


def _call(task: bytes) -> bytes:
    function, item = pickle.loads(task)
    return pickle.dumps(function(item))
