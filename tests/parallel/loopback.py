"""A real Dask cluster, bound to 127.0.0.1."""

import json
import os
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from tests.parallel.jobs import eventually

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster(NamedTuple):
    address: str
    scheduler: subprocess.Popen
    workers: list[subprocess.Popen]


@contextmanager
def cluster(folder, workers, *worker_flags):
    """Its processes work in an empty folder, with no mirror and no download cache: no data is shared."""
    folder.mkdir()
    environment = {name: value for name, value in os.environ.items() if name != "CALIB_MIRROR"}
    environment |= {"CALIB_CACHE": str(folder / "cache"), "PYTHONPATH": str(Path(__file__).parents[2])}
    started = []

    def dask(*words):
        with (folder / "log").open("a") as log:
            command = [sys.executable, "-m", "dask", *map(str, words), *LOOPBACK]
            options = {"cwd": folder, "env": environment, "stdout": log, "stderr": log}
            started.append(subprocess.Popen(command, start_new_session=True, **options))
        return started[-1]

    try:
        file = folder / "scheduler.json"
        scheduler = dask("scheduler", "--port", 0, "--scheduler-file", file)
        eventually(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        address = json.loads(file.read_text())["address"]
        flags = ["--nthreads", 1, "--local-directory", folder, *worker_flags]
        running = [dask("worker", address, *flags) for _ in range(workers)]
        eventually(lambda: (folder / "log").read_text().count("Registered to:") == workers)
        yield Cluster(address, scheduler, running)
    finally:
        for process in started:
            kill(process)


def kill(process):
    if process.returncode is None:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
