"""Compiles a model's kernel on first use, and calls it."""

from typing import TYPE_CHECKING

import numba
import numpy as np

from calib.arrays import Floats
from calib.errors import InputError
from calib.jit import MATRIX, VECTOR, address_of, call, jit

if TYPE_CHECKING:
    from calib.models.base import Model


def kernel_address(model: "Model") -> int:
    try:
        return address_of(model.kernel, MATRIX, numba.float64, VECTOR, MATRIX)
    except numba.core.errors.NumbaError as error:
        raise InputError(
            f"numba cannot compile the kernel of {model.name}. It must take (theta, dt, history, out), "
            f"use only numbers and arrays, and return a float.\n{error}"
        ) from None


def tangent_address(model: "Model") -> int:
    if model.sensitivity is None:
        return 0
    return address_of(model.sensitivity.tangent, MATRIX, MATRIX, numba.int64, MATRIX)


def run_kernel(model: "Model", theta: Floats, dt: float, history: Floats, out: Floats) -> float:
    theta, history = (np.array(each, dtype=np.float64, order="C") for each in (theta, history))
    return _call_kernel(kernel_address(model), theta, float(dt), history, out)


@jit
def _call_kernel(address: int, theta: Floats, dt: float, history: Floats, out: Floats) -> float:
    return call(address, (theta, dt, history, out))
