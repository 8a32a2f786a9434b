"""Moves judged on the days around them, so that their cost hardly grows with the length of the series."""

from collections.abc import Callable
from typing import Any

import numpy as np

from calib.arrays import Floats
from calib.fitting.edits import FEW_STEPS, REACH, span_of
from calib.fitting.moves import refit
from calib.fitting.problem import Problem, count_steps, run_at


def between(problem: Problem, first_day: float, last_day: float) -> Problem:
    """The problem with only the observations that touch these days, and no day after them."""
    seen = (problem.spans[1] >= first_day) & (problem.spans[1] <= last_day)
    if seen.all():
        return problem
    theta = problem.theta[:, : int(min(last_day + 1, problem.theta.shape[1]))]
    spans, data = problem.spans[:, seen], problem.data[:, seen]
    return problem._replace(spans=spans.copy("C"), data=data.copy("C"), theta=theta.copy("C"))


def around(problem: Problem, x: Floats, step: int) -> Problem:
    """As far as a move at this step refits, and a step further, which holds the level of all that follows."""
    steps = count_steps(problem, x)
    if steps <= FEW_STEPS + 1 or problem.constants > 1:  # further constants tie all steps together
        return problem
    first, last = step - REACH - 1, step + REACH + 2
    return between(
        problem,
        span_of(problem, x, first)[0] if first > 0 else 0,
        span_of(problem, x, last)[1] if last < steps - 1 else np.inf,
    )


def attempt(
    move: Callable[..., tuple[float, Floats]], problem: Problem, x: Floats, step: int, *arguments: Any
) -> tuple[float, Floats]:
    """What a move would add to the loss, and the point after it. To be fair, first refits x in place."""
    near = around(problem, x, step)
    before = refit(near, x, step)
    after, moved = move(near, x, step, *arguments)
    return after - before, moved


def refit_along(problem: Problem, x: Floats) -> float:
    """Refits in place, from left to right. Returns the loss."""
    steps = count_steps(problem, x)
    for step in range(0, steps, REACH if steps > FEW_STEPS else steps):
        refit(around(problem, x, step), x, step)
    return run_at(problem, x)[0]
