"""Tasks on this machine's cores."""

import os
import sys
from collections.abc import Callable, Generator, Iterator
from multiprocessing.connection import wait
from typing import Any

from calib.parallel.worker import Worker

# A forked worker starts at once, with the libraries and kernels loaded. Only Linux forks safely.
START_METHOD = "fork" if sys.platform == "linux" else "spawn"


def cores() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def run_locally(
    function: Callable[[Any], Any], items: Iterator[tuple[int, Any]], workers: int, timeout: float | None
) -> Generator[tuple[int, Any], None, None]:
    busy: dict[Worker, int] = {}
    idle: list[Worker] = []

    def hand_out() -> None:
        while len(busy) < workers and (task := next(items, None)):
            idle[:] = [worker for worker in idle if worker.alive]
            worker = idle.pop() if idle else Worker(START_METHOD)
            busy[worker] = task[0]
            worker.begin(function, task[1], timeout=timeout)

    try:
        hand_out()
        while busy:
            worker = _first_to_finish(list(busy))
            result = worker.result()
            idle.append(worker)
            index = busy.pop(worker)
            hand_out()  # first, so that no core waits while the caller deals with the result
            yield index, result
    finally:
        for worker in [*busy, *idle]:
            worker.stop()


def _first_to_finish(workers: list[Worker]) -> Worker:
    """A worker that has answered, died, or run out of time."""
    most_urgent = min(workers, key=lambda worker: worker.deadline)
    ready = wait([worker.pipe for worker in workers], most_urgent.time_left())
    return next((worker for worker in workers if worker.pipe in ready), most_urgent)
