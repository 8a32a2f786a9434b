import socket
import sys

import pytest

from calib.errors import CalibError, InputError
from calib.parallel import run_tasks
from tests.parallel.jobs import act
from tests.parallel.loopback import cluster, kill


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"\[cluster\]"):
        list(run_tasks(act, "a", scheduler="tcp://127.0.0.1:1"))


def test_an_unreachable_scheduler_is_named(monkeypatch):
    monkeypatch.setattr("calib.parallel.cluster.CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # ours, and not listening
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(CalibError, match=f"No Dask scheduler answers at {address}"):
            list(run_tasks(act, "a", scheduler=address))


def test_a_malformed_address_is_bad_input():
    with pytest.raises(InputError, match="tcp://HOST:8786"):
        list(run_tasks(act, "a", scheduler="tcp://127.0.0.1:port"))


def test_a_cluster_through_failing_tasks_to_its_end(tmp_path, monkeypatch):
    with cluster(tmp_path / "dask", 1) as dask:
        words = ["a", "hang", "crash", "refuse", "b"]
        results = dict(run_tasks(act, words, scheduler=dask.address, timeout=2))
        outcomes = [getattr(results[index], "kind", results[index]) for index in range(5)]
        assert outcomes == ["A", "timeout", "lost", "input", "B"]

        with monkeypatch.context() as patch, pytest.raises(CalibError, match="Install the same"):
            patch.setattr("calib.parallel.cluster.VERSION", "0.0")
            list(run_tasks(act, "a", scheduler=dask.address))

        kill(dask.workers[0])
        with monkeypatch.context() as patch, pytest.raises(CalibError, match="has no workers"):
            patch.setattr("calib.parallel.cluster.WORKERLESS_SECONDS", 0.1)
            list(run_tasks(act, "a", scheduler=dask.address))


def test_a_lost_scheduler_ends_the_run(tmp_path, monkeypatch):
    monkeypatch.setattr("calib.parallel.cluster.CONNECT_SECONDS", 3)
    with cluster(tmp_path / "dask", 1, "--no-nanny") as dask:
        results = run_tasks(str.upper, "abcdefghij", scheduler=dask.address)
        next(results)
        kill(dask.scheduler)
        with pytest.raises(CalibError, match="Lost the Dask scheduler"):
            list(results)
