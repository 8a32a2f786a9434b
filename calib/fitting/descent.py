"""Levenberg-Marquardt within bounds: the descent behind every search, profile and resampled fit."""

import numpy as np

from calib.arrays import Floats, Ints
from calib.fitting.jacobian import jacobian
from calib.fitting.linear import normal_equations, solve
from calib.fitting.problem import HIGH, LOW, Problem, count_values, evaluate, new_work, slot_of
from calib.jit import jit

ROUGH, FINE = 1e-4, 1e-9  # a descent stops when a step would gain less than this share of the loss
LEAST_DAMPING = 1e-11
FAIR_START = 3  # iterations before a race can be given up


@jit
def descend(
    problem: Problem, x: Floats, entries: Ints, iterations: int, tolerance: float
) -> tuple[float, bool]:
    """Moves the given entries of x downhill, in place. Returns the loss, and whether the descent ended."""
    return race(problem, x, entries, iterations, tolerance, np.inf)


@jit
def race(
    problem: Problem, x: Floats, entries: Ints, iterations: int, tolerance: float, rival: float
) -> tuple[float, bool]:
    """A descent that gives up once, at its present pace, it would not get below the loss `rival`."""
    work, spare, size = new_work(problem), new_work(problem), len(entries)
    cost = evaluate(problem, x, work)
    rows = np.empty((size, len(work.residuals)))
    gram, gradient, scale = np.empty((size, size)), np.empty(size), np.zeros(size)
    trial, damping = x.copy(), 1e-5
    for done in range(1, iterations + 1):
        jacobian(problem, x, entries, work, spare, rows)
        normal_equations(rows, work.residuals, gram, gradient)
        room = _room(problem, x, entries)
        for k in range(size):
            scale[k] = max(scale[k] / 2, gram[k, k], 1e-150)
        growth = 4.0
        while True:
            step, promised = _bounded_step(gram, gradient, scale, damping, room)
            if 0 <= promised <= tolerance * cost:
                if growth > 4 or damping <= LEAST_DAMPING:
                    return cost, True
                damping = LEAST_DAMPING  # the damping may be hiding a long, flat valley
                continue
            for k, entry in enumerate(entries):
                trial[entry] = x[entry] + step[k]
            gained = cost - evaluate(problem, trial, spare) if promised > 0 else 0.0
            if gained > 0:
                break
            if damping > 1e12:
                return cost, True
            damping, growth = damping * growth, growth * 2
        damping = max(damping * max(0.1, 1 - (2 * gained / promised - 1) ** 3), LEAST_DAMPING)
        work, spare, cost = spare, work, 0.0
        for value in work.residuals:
            cost += value * value
        for entry in entries:
            x[entry] = trial[entry]
        if gained <= tolerance * cost and growth > 4:
            return cost, True
        if done >= FAIR_START and cost - max(gained, promised) * (iterations - done) > rival:
            break
    return cost, False


@jit
def _room(problem: Problem, x: Floats, entries: Ints) -> Floats:
    """How far down and up each entry may move. Neighbouring change days share the slack between them."""
    room, values = np.empty((2, len(entries))), count_values(problem, x)
    for k, entry in enumerate(entries):
        if entry < values:
            slot = slot_of(problem, entry)
            down, up = problem.limits[LOW, slot] - x[entry], problem.limits[HIGH, slot] - x[entry]
        else:
            down, up = problem.first_break - x[entry], problem.last_break - x[entry]
            if entry > values:
                down = (x[entry - 1] + problem.min_step - x[entry]) / 2
            if entry < len(x) - 1:
                up = (x[entry + 1] - problem.min_step - x[entry]) / 2
        room[0, k], room[1, k] = min(down, 0.0), max(up, 0.0)
    return room


@jit
def _bounded_step(
    gram: Floats, gradient: Floats, scale: Floats, damping: float, room: Floats
) -> tuple[Floats, float]:
    """The damped step and the gain it promises. An entry that meets a bound stays on it; the rest adapt."""
    size = len(gradient)
    step, matrix, pinned = np.empty(size), np.empty((size, size)), np.empty(size)
    for a in range(size):
        blocked = room[0, a] > -1e-12 if gradient[a] > 0 else room[1, a] < 1e-12
        pinned[a] = 0.0 if blocked else np.nan
    for _ in range(6):
        for a in range(size):
            loose = np.isnan(pinned[a])
            step[a] = -gradient[a] if loose else pinned[a]
            for b in range(size):
                matrix[a, b] = gram[a, b] if loose and np.isnan(pinned[b]) else 0.0
                if loose and not np.isnan(pinned[b]):
                    step[a] -= gram[a, b] * pinned[b]
            matrix[a, a] += damping * scale[a] if loose else 1.0
        solve(matrix, step)
        inside = True
        for a in range(size):
            if not room[0, a] <= step[a] <= room[1, a]:
                step[a] = pinned[a] = room[1, a] if step[a] > 0 else room[0, a]
                inside = False
        if inside:
            break
    promised = 0.0
    for a in range(size):
        promised -= 2 * gradient[a] * step[a]
        for b in range(size):
            promised -= step[a] * gram[a, b] * step[b]
    return step, promised
