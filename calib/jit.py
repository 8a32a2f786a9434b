"""Compiling with numba, behind a disk cache that cannot go stale or fail.

numba's own cache misses changes to a callee in another file, and raises at import when it finds no writable
folder. Here each module caches in a folder named after its source and that of every jitted module it uses.
"""

import hashlib
import logging
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

import numba
from llvmlite import ir
from numba.core import event
from numba.extending import intrinsic, is_jitted
from platformdirs import user_cache_path

log = logging.getLogger(__name__)
Function = TypeVar("Function", bound=Callable[..., Any])
VECTOR, MATRIX = numba.float64[::1], numba.float64[:, ::1]


def jit(function: Function) -> Function:
    """numba.njit, cached on disk. Division by zero gives infinity, as in numpy."""
    return _dispatcher(function)


def jit_sums(function: Function) -> Function:
    """As `jit`, but free to reorder sums, which lets them use vector instructions."""
    return _dispatcher(function, fastmath={"reassoc", "contract"})


def _dispatcher(function: Function, **options: Any) -> Function:
    with _cache_of(function) as cached:
        return numba.njit(cache=cached, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(
            function
        )


@cache
def _callback(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    with _cache_of(function) as cached:
        return numba.cfunc(numba.float64(*arguments), cache=cached, error_model="numpy")(function)


def address_of(function: Callable[..., Any], *arguments: Any) -> int:
    """Compiles a function that returns a float, for `call`.

    Passed as a plain number, it lets one compiled and cached search serve every model.
    """
    return int(_callback(getattr(function, "py_func", function), arguments).address)


@intrinsic
def call(_context: Any, address: Any, arguments: Any) -> Any:
    """In jitted code, calls the function at `address` with a tuple of the types it was compiled for."""

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        prototype = ir.FunctionType(ir.DoubleType(), [context.get_value_type(each) for each in arguments])
        unpacked = [builder.extract_value(values[1], index) for index in range(len(arguments))]
        return builder.call(builder.inttoptr(values[0], prototype.as_pointer()), unpacked)

    return numba.float64(address, arguments), generate


@contextmanager
def _cache_of(function: Callable[..., Any]) -> Iterator[bool]:
    # A user's model may lean on globals and files that we cannot watch, so only our own code is cached.
    ours = _is_ours(function)
    root = _cache_root() if ours else None
    previous = numba.config.CACHE_DIR
    if root is not None:
        numba.config.CACHE_DIR = str(root / _fingerprint(function.__module__))
    try:
        yield root is not None
    finally:
        numba.config.CACHE_DIR = previous


def _is_ours(function: Callable[..., Any]) -> bool:
    return (function.__module__ or "").startswith("calib.")


@cache
def _cache_root() -> Path | None:
    root = Path(os.environ.get("CALIB_KERNEL_CACHE") or user_cache_path("calib") / "kernels")
    try:
        root.mkdir(parents=True, exist_ok=True)
        if os.access(root, os.W_OK):
            return root
    except OSError:
        pass
    log.warning("Cannot write to %s, so every run compiles anew. Set CALIB_KERNEL_CACHE to a folder.", root)
    return None


@cache
def _fingerprint(name: str) -> str:
    module = sys.modules[name]
    digest = hashlib.sha256(f"{numba.__version__} {sys.version}".encode())
    for path in (__file__, module.__file__):
        digest.update(Path(str(path)).read_bytes())
    for used in sorted(_jitted_imports(module) - {name}):
        digest.update(_fingerprint(used).encode())
    return digest.hexdigest()[:16]


def _jitted_imports(module: ModuleType) -> set[str]:
    return {value.py_func.__module__ for value in vars(module).values() if is_jitted(value)}


class _CompileNotice(event.Listener):
    said = False

    def on_start(self, started: Any) -> None:
        if not self.said and _is_ours(started.data["dispatcher"].py_func):
            self.said = True
            log.info("Compiling the numerical kernels. This happens once, and takes up to a minute.")

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
