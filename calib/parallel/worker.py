"""A process that runs one task at a time, and can be killed at any moment.

Pools (concurrent.futures, loky, pebble) share one locked pipe among their workers, so a worker that dies
at the wrong moment breaks or hangs them all. Here each has a pipe of its own.
"""

import ctypes
import gc
import math
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

from calib.parallel.failure import TaskFailure

PR_SET_PDEATHSIG = 1


class Worker:
    def __init__(self, start_method: str) -> None:
        context: Any = multiprocessing.get_context(start_method)
        self.pipe, far_end = context.Pipe()
        self.process = context.Process(target=_serve, args=(far_end,), daemon=True)
        self.process.start()
        far_end.close()
        self.timeout = self.deadline = math.inf

    @property
    def alive(self) -> bool:
        return not self.pipe.closed and self.process.is_alive()

    def begin(self, function: Callable[..., Any], *arguments: Any, timeout: float | None = None) -> None:
        self.timeout = timeout or math.inf
        self.deadline = time.monotonic() + self.timeout
        with suppress(ConnectionError):  # it has just died, which `result` will report
            self.pipe.send((function, arguments))

    def time_left(self) -> float | None:
        return None if self.deadline == math.inf else max(0.0, self.deadline - time.monotonic())

    def result(self) -> Any:
        """Waits for the task's result or TaskFailure. A time-out or a crash ends this worker."""
        try:
            if self.pipe.poll(self.time_left()):
                return self.pipe.recv()
        except (EOFError, OSError):
            self.stop()
            return TaskFailure("lost", _obituary(self.process.exitcode))
        self.stop()
        return TaskFailure("timeout", f"Stopped at the time-out of {self.timeout:g} s.")

    def stop(self) -> None:
        self.process.kill()  # compiled code does not return to Python to hear a gentler signal
        self.process.join()
        self.pipe.close()


def _obituary(code: int) -> str:
    how = f"signal {-code}" if code < 0 else f"exit code {code}"
    return f"Its worker process died ({how}). If memory ran out, use fewer --workers."


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which then stops us
    _die_with_parent()
    _use_one_thread()
    gc.freeze()  # a collection would copy every page that we share with the parent
    with suppress(EOFError, ConnectionError):
        while True:
            message = pipe.recv_bytes()
            try:
                function, arguments = pickle.loads(message)
                answer = pickle.dumps(function(*arguments))
            except Exception as error:
                answer = pickle.dumps(TaskFailure.of(error))
            pipe.send_bytes(answer)


def _die_with_parent() -> None:
    if sys.platform == "linux":  # works even while a task holds the interpreter's lock
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)

    def watch(parent: Any) -> None:
        parent.join()
        os._exit(1)

    threading.Thread(target=watch, args=(multiprocessing.parent_process(),), daemon=True).start()


def _use_one_thread() -> None:
    from threadpoolctl import threadpool_limits

    threadpool_limits(1)  # for the libraries that are loaded; the variables are for those still to come
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[variable] = "1"
