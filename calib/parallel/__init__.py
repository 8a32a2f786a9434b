"""Run one function over many items, on this machine's cores or on a Dask cluster."""

from calib.parallel.failure import TaskFailure
from calib.parallel.tasks import run_tasks

__all__ = ["TaskFailure", "run_tasks"]
