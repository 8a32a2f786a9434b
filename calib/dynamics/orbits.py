"""Iterates a model's system at many parameter values at once, and solves for its cycles."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from calib.arrays import Bools, Floats
from calib.jit import VECTOR, address_of, call, jit
from calib.models.base import System

# Relative to the width of the states' range:
NUDGE = 1e-5  # of central differences, which are exact for the quadratic maps of the papers
ESCAPE = 1e3
SOLVED = 1e-13
ZERO = 1e-11
NEWTON_STEPS = 60
LONGEST_PERIOD = 64


@jit
def _iterate(address: int, p: Floats, x: Floats, width: Floats, tail: Floats, steps: int) -> Floats:
    """Fills tail[case, step, variable] with the last states. Returns the exponents; NaN after an escape."""
    size = x.shape[1]
    exponents = np.zeros(len(x))
    state, after, near, near_after = np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    for case in range(len(x)):
        gap, values = 1e-8 * width[case], p[case]
        for k in range(size):
            state[k], near[k] = x[case, k], x[case, k] + gap / math.sqrt(size)
        for step in range(steps):
            call(address, (values, state, after))
            call(address, (values, near, near_after))
            distance = 0.0
            for k in range(size):
                distance += (near_after[k] - after[k]) ** 2
            stretch = max(math.sqrt(distance) / gap, 1e-8)
            for k in range(size):
                state[k] = after[k] if abs(after[k]) > 1e-200 else 0.0 * after[k]
                near[k] = after[k] + ((near_after[k] - after[k]) / stretch if stretch > 1e-8 else gap)
                if step >= steps - tail.shape[1]:
                    tail[case, step - steps + tail.shape[1], k] = after[k]
            if step >= steps // 2:
                exponents[case] += math.log(stretch) / (steps - steps // 2)
            if not abs(state[0]) + abs(state[-1]) < ESCAPE * width[case]:
                exponents[case] = math.nan
                break
    return exponents


@jit
def _linearise(address: int, p: Floats, x: Floats, width: Floats, slopes: Floats) -> None:
    """Advances x[case] by one step, and fills slopes[case] with the Jacobian of that step."""
    size = x.shape[1]
    state, above, below = np.empty(size), np.empty(size), np.empty(size)
    for case in range(len(x)):
        nudge, values = NUDGE * width[case], p[case]
        for k in range(size):
            state[k] = x[case, k]
        for k in range(size):
            state[k] = x[case, k] + nudge
            call(address, (values, state, above))
            state[k] = x[case, k] - nudge
            call(address, (values, state, below))
            state[k] = x[case, k]
            for row in range(size):
                slopes[case, row, k] = (above[row] - below[row]) / (2 * nudge)
        call(address, (values, state, x[case]))


@dataclass(frozen=True, eq=False)
class Orbits:
    tail: Floats  # [case, step, variable]; NaN after an escape
    lyapunov: Floats  # the largest exponent, a day; NaN after an escape
    period: NDArray[np.int64]  # 0 if there is none up to half of the tail


@dataclass(frozen=True, eq=False)
class Cycles:
    state: Floats  # [case, variable]: one point of the cycle
    found: Bools
    eigenvalues: NDArray[np.complex128]  # [case, k], the least stable first
    growth: Floats  # of a small disturbance: above 0 it is unstable

    @property
    def stable(self) -> Bools:
        return self.found & (self.growth < 0)


@dataclass(frozen=True, eq=False)
class Cases:
    """One system at several sets of parameters."""

    system: System
    continuous: bool
    p: Floats  # [case, parameter]
    start: Floats  # [case, variable]
    width: Floats  # the upper end of the states' range

    @classmethod
    def of(cls, system: System, values: Sequence[Mapping[str, float]]) -> "Cases":
        return cls(
            system,
            system.continuous(values[0]),
            np.array([list(each.values()) for each in values], dtype=float),
            np.array([system.start(each) for each in values], dtype=float),
            np.array([system.domain(each)[1] for each in values], dtype=float),
        )

    def take(self, which: NDArray[np.int64] | Bools) -> "Cases":
        return Cases(self.system, self.continuous, self.p[which], self.start[which], self.width[which])

    @property
    def _address(self) -> int:
        return address_of(self.system.advance, VECTOR, VECTOR, VECTOR)

    def orbits(self, steps: int, keep: int, start: Floats | None = None) -> Orbits:
        """Where the map goes: its last `keep` of `steps` states."""
        x = np.array(self.start if start is None else start, order="C")
        tail = np.full((len(x), keep, x.shape[1]), np.nan)
        exponents = _iterate(self._address, self.p, x, self.width, tail, steps)
        periods = np.zeros(len(x), dtype=np.int64)
        for period in range(min(LONGEST_PERIOD, keep // 2), 0, -1):
            drift = abs(tail[:, -period:] - tail[:, -2 * period : -period]).max(axis=(1, 2))
            periods[drift < 1e-7 * self.width] = period
        return Orbits(tail, exponents, periods)

    def step(self, x: Floats, times: int = 1) -> tuple[Floats, Floats]:
        """The map applied so many times, or the derivative; and the Jacobian of that."""
        x, jacobian = np.array(x, dtype=float, order="C"), np.eye(x.shape[1])
        slopes = np.empty((*x.shape, x.shape[1]))
        for _ in range(times):
            _linearise(self._address, self.p, x, self.width, slopes)
            jacobian = slopes @ jacobian
        return x, jacobian

    def solve(self, guess: Floats, period: int = 1) -> Cycles:
        """The fixed point or cycle that Newton's method reaches from each guess."""
        x, found = np.array(guess, dtype=float), np.zeros(len(guess), dtype=bool)
        pending = np.flatnonzero(np.isfinite(x).all(axis=1))
        with np.errstate(all="ignore"):
            for _ in range(NEWTON_STEPS):
                if not len(pending):
                    break
                move = self.take(pending)._newton_move(x[pending], period)
                x[pending] -= move
                size = abs(move).max(axis=1) / self.width[pending]
                found[pending] = size < 1e3 * SOLVED
                pending = pending[(size >= SOLVED) & (size < ESCAPE)]
        x[~found] = 0.0
        x[abs(x) < ZERO * self.width[:, None]] = 0.0
        return self.stability(x, period, found)

    def stability(self, x: Floats, period: int = 1, found: Bools | None = None) -> Cycles:
        with np.errstate(all="ignore"):
            values = np.linalg.eigvals(np.nan_to_num(self.step(x, period)[1])).astype(complex)
        growth = values.real if self.continuous else abs(values) - 1
        ordered = np.take_along_axis(values, np.argsort(-growth, axis=1, kind="stable"), axis=1)
        return Cycles(x, np.ones(len(x), dtype=bool) if found is None else found, ordered, growth.max(axis=1))

    def _newton_move(self, x: Floats, period: int) -> Floats:
        miss, jacobian = self.step(x, period)
        if not self.continuous:
            miss, jacobian = miss - x, jacobian - np.eye(x.shape[1])
        singular = ~(abs(np.linalg.det(jacobian)) > 0)
        jacobian[singular] = np.eye(x.shape[1])
        miss[singular & miss.any(axis=1)] = np.nan
        return np.linalg.solve(jacobian, miss[..., None])[..., 0].astype(float)
