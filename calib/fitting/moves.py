"""The moves of the step search: insert, remove, re-insert and shift a change day."""

import math

import numpy as np

from calib.arrays import Floats
from calib.fitting.descent import FINE, ROUGH, descend, race
from calib.fitting.edits import FEW_STEPS, entries_of, make_room, merge, near, span_of, split
from calib.fitting.jacobian import jacobian
from calib.fitting.linear import eliminate, normal_equations
from calib.fitting.problem import Problem, count_steps, count_values, evaluate, new_work
from calib.jit import jit

CELLS = 8  # a step is scanned for a new change day at this many places
TRIAL_ITERATIONS = 15
PASSING = 1e-3  # the tolerance for a fit that a move only passes through
WORTHWHILE = 1 - 10 * ROUGH  # a smaller gain is only the same optimum, reached a little more closely


@jit
def refit(problem: Problem, x: Floats, step: int) -> float:
    return descend(problem, x, near(problem, x, step, True), TRIAL_ITERATIONS, ROUGH)[0]


@jit
def scan(problem: Problem, x: Floats, step: int) -> tuple[float, float]:
    """The best day on which to cut a step, and the gain that the linearised fit promises for it."""
    start, stop = span_of(problem, x, step)
    first, last = start + problem.min_step, stop - problem.min_step
    if first > last:  # too short: a cut in the middle pushes the neighbours apart
        first = last = (start + stop) / 2
    cuts = min(int((last - first) / 2) + 1, CELLS)
    spacing = (last - first) / max(cuts - 1, 1)
    fine = x
    for cut in range(cuts):
        fine = split(problem, fine, step + cut, first + cut * spacing)
    stepped, old = len(problem.free) - problem.constants, near(problem, x, step, True)
    own, values = problem.constants + step * stepped, count_values(problem, x)
    entries = np.empty(len(old) + cuts * stepped, np.int64)
    for k in range(len(entries)):
        if k >= len(old):
            entries[k] = own + stepped + k - len(old)
        else:
            later_day = old[k] >= values + step
            entries[k] = old[k] + cuts * (stepped * (old[k] >= own + stepped) + later_day)
    work = new_work(problem)
    evaluate(problem, fine, work)
    rows = np.empty((len(entries), len(work.residuals)))
    jacobian(problem, fine, entries, work, new_work(problem), rows)
    # From each cell's own effect to the effect of changing the step from that cell on.
    for k in range(len(entries) - 1, len(old) - 1, -1):
        earlier = k - stepped if k - stepped >= len(old) else own + k - len(old) - old[0]
        for j in range(rows.shape[1]):
            rows[earlier, j] += rows[k, j]
    gram, gradient = np.empty((len(entries), len(entries))), np.empty(len(entries))
    normal_equations(rows, work.residuals, gram, gradient)
    eliminate(gram, gradient, len(old))
    best, day = 0.0, first
    for k in range(len(old), len(entries)):
        gain = gradient[k] ** 2 / gram[k, k]
        if gram[k, k] > 0 and gain > best:
            best, day = gain, first + (k - len(old)) // stepped * spacing
    return day, best


@jit
def insert(problem: Problem, x: Floats, step: int, day: float, rival: float) -> tuple[float, Floats]:
    """With a change day more. The refit is cut short if it cannot get below the loss `rival`."""
    longer = split(problem, x, step, day)
    if not make_room(problem, longer, count_values(problem, longer) + step):
        return math.inf, longer
    return race(problem, longer, near(problem, longer, step, True), TRIAL_ITERATIONS, ROUGH, rival)[0], longer


@jit
def remove(problem: Problem, x: Floats, step: int) -> tuple[float, Floats]:
    """Without the change day that ends this step."""
    shorter = merge(problem, x, step)
    return refit(problem, shorter, step), shorter


@jit
def insert_best(
    problem: Problem, x: Floats, first: int, last: int, tries: int, rival: float
) -> tuple[float, Floats]:
    """The best of the most promising cuts in steps `first` to `last`."""
    first, last = max(first, 0), min(last, count_steps(problem, x) - 1)
    days, gains = np.empty(last + 1 - first), np.empty(last + 1 - first)
    for k in range(len(days)):
        days[k], gains[k] = scan(problem, x, first + k)
    best, winner = math.inf, x
    for _ in range(min(tries, len(days))):
        top = 0
        for k in range(len(days)):
            top = k if gains[k] > gains[top] else top
        gains[top] = -1.0
        cost, longer = insert(problem, x, first + top, days[top], min(best, rival))
        if cost < best:
            best, winner = cost, longer
    return best, winner


@jit
def relocate(problem: Problem, x: Floats, cost: float, tries: int, known: float) -> tuple[float, Floats]:
    """Takes out each change day and puts one back where it does most good, until none moves.

    Also stops on reaching the loss `known`, of a fit that has been through this already.
    """
    steps = count_steps(problem, x)
    reach = steps if steps <= FEW_STEPS else 1
    step = unmoved = 0
    for _ in range(4 * steps):
        if unmoved >= steps - 1 or WORTHWHILE * known < cost < known / WORTHWHILE:
            break
        shorter = merge(problem, x, step)
        descend(problem, shorter, near(problem, shorter, step, True), TRIAL_ITERATIONS, PASSING)
        moved_cost, moved = insert_best(problem, shorter, step - reach, step + reach, tries, cost)
        unmoved = 1 if moved_cost < WORTHWHILE * cost else unmoved + 1
        if moved_cost < cost:
            cost, x = moved_cost, moved
        step = (step + 1) % (steps - 1)
    return cost, x


@jit
def settle(problem: Problem, x: Floats) -> tuple[float, Floats]:
    """Rounds the change days, then shifts each by a day at a time for as long as that helps."""
    x, values, steps = x.copy(), count_values(problem, x), count_steps(problem, x)
    for entry in range(values, len(x)):
        earliest = x[entry - 1] + problem.min_step if entry > values else 0.0
        x[entry] = max(math.floor(x[entry] + 0.5), earliest)
    everything = entries_of(problem, x, steps - steps, steps, False)
    cost = descend(problem, x, everything, TRIAL_ITERATIONS, ROUGH / 100)[0]
    move = unmoved = 0
    for _ in range(40 * steps):
        if unmoved >= 2 * (steps - 1):
            break
        step, trial = move // 2, x.copy()
        trial[values + step] += 1 if move % 2 else -1
        if make_room(problem, trial, values + step):
            shifted = descend(problem, trial, near(problem, x, step, False), TRIAL_ITERATIONS, ROUGH)[0]
            if shifted < (1 - ROUGH / 100) * cost:
                cost, x, unmoved = shifted, trial, 0
                continue
        move, unmoved = (move + 1) % (2 * (steps - 1)), unmoved + 1
    return descend(problem, x, everything, 2 * TRIAL_ITERATIONS, FINE)[0], x
