"""Tasks that succeed and fail in every way, importable by workers."""

import ctypes
import os
import signal
import time
from pathlib import Path

from calib.errors import CalibError, InputError


def act(word):
    if word == "crash":
        os.kill(os.getpid(), signal.SIGKILL)
    if word == "hang":
        ctypes.PyDLL(None).sleep(600)  # in compiled code, holding the interpreter's lock
    if word == "refuse":
        raise InputError("No cases.")
    if word == "fail":
        raise CalibError("Every fit failed.")
    if word == "unpicklable":
        return lambda: None
    return 1 / 0 if word == "bug" else word.upper()


def hang_and_tell(path):
    Path(path).write_text(str(os.getpid()))
    act("hang")


def blas_threads(_):
    import scipy.linalg  # noqa: F401
    from threadpoolctl import threadpool_info

    return {pool["num_threads"] for pool in threadpool_info()}


def eventually(condition, seconds=60):
    give_up = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < give_up, "waited in vain"
        time.sleep(0.02)
    return value


def is_gone(pid):
    import psutil

    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
