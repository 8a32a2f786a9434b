"""Points with one step more or one less, and the entries that a local move should refit."""

import numpy as np

from calib.arrays import Floats, Ints
from calib.fitting.problem import Problem, count_steps, count_values
from calib.jit import jit

FEW_STEPS = 10  # up to here a move refits everything
REACH = 3  # beyond, only this many steps to either side: a sweep over all steps stays quadratic in time


@jit
def entries_of(problem: Problem, x: Floats, first: int, last: int, with_days: bool) -> Ints:
    """The entries of steps `first` to `last`; the constants go with step 0."""
    stepped, values = len(problem.free) - problem.constants, count_values(problem, x)
    first, last = max(first, 0), min(last, count_steps(problem, x) - 1)
    begin = problem.constants + first * stepped if first else 0
    size = problem.constants + (last + 1) * stepped - begin
    entries = np.empty(size + (last - first if with_days else 0), np.int64)
    for k in range(len(entries)):
        entries[k] = begin + k if k < size else values + first + k - size
    return entries


@jit
def near(problem: Problem, x: Floats, step: int, with_days: bool) -> Ints:
    reach = FEW_STEPS if count_steps(problem, x) <= FEW_STEPS else REACH
    return entries_of(problem, x, step - reach, step + reach, with_days)


@jit
def span_of(problem: Problem, x: Floats, step: int) -> tuple[float, float]:
    """Where a step starts and stops, as far as new change days are concerned."""
    values = count_values(problem, x)
    start = x[values + step - 1] if step else float(problem.first_break - problem.min_step)
    stop = x[values + step] if values + step < len(x) else float(problem.last_break + problem.min_step)
    return start, stop


@jit
def split(problem: Problem, x: Floats, step: int, day: float) -> Floats:
    """The same curve, with one step cut in two."""
    stepped, values = len(problem.free) - problem.constants, count_values(problem, x)
    longer = np.empty(len(x) + stepped + 1)
    for entry in range(len(longer)):
        if entry < problem.constants + (step + 1) * stepped:
            longer[entry] = x[entry]
        elif entry < values + stepped + step:
            longer[entry] = x[entry - stepped]
        else:
            longer[entry] = day if entry == values + stepped + step else x[entry - stepped - 1]
    return longer


@jit
def merge(problem: Problem, x: Floats, step: int) -> Floats:
    """A step and the next one as one, at their mean weighted by length."""
    stepped, values = len(problem.free) - problem.constants, count_values(problem, x)
    (start, middle), (_, stop) = span_of(problem, x, step), span_of(problem, x, step + 1)
    shorter = np.empty(len(x) - stepped - 1)
    for entry in range(len(shorter)):
        if entry < problem.constants + step * stepped:
            shorter[entry] = x[entry]
        elif entry < problem.constants + (step + 1) * stepped:
            shorter[entry] = x[entry] + (x[entry + stepped] - x[entry]) * (stop - middle) / (stop - start)
        else:
            shorter[entry] = x[entry + stepped + (entry >= values - stepped + step)]
    return shorter


@jit
def make_room(problem: Problem, x: Floats, fixed: int) -> bool:
    """Pushes change days away from entry `fixed` until no step is too short. False if they do not fit."""
    values = count_values(problem, x)
    for entry in range(fixed + 1, len(x)):
        x[entry] = max(x[entry], x[entry - 1] + problem.min_step)
    for entry in range(fixed - 1, values - 1, -1):
        x[entry] = min(x[entry], x[entry + 1] - problem.min_step)
    return x[values] >= problem.first_break and x[-1] <= problem.last_break


def spaced(problem: Problem, days: Floats) -> Floats:
    """Whole change days near these that leave no step too short. Along the last axis."""
    offsets = problem.min_step * np.arange(days.shape[-1])
    slack = np.maximum.accumulate(np.floor(days) - offsets, axis=-1)
    return np.clip(slack, problem.first_break, problem.last_break - offsets[-1:]) + offsets
