"""The number of steps: start with too many, then take out and put in until each one pays its price."""

import math

import numpy as np

from calib.arrays import Floats
from calib.fitting.descent import ROUGH, descend
from calib.fitting.design import Design, most_steps, observed_as
from calib.fitting.edits import FEW_STEPS
from calib.fitting.losses import LOG, LOG_FLOOR, NEGBIN
from calib.fitting.moves import TRIAL_ITERATIONS, insert, insert_best, relocate, remove, scan, settle
from calib.fitting.nearby import around, attempt, refit_along
from calib.fitting.noise import loss_unit
from calib.fitting.observations import each_report
from calib.fitting.problem import TUNING, Problem, count_steps, run_at, with_data
from calib.fitting.proposals import penalised_days
from calib.fitting.starts import Optimum, values_of
from calib.fitting.steps import StepSearch

MOST_SWEEPS, PRICINGS = 12, 2
LEAST_ACTIVE_UNIT = 0.07**2  # active cases are so smooth that without a floor every wiggle would buy a step


def choose_count(design: Design, search: StepSearch, thorough: bool) -> list[Optimum]:
    """The best fits with the chosen number of steps. Without `thorough`, only the fit that chose it."""
    problem = design.problem
    if most_steps(problem) < 2:
        return search.plain
    x = _pruned(_judge(design, search)).copy()
    if (count := count_steps(problem, x)) == 1:
        return search.plain
    refit_along(problem, x)
    chosen = [Optimum(*settle(problem, x))]
    if thorough and count <= FEW_STEPS:
        chosen += search.with_count(count)
    return sorted(chosen[:2], key=lambda each: each.cost) + chosen[2:]


def _judge(design: Design, search: StepSearch) -> StepSearch:
    """The search under a loss whose noise is even, so that one price suits a peak and a trough alike.

    That is the deviance of the raw reports or, for active cases, the log loss.
    """
    problem, seen = design.problem, design.observations
    if problem.loss == (LOG if seen.is_active else NEGBIN):
        return search
    if seen.is_active:
        size = np.maximum(seen.values, 0) + LOG_FLOOR
        problem = with_data(problem, TUNING, np.sqrt(size / (size + 10)))._replace(loss=LOG)
    else:
        seen = each_report(seen.reports, "reports")
        problem = problem._replace(**observed_as(seen, "negbin", design.people))
    x = search.plain[0].x.copy()
    cost = descend(problem, x, values_of(problem, x), 2 * TRIAL_ITERATIONS, ROUGH)[0]
    return StepSearch(problem, seen, [Optimum(cost, x)], search.guess)


def _pruned(search: StepSearch) -> Floats:
    problem, most = search.problem, most_steps(search.problem)
    bends = np.diff(search.logs, 2) * search.weights[1:-1]
    price = math.log(len(search.logs)) * max(float(np.mean(bends**2)) / 6, 1e-12)
    curve = (search.days, search.logs, search.weights**2, problem.min_step)
    while len(days := penalised_days(*curve, price)) >= most:
        price *= 2
    x = search.from_days(days).x
    for sweep in range(MOST_SWEEPS):
        before = len(x)
        # Fewer steps leave larger misses, which raise the price: left to go on, that ends at one step.
        price = _price(problem, x) if sweep < PRICINGS else price
        x = _put_in(problem, _take_out(problem, x, price), price, most)
        if len(x) == before:
            x = _put_in(problem, _take_out(problem, _relocated(problem, x), price), price, most)
            if len(x) == before:
                break
    pays = refit_along(problem, x) + price * (count_steps(problem, x) - 1) < search.plain[0].cost
    return x if pays else search.plain[0].x


def _price(problem: Problem, x: Floats) -> float:
    """What a step must gain: Schwarz's criterion, with a change day counting as two parameters."""
    residuals = run_at(problem, x)[1].residuals[:-1]
    unit = max(loss_unit(residuals, len(x)), 1.0 if problem.loss == NEGBIN else LEAST_ACTIVE_UNIT)
    return (len(problem.free) - problem.constants + 2) * math.log(len(residuals)) * unit


def _take_out(problem: Problem, x: Floats, price: float) -> Floats:
    losses = np.full(count_steps(problem, x) - 1, np.nan)  # of each change day; NaN until it is tried
    while len(losses):
        for step in np.flatnonzero(np.isnan(losses)).tolist():
            losses[step] = attempt(remove, problem, x, step)[0]
        # Cheapest first among neighbours: two change days may each be needless only beside the other.
        weakest = [
            step
            for step, loss in enumerate(losses)
            if loss < price and step == max(step - 2, 0) + losses[max(step - 2, 0) : step + 3].argmin()
        ]
        if not weakest:
            break
        for removed, step in enumerate(weakest):
            step -= removed
            losses[step], shorter = attempt(remove, problem, x, step)
            if losses[step] >= price:
                break
            x, losses = shorter, np.delete(losses, step)
            losses[max(step - 2, 0) : step + 2] = np.nan
    return x


def _put_in(problem: Problem, x: Floats, price: float, most: int) -> Floats:
    step = 0
    while step < count_steps(problem, x) < most:
        day, promised = scan(around(problem, x, step), x, step)
        if promised > price / 4:
            change, longer = attempt(insert, problem, x, step, day, np.inf)
            if change < -price:
                x, step = longer, step + 1
        step += 1
    return x


def _relocated(problem: Problem, x: Floats) -> Floats:
    """With each change day taken out, and put back where it does most good."""
    if count_steps(problem, x) <= FEW_STEPS:
        return relocate(problem, x, refit_along(problem, x), 1, np.inf)[1]
    for step in range(count_steps(problem, x) - 1):
        change, moved = attempt(_put_back, problem, x, step)
        x = moved if change < 0 else x
    return x


def _put_back(problem: Problem, x: Floats, step: int) -> tuple[float, Floats]:
    return insert_best(problem, remove(problem, x, step)[1], step - 1, step + 1, 1, np.inf)
